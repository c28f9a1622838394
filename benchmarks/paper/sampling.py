"""Sampling sets: Molene's theoretical against empirical error, and `plan`'s choice against random ones."""

from pathlib import Path

import numpy as np

from benchmarks.networks import load_network
from operators.data.graph import GraphSettings, fourier_basis, neighbour_weights
from operators.settings import Settings
from operators.spectral.filters import complete
from operators.spectral.sampling import sampling_error
from operators.spectral.transform import JointBasis, channel_covariance, vertex_basis
from pipeline.analysis.planning import plan
from pipeline.chain.offline import fill_grid


def molene(data: Path, sets: int = 20) -> dict:
    network, _, values = load_network(data, "molene")
    rng = np.random.default_rng(0)
    days = rng.permutation(values.reshape(-1, 24, len(network.stations)).swapaxes(1, 2))
    train, test = np.split(days - days[:20].mean(), [20])
    graph = fourier_basis(neighbour_weights(network.coordinates, GraphSettings(width="variance")))[1]
    basis = JointBasis(graph, vertex_basis("learned", channel_covariance(train)))
    signal, noise, curves = basis.jpsd(train), np.mean(train**2) / 5, {}
    for fifths in (1, 2, 3, 4):
        for _ in range(sets):
            sampled = rng.permutation(len(graph))[: len(graph) * fifths // 5]
            observed = np.isin(np.indices(signal.shape)[0], sampled)
            fill = complete(basis, signal, noise, test + rng.normal(0, noise**0.5, test.shape), observed)
            theory = sampling_error(graph, signal, noise, sampled)
            curves.setdefault(f"{fifths}/5 of the stations", {})[theory] = ((fill - test) ** 2).sum(axis=(1, 2)).mean()
    return curves


def choice(data: Path, name: str, slots: int, keep: int, draws: int) -> dict:
    """Learn on `slots`, then keep only some stations for a week. Errors are of the first channel."""
    network, times, values = load_network(data, name)
    times, values = times[: slots + 168], values[: slots + 168]
    rows = np.flatnonzero(np.isnan(values).mean(axis=(0, 2)) < 0.2)
    network, values = network.subset(rows), values[:, rows]
    planned = plan(fill_grid(network, Settings(), times[:slots], values[:slots]).chain, (), keep)["keep"]

    def error(kept):
        given = values.copy()
        given[slots:, ~np.isin(np.arange(len(rows)), kept)] = np.nan
        return float(
            np.sqrt(np.nanmean((fill_grid(network, Settings(), times, given).value - values)[slots:, :, 0] ** 2))
        )

    rng = np.random.default_rng(0)
    return {
        "predicted": planned[-1]["error"][network.channels[0]],
        "planned": error([network.index[each["station"]] for each in planned]),
        "random": sorted(error(rng.permutation(len(rows))[:keep]) for _ in range(draws)),
    }
