"""The demo in a terminal: one outage up close, then the errors."""

from functools import partial
from pathlib import Path

import numpy as np

from operators.basics.times import format_duration, format_time
from operators.data.frames import STATUS_NAMES, Status
from operators.evaluation.outages import gap_lengths
from operators.evaluation.simulation import City
from operators.settings import Settings
from pipeline.demo.filling import fill_by_worker
from pipeline.evaluation.report import trial_view, write_report
from pipeline.evaluation.report_surface import trial_surface
from pipeline.evaluation.results import figure, new_table, print_table, print_trial
from pipeline.evaluation.sample import Sample
from pipeline.evaluation.trial import Hiding, Trial, run_trial

_EXAMPLE_SLOTS = 4


def run_demo(city: City, seed: int, report: Path | None) -> None:
    network = city.network
    sample = Sample(network, city.times, city.values)
    print(f"A simulated city: {sample.describe()}, {format_duration(network.interval)} each.")
    print("Stations are cut off at random, and a worker, starting cold, fills each slot as it ends.\n", flush=True)
    trial = run_trial(sample, Settings(), Hiding(seed=seed), fill=partial(fill_by_worker, network, city.times))
    _print_example(trial)
    print_trial(trial, details=False)
    if report:
        write_report(report, [trial_view(trial)], trial_surface(trial), simulated=True)


def _print_example(trial: Trial) -> None:
    """The latest of the outages that are nearest to `_EXAMPLE_SLOTS` long, however well it was filled."""
    sample, filled = trial.sample, trial.filled
    lengths = gap_lengths(filled.status[:, :, :1] != Status.MEASURED)[:, :, 0]
    ends = trial.hidden[:-1, :, 0] & (lengths[1:] == 0)
    misfit = np.where(ends, np.abs(lengths[:-1] - _EXAMPLE_SLOTS), len(lengths))
    last, row = np.argwhere(misfit == misfit.min())[-1]
    table = new_table(["time", "station", "channel", "status"], ["value", "lower", "upper", "truth"])
    for slot in range(max(0, last - _EXAMPLE_SLOTS), last + 2):
        cell = slot, row, 0
        truth = sample.values[cell] if trial.hidden[cell] else np.nan
        numbers = filled.value[cell], filled.lower[cell], filled.upper[cell], truth
        labels = format_time(sample.times[slot]), sample.network.stations[row], sample.network.channels[0]
        table.add_row(*labels, STATUS_NAMES[filled.status[cell]], *("" if np.isnan(n) else figure(n) for n in numbers))
    print_table(table)
