"""What became of every value that went in: it is in a measured cell, or it is counted under one reason."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np
import pyarrow as pa

from connectors.files.reading.problems import listed
from operators.basics.arrays import Codes, Ints, Mask
from operators.basics.times import DAY
from operators.data.frames import REASON_NAMES, Frame, Status
from operators.data.readings import Flag, Readings
from operators.quality.ranges import screen_readings
from pipeline.chain.offline import ReadingSource
from pipeline.filling.advice import SPOT_READINGS, advice_for

MUCH = 0.25  # of a series' values; ordinary faults cost far less
FEW = 5  # values; a smaller loss says little about a series
_WORST = 3
_OUTCOMES = ("measured", *REASON_NAMES[1:], "helper", "unpublished")  # so a flag is its own outcome's number
_MEASURED, _HELPER, _UNPUBLISHED = (_OUTCOMES.index(each) for each in ("measured", "helper", "unpublished"))


class AccountedSource(ReadingSource, Protocol):
    def left_out(self) -> Mapping[tuple[str, str], int]:
        """The values that are in no batch, by reason and station. The station is "" where it is unknown."""


class Ledger:
    """Reads the source a second time, in step with the frames, so that no delay makes it hold readings."""

    def __init__(self, source: AccountedSource) -> None:
        self._source, self._network = source, source.network
        self._batches = self._screened()
        self._waiting = next(self._batches, None)
        self._helpers = np.isin(self._network.channels, source.settings.kinds.helpers)
        self._tile_rows: dict[int, Ints] = {}
        self._measured = np.zeros(self._network.shape, np.int64)
        self._lost: Counter[tuple[str, str, str]] = Counter()  # by reason, station and channel
        self._lost.update({(*key, ""): count for key, count in source.left_out().items()})
        self._sparse = _SparseSeries(self._network.shape)

    def add(self, frames: Sequence[Frame]) -> None:
        """One slot's frames."""
        has_readings = self._waiting is not None and self._waiting.time[0] < frames[0].end
        if not has_readings and self._network.interval < DAY:
            return
        outcomes = np.full(self._network.shape, _UNPUBLISHED, np.uint8)
        for frame in (frame for frame in frames if not frame.places):
            if frame.tile not in self._tile_rows:
                self._tile_rows[frame.tile] = np.array([self._network.index[station] for station in frame.stations])
            reasons = np.where(frame.reason == Flag.NONE, _UNPUBLISHED, frame.reason)
            outcomes[self._tile_rows[frame.tile]] = np.where(frame.status == Status.MEASURED, _MEASURED, reasons)
        outcomes[:, self._helpers] = _HELPER
        for readings in self._before(frames[0].start):
            self._count(readings, np.full_like(outcomes, _UNPUBLISHED))
        for readings in self._before(frames[0].end):
            self._count(readings, outcomes)
        if self._network.interval >= DAY and not self._source.settings.spot_readings:
            self._sparse.add(outcomes == _MEASURED)

    def table(self, in_python: bool = False) -> pa.Table:
        """A row for each station, channel and outcome. Values that were left out on reading have no channel."""
        rows: list[tuple[str, str, str, int, str | None]]
        rows = [(*series, "measured", count, None) for series, count in self._measured_by_series().items()]
        for (reason, station, channel), count in self._lost.items():
            rows.append((station, channel, reason, count, advice_for(reason).text(in_python)))
        rows.sort(key=lambda row: self._network.index.get(row[0], len(self._network.stations)))
        stations, channels, outcomes, counts, advice = zip(*rows, strict=True)
        return pa.table(
            {
                "station": pa.array([each or None for each in stations], pa.string()),
                "channel": pa.array([each or None for each in channels], pa.string()),
                "outcome": outcomes,
                "count": counts,
                "advice": pa.array(advice, pa.string()),
            }
        )

    def headline(self) -> str:
        measured, lost = int(self._measured.sum()), self._lost.total()
        if not lost:
            return f"All {measured:,} values that went in are in measured cells"
        return f"Of {measured + lost:,} values that went in, {measured:,} are in measured cells"

    def lines(self, in_python: bool = False) -> list[str]:
        """The sum, and then each reason with the stations that it hit worst."""
        by_reason: dict[str, Counter[str]] = defaultdict(Counter)
        for (reason, station, _), count in self._lost.items():
            by_reason[reason][station] += count
        lines = [self.headline() + (". The others:" if by_reason else ".")]
        for reason, stations in sorted(by_reason.items(), key=lambda item: -item[1].total()):
            worst = [f"{station!r} {count:,}" for station, count in stations.most_common() if station]
            more = f" and {len(worst) - _WORST:,} more" if len(worst) > _WORST else ""
            where = f" ({', '.join(worst[:_WORST])}{more})" if worst else ""
            lines.append(f"  {stations.total():,} {reason}{where}: {advice_for(reason).text(in_python)}.")
        return lines

    def warnings(self, in_python: bool = False) -> list[str]:
        """Of the network, stations and series that lost all or much, the worst first, and of readings in doubt."""
        found = []
        if not self._measured.any() and self._lost:
            reasons: Counter[str] = Counter()
            for (reason, _, _), count in self._lost.items():
                reasons[reason] += count
            reason = reasons.most_common(1)[0][0]
            found.append(f"nothing at all is measured ({reason}): {advice_for(reason).text(in_python)}")
        else:
            for (some_left, reason), names in sorted(self._heavy_losses().items()):
                extent = "many values are not" if some_left else "nothing is"
                found.append(f"{extent} measured of {listed(names)} ({reason}): {advice_for(reason).text(in_python)}")
        if sparse := [self._name(*cell) for cell in np.argwhere(self._sparse.found()).tolist()]:
            found.append(
                f"{listed(sparse)} never had readings in two slots running. Each was kept as a sample of its own slot, "
                f"which is wrong if they are means of longer periods. {SPOT_READINGS[in_python]} says they are samples"
            )
        return found

    def around(self, result: str) -> str:
        """A command's summary, in which what went wrong comes first."""
        lines = [f"Warning: {warning}." for warning in self.warnings()]
        if silent := self._silent_stations():
            lines.append(
                f"Nothing is measured at {listed(list(map(repr, silent)))}: the files hold no values of theirs."
            )
        return "\n".join([*lines, result, *self.lines()])

    def _silent_stations(self) -> list[str]:
        """Those of which no value went in."""
        heard = {station for _, station, _ in self._lost}
        counts = zip(self._network.stations, self._measured.sum(axis=1).tolist(), strict=True)
        return [station for station, measured in counts if not measured and station not in heard]

    def _heavy_losses(self) -> dict[tuple[bool, str], list[str]]:
        """Series, by whether anything of theirs is measured and by their commonest reason."""
        losses: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        stations, channels = self._network.index, self._network.channels
        for (reason, station, channel), count in self._lost.items():
            if station in stations and (advice_for(reason).is_loss or not self._measured[stations[station]].any()):
                losses[station, channel][reason] += count
        found = defaultdict(list)
        for (station, channel), reasons in sorted(losses.items(), key=lambda item: -item[1].total()):
            own = self._measured[stations[station]]
            measured, lost = int(own[channels.index(channel)] if channel else own.sum()), reasons.total()
            if not own.any() or (lost >= FEW and lost >= MUCH * (lost + measured)):
                name = f"{channel} at {station!r}" if channel else repr(station)
                share = f" ({lost / (lost + measured):.0%})" if measured else ""
                found[bool(measured), reasons.most_common(1)[0][0]].append(name + share)
        return found

    def _screened(self) -> Iterator[Readings]:
        """As the chain takes them, so that a sentinel among a slot's good readings has its own reason."""
        for batch in self._source.batches():
            if len(batch):
                yield screen_readings(batch, self._network, self._source.settings.quality)

    def _before(self, time: int) -> Iterator[Readings]:
        while (batch := self._waiting) is not None and batch.time[0] < time:
            cut = int(np.searchsorted(batch.time, time))
            self._waiting = batch[cut:] if cut < len(batch) else next(self._batches, None)
            yield batch[:cut]

    def _count(self, readings: Readings, outcomes: Codes) -> None:
        row, channel = np.nonzero(~np.isnan(readings.values))
        station, flag = readings.station[row], readings.flags[row, channel]
        outcome = np.where(flag == Flag.NONE, outcomes[station, channel], flag)
        lost = outcome != _MEASURED
        np.add.at(self._measured, (station, channel), (~lost).astype(np.int64))
        if lost.any():
            keys = Counter(zip(outcome[lost].tolist(), station[lost].tolist(), channel[lost].tolist(), strict=True))
            for (code, at, column), count in keys.items():
                self._lost[_OUTCOMES[code], self._network.stations[at], self._network.channels[column]] += count

    def _measured_by_series(self) -> dict[tuple[str, str], int]:
        stations, channels = self._network.stations, self._network.channels
        cells = np.argwhere(self._measured).tolist()
        return {(stations[row], channels[column]): int(self._measured[row, column]) for row, column in cells}

    def _name(self, row: int, column: int) -> str:
        return f"{self._network.channels[column]} at {self._network.stations[row]!r}"


class _SparseSeries:
    """Those that are never measured in two slots running: a sampler's days, or else means of weeks or months."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._latest, self._adjacent = np.zeros((2, *shape), bool)
        self._slots = np.zeros(shape, np.int64)

    def add(self, measured: Mask) -> None:
        self._adjacent |= measured & self._latest
        self._latest = measured
        self._slots += measured

    def found(self) -> Mask:
        return ~self._adjacent & (self._slots >= FEW)
