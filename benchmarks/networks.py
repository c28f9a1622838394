"""The real networks, and the outage cases that accuracy is measured on.

The data folder holds a folder per network, each with `readings.csv.gz` and `stations.csv`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from operators.basics.arrays import Floats, Ints, Mask
from operators.data.network import Network
from operators.evaluation.outages import Outage, outage_mask, scored_cells
from operators.evaluation.scores import Tail

CASES = (
    "aqi36",
    "krakow-station",
    "krakow-week",
    "krakow-channel",
    "beijing-station",
    "beijing-channel",
    "molene-station",
    "fires-station",
    "taiwan-station",
    "troy-station",
    "china-station",
)
# In slots. Of hourly data, two weeks and eight.
WARM_UP = REFIT_SLOTS = 14 * 24
WINDOW_SLOTS = 56 * 24
# By the second half of a case's name: what fails, and for how many slots on average.
_OUTAGES = {"station": (Outage.STATION, 12), "week": (Outage.STATION, 168), "channel": (Outage.CHANNEL, 12)}
_AQI36_TEST_MONTHS = (3, 6, 9, 12)


@dataclass(frozen=True)
class Case:
    """Arrays are (slot, station, channel), with NaN for a gap."""

    name: str
    network: Network
    times: Ints
    truth: Floats
    given: Floats  # what a filler gets to see
    scored: Mask

    def error(self, filled: Floats) -> float:
        """With one channel, the mean absolute error. With several, its % of the mean reading, averaged over them.

        A hidden reading left without an estimate counts as if the channel's mean had been filled in.
        """
        filled = np.where(np.isnan(filled), np.nanmean(self.given, axis=(0, 1)), filled)
        errors = np.abs(filled - self.truth).mean(axis=(0, 1), where=self.scored)
        if len(errors) == 1:
            return float(errors[0])
        return float(100 * np.mean(errors / np.abs(self.truth).mean(axis=(0, 1), where=self.scored)))

    def tail(self, filled: Floats) -> Tail:
        """The largest errors, in the unit of `error`."""
        errors = np.abs(np.where(np.isnan(filled), np.nanmean(self.given, axis=(0, 1)), filled) - self.truth)
        if errors.shape[2] > 1:
            errors *= 100 / np.abs(self.truth).mean(axis=(0, 1), where=self.scored)
        return Tail.of(errors[self.scored])

    def coverage(self, lower: Floats, upper: Floats) -> float:
        return float(np.mean((lower <= self.truth) & (self.truth <= upper), where=self.scored))


def load_network(data: Path, name: str, readings: str = "readings.csv.gz") -> tuple[Network, Ints, Floats]:
    """The network, the starts of its slots, and its values."""
    places = pd.read_csv(data / name / "stations.csv", dtype={"station": str})
    rows = pd.read_csv(data / name / readings, dtype={"station": str})
    channels = tuple(rows.columns.drop(["time", "station"]))
    stamps = pd.DatetimeIndex(pd.to_datetime(rows["time"], utc=True)).as_unit("ms").asi8
    interval = int(np.diff(np.unique(stamps)).min())
    coordinates = places[["latitude", "longitude"]].to_numpy(float)
    network = Network(name, tuple(places["station"]), coordinates, channels, interval)
    slots = network.grid.slots(stamps)
    times = network.grid.starts(np.arange(slots.min(), slots.max() + 1))
    values = np.full((len(times), *network.shape), np.nan)
    values[slots - slots.min(), rows["station"].map(network.index)] = rows[list(channels)]
    return network, times, values


def load_case(data: Path, name: str, seed: int = 0) -> Case:
    """A case such as "krakow-week": a tenth of the readings after the warm-up are hidden."""
    folder, _, outage = name.partition("-")
    network, times, truth = load_network(data, folder)
    if not outage:
        return _published_case(data, network, times, truth)
    kind, length = _OUTAGES[outage]
    given = np.where(outage_mask(np.isnan(truth), kind, length=length, seed=seed, warm_up=WARM_UP), np.nan, truth)
    return Case(name, network, times, truth, given, scored_cells(truth, given))


def refits(slots: int, later_every: int = REFIT_SLOTS) -> Iterator[tuple[slice, slice]]:
    """For a peer that is trained as time passes: the slots that each fit learns from, and those that it then fills.

    `later_every` is the time between fits once the window is full.
    """
    starts = [*range(WARM_UP, min(WINDOW_SLOTS, slots), REFIT_SLOTS), *range(WINDOW_SLOTS, slots, later_every)]
    for start, end in pairwise([*starts, slots]):
        yield slice(max(0, start - WINDOW_SLOTS), start), slice(start, end)


def _published_case(data: Path, network: Network, times: Ints, truth: Floats) -> Case:
    """AQI-36 has fixed gaps and test months, which all published results share."""
    _, given_times, values = load_network(data, network.name, "readings-with-gaps.csv.gz")
    given = np.full(truth.shape, np.nan)
    given[np.searchsorted(times, given_times)] = values
    tested = pd.to_datetime(times, unit="ms").month.isin(_AQI36_TEST_MONTHS)
    return Case(network.name, network, times, truth, given, scored_cells(truth, given, 0) & tested[:, None, None])
