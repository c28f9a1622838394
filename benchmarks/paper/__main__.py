"""Reproduce the paper's experiments, print their figures, and plot them.

python -m benchmarks.paper DATA [--repetitions 3] [--plot paper.png]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.paper.completion import channel_correlations, consecutive, uniform
from benchmarks.paper.denoising import denoising
from benchmarks.paper.recovery import recovery
from benchmarks.paper.sampling import choice, molene

BY_COUNT = {count: (count, 8.6) for count in (30, 60)}
BY_SNR = {snr: (60, snr) for snr in (0, 15)}


def experiments(data: Path, repetitions: int):
    yield "Epilepsy: denoising", "input SNR (dB)", "output SNR (dB)", denoising(data, repetitions)
    yield "Kraków: consecutive gaps", "share of series hit each day", "normalised error", consecutive(data, repetitions)
    yield "Kraków: uniform gaps", "share missing", "normalised error", uniform(data, repetitions)
    yield "Molene: sampling sets", "theoretical squared error", "empirical squared error", molene(data)
    for title, spaced in (("Simulated: equally spaced", True), ("Simulated: uniform times", False)):
        yield title, "samples per vertex", "relative error", recovery(spaced, repetitions, BY_COUNT)
        yield title, "SNR (dB)", "relative error", recovery(spaced, repetitions, BY_SNR)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--repetitions", type=int, default=3)
    parser.add_argument("--plot", type=Path, default=Path("paper.png"))
    options = parser.parse_args()
    threadpool_limits(1)
    figure, colours = Figure((15, 7), layout="constrained"), {}
    panels = zip(figure.subplots(2, 4).flat, experiments(options.data, options.repetitions), strict=True)
    for axes, (title, across, up, curves) in panels:
        print(f"{title}: {up} by {across}", flush=True)
        for method, curve in curves.items():
            colour = None if len(curve) > 9 else colours.setdefault(method, f"C{len(colours)}")
            axes.plot(*zip(*curve.items(), strict=True), "o" if len(curve) > 9 else "o-", color=colour, label=method)
            if len(curve) > 9:
                print(f"  {method}: {np.mean(list(curve)):.0f} in theory, {np.mean(list(curve.values())):.0f} found")
            else:
                print(f"  {method}: " + ", ".join(f"{point}: {result:.3g}" for point, result in curve.items()))
        axes.set(title=title, xlabel=across, ylabel=up)
        axes.legend(fontsize="small")
    figure.savefig(options.plot, dpi=80)
    print("Kraków's channel correlations:", channel_correlations(options.data)[np.triu_indices(3, 1)].round(4))
    for name, slots, keep in (("molene", 500, 6), ("aqi36", 700, 6)):
        print(
            f"plan --keep {keep} on {name}, root mean square error:", choice(options.data, name, slots, keep, draws=10)
        )


if __name__ == "__main__":
    main()
