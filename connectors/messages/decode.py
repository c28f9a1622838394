"""Messages into a batch of readings. A message that cannot be used is named with its reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

import msgspec
import numpy as np

from connectors.messages.settings import MessageSettings
from operators.arrays import Ints
from operators.network import Network
from operators.readings import Flag, Readings
from operators.times import DAY

REASONS = ("empty", "oversized", "malformed", "wrong_type", "unknown_station", "bad_time", "future")
MAX_AHEAD = DAY  # of the worker's own clock


@dataclass(frozen=True)
class Rejection:
    message: int  # its place in the batch
    reason: str
    detail: str


@dataclass(frozen=True)
class Decoded:
    readings: Readings
    message: Ints  # for each reading, the place of its message in the batch
    rejected: list[Rejection]
    unknown_channels: int


class _Reading(msgspec.Struct, gc=False):
    station: str
    time: Annotated[datetime, msgspec.Meta(tz=True)]
    values: dict[str, float | None]
    invalid: tuple[str, ...] = ()


class _Unusable(Exception):
    """Its arguments are a reason and a detail."""


class Decoder:
    def __init__(self, network: Network, settings: MessageSettings) -> None:
        self._network, self._settings = network, settings
        self._parse = msgspec.json.Decoder(_Reading).decode

    def decode(self, values: Sequence[bytes | None], keys: Sequence[bytes | None], now: int) -> Decoded:
        channels, known = self._network.channels, set(self._network.channels)
        rows, numbers, flags, rejected, unknown = [], [], [], [], 0
        for place, value in enumerate(values):
            try:
                reading, time = self._read(value, now)
            except _Unusable as error:
                rejected.append(Rejection(place, *error.args))
                continue
            rows.append((place, time, self._network.index[reading.station]))
            numbers.append([reading.values.get(channel) for channel in channels])
            flags.append([Flag.INVALID * (channel in reading.invalid) for channel in channels])
            unknown += len(reading.values.keys() - known)
        message, times, stations = np.array(rows, np.int64).reshape(-1, 3).T.copy()
        shape = len(rows), len(channels)
        readings = Readings(
            times, stations, np.array(numbers, float).reshape(shape), np.array(flags, np.uint8).reshape(shape)
        )
        return Decoded(readings, message, rejected, unknown)

    def _read(self, value: bytes | None, now: int) -> tuple[_Reading, int]:
        if not value:
            raise _Unusable("empty", "the message has no value")
        if len(value) > self._settings.max_bytes:
            raise _Unusable("oversized", f"{len(value):,} bytes, and the limit is {self._settings.max_bytes:,}")
        try:
            reading = self._parse(value)
        except msgspec.ValidationError as error:
            raise _Unusable("bad_time" if "$.time" in str(error) else "wrong_type", str(error)) from None
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise _Unusable("malformed", str(error)) from None
        if reading.station not in self._network.index:
            raise _Unusable("unknown_station", f"{reading.station[:100]!r} is not in the stations file")
        time = round(reading.time.timestamp() * 1000)
        if time > now + MAX_AHEAD:
            raise _Unusable("future", "its time is over a day ahead of the worker's clock")
        return reading, time
