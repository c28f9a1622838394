"""Quality control on real networks, as they are and with simulated sensor faults added.

    python -m benchmarks.sensor_faults DATA [CASE ...] [--days N] [--stations N]

Each case is filled three times: as it is, with faults, and with faults but no quality control.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.networks import CASES, Case, load_case
from operators.basics.arrays import Codes, Floats, Mask
from operators.basics.times import DAY, HOUR
from operators.data.frames import REASON_NAMES, Status
from operators.data.graph import GraphSettings, distances, station_weights
from operators.data.readings import Flag
from operators.settings import Settings
from operators.settings.quality import QualitySettings
from pipeline.chain.offline import FilledGrid, fill_grid

DEFAULT_CASES = ("aqi36", "krakow-station", "beijing-station", "taiwan-station", "fires-station")
BREAKS = [Flag.DRIFT, Flag.GAIN, Flag.MISMATCH]
# By kind: how many hours it lasts, and the reasons that count as catching it.
KINDS = {
    "sentinel": (6, [Flag.SENTINEL]),
    "spike": (1, [Flag.SPIKE]),
    "station spike": (1, [Flag.SPIKE]),
    "stuck": (72, [Flag.STUCK, Flag.CEILING, Flag.NEAR_ZERO]),
    "ceiling": (72, [Flag.CEILING]),
    "near zero": (120, [Flag.NEAR_ZERO]),
    "dropout": (3, [Flag.DROPOUT]),
    "step": (168, BREAKS),
    "drift": (336, BREAKS),
    "unit slip": (120, [Flag.UNIT_SLIP]),
    "halved": (120, [Flag.GAIN]),
    "clock": (120, [Flag.CLOCK]),
    "moved": (120, BREAKS),
}
WHOLE_STATION = ("station spike", "clock", "moved")
FAULTY_STATIONS = 0.25
FIRST_FAULT = 10 * 24  # hours
REST = 7 * 24  # hours between one station's faults


@dataclass(frozen=True)
class Fault:
    kind: str
    slots: slice
    station: int
    channels: slice

    @property
    def cells(self) -> tuple[slice, int, slice]:
        return self.slots, self.station, self.channels


def plan_faults(values: Floats, per_hour: int, random: np.random.Generator) -> Iterator[Fault]:
    """A quarter of the stations get one fault after another, where they have readings to spoil."""
    slots, stations, channels = values.shape
    kinds: list[str] = []
    for station in random.permutation(stations)[: round(FAULTY_STATIONS * stations)].tolist():
        start = (FIRST_FAULT + int(random.integers(7 * 24))) * per_hour
        while True:
            kinds = kinds or random.permutation(list(KINDS)).tolist()
            end, channel = start + KINDS[kinds[-1]][0] * per_hour, int(random.integers(channels))
            if end > slots:
                break
            if np.isnan(values[start:end, station, channel]).mean() > 0.5 or np.isnan(values[start, station, channel]):
                start += 24 * per_hour
                continue
            kind = kinds.pop()
            spoiled = slice(None) if kind in WHOLE_STATION else slice(channel, channel + 1)
            yield Fault(kind, slice(start, end), station, spoiled)
            start = end + REST * per_hour


def with_faults(values: Floats, faults: list[Fault], per_hour: int, random: np.random.Generator) -> Floats:
    """Added sizes are in the channel's standard deviations. A moved station reads any one's old values."""
    faulty = values.copy()
    deviation, highest = np.nanstd(values, axis=(0, 1)), np.nanmax(values, axis=(0, 1))
    typical = np.nanmedian(values, axis=(0, 1))
    for fault in faults:
        true, size = values[fault.cells], deviation[fault.channels]
        spike = true + random.uniform(5, 15) * size
        slots = np.arange(len(values))[fault.slots]
        wrong = {
            "sentinel": -999.0,
            "spike": spike,
            "station spike": spike,
            "stuck": true[0],
            "ceiling": highest[fault.channels],
            "near zero": random.uniform(0, 0.03, true.shape) * typical[fault.channels],
            "dropout": random.choice([0, -1, 999]),
            "step": true + size,
            "drift": true + 2 * size * np.linspace(0, 1, len(true))[:, None],
            "unit slip": true * random.choice([0.001, 0.1, 10, 1000]),
            "halved": true / 2,
            "clock": values[(slots - random.choice([-8, -5, 5, 8]) * per_hour) % len(values), fault.station],
            "moved": values[slots - 9 * 24 * per_hour, random.integers(values.shape[1])],
        }[fault.kind]
        faulty[fault.cells] = np.where(np.isnan(true), np.nan, wrong)
    return faulty


def beside_faults(case: Case, faults: list[Fault]) -> Mask:
    """The hidden readings of a faulty station's sound neighbours, in its faulty channels, while the fault lasts."""
    linked = station_weights(case.network, GraphSettings()) > 0
    linked[:, [fault.station for fault in faults]] = False
    beside = np.zeros(case.scored.shape, bool)
    for fault in faults:
        beside[fault.slots, linked[fault.station], fault.channels] = True
    return beside & case.scored


def catches(faults: list[Fault], reason: Codes, reason_without: Codes) -> str:
    """A flag that the untouched reading gets too does not count."""
    caught: dict[str, list[bool]] = {kind: [] for kind in KINDS}
    for fault in faults:
        flags = np.where(reason[fault.cells] == reason_without[fault.cells], Flag.NONE, reason[fault.cells])
        caught[fault.kind].append(bool(np.isin(flags, KINDS[fault.kind][1]).any()))
    return ", ".join(f"{kind} {sum(found)}/{len(found)}" for kind, found in caught.items() if found)


def alarms(reason: Codes, values: Floats) -> str:
    shares = np.bincount(reason.ravel(), minlength=len(Flag)) / (~np.isnan(values)).sum()
    parts = ", ".join(f"{REASON_NAMES[flag]} {shares[flag]:.3%}" for flag in Flag if flag and shares[flag])
    return f"{shares[1:].sum():.3%} ({parts or 'none'})"


def relative_error(case: Case, filled: Floats, cells: Mask) -> float:
    """The mean absolute error, with each channel in units of its mean reading."""
    filled = np.where(np.isnan(filled), np.nanmean(case.given, axis=(0, 1)), filled)
    return float((np.abs(filled - case.truth) / np.nanmean(np.abs(case.truth), axis=(0, 1)))[cells].mean())


def shortened(case: Case, days: int | None, stations: int | None) -> Case:
    """The first days, of the stations nearest to the first one."""
    rows = np.sort(np.argsort(distances(case.network.coordinates)[0], kind="stable")[:stations])
    slots = slice(days and days * DAY // case.network.interval)
    parts = {name: getattr(case, name)[slots, rows] for name in ("truth", "given", "scored")}
    return replace(case, network=case.network.subset(rows), times=case.times[slots], **parts)


def fill(case: Case, values: Floats, checked: bool) -> FilledGrid:
    # Sentinels are named outright when the checks are off, or they alone would decide the comparison.
    quality = QualitySettings() if checked else QualitySettings(enabled=False, sentinels=(-999.0,))
    return fill_grid(case.network, Settings(quality=quality), case.times, values)


def measure(case: Case, seed: int) -> None:
    random = np.random.default_rng(seed)
    per_hour = HOUR // case.network.interval
    faults = list(plan_faults(case.given, per_hour, random))
    faulty = with_faults(case.given, faults, per_hour, random)
    clean, spoiled = fill(case, case.given, True), fill(case, faulty, True)
    spoiled_unchecked = fill(case, faulty, False)
    given = ~np.isnan(case.given)
    print(f"{case.name}: {len(faults)} faults, in {np.mean((faulty != case.given)[given]):.1%} of the readings")
    print(f"  caught: {catches(faults, spoiled.reason, clean.reason)}")
    print(f"  flagged without faults: {alarms(clean.reason, case.given)}")
    print(f"  replaced without faults: {np.mean(clean.status[given] == Status.REPLACED):.3%}")
    whole_run = [replace(fault, slots=slice(None)) for fault in faults]
    for when, cells in (("whole run", beside_faults(case, whole_run)), ("during faults", beside_faults(case, faults))):
        if cells.any():
            base, *errors = (relative_error(case, run.value, cells) for run in (clean, spoiled, spoiled_unchecked))
            checked, unchecked = (error / base - 1 for error in errors)
            print(f"  neighbours' error, {when}: {checked:+.1%}, unchecked {unchecked:+.1%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder of networks")
    parser.add_argument("cases", nargs="*", default=DEFAULT_CASES, help=", ".join(CASES))
    parser.add_argument("--days", type=int, help="use only the first days")
    parser.add_argument("--stations", type=int, help="use only so many stations")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.cases:
        measure(shortened(load_case(options.data, name), options.days, options.stations), options.seed)


if __name__ == "__main__":
    main()
