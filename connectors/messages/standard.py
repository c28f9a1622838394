"""The fast path: faultless messages of the standard shape, a batch at a time. The rest it leaves alone."""

from collections.abc import Sequence
from itertools import chain, repeat

import msgspec
import numpy as np

from connectors.messages.columns import LARGEST, Columns
from connectors.messages.framing import LAST_MAGIC_BYTE, unframed
from connectors.messages.rejections import Unusable
from connectors.messages.roster import plain_places
from connectors.messages.settings import MessageSettings
from connectors.messages.stamps import UNREADABLE, Stamps
from operators.basics.arrays import Codes, Floats, Mask
from operators.data.network import Network
from operators.data.readings import Flag, Readings

_Values = dict[str, float | None]


# An unknown field would be skipped unchecked, so its message is left to the careful path.
class _Message(msgspec.Struct, gc=False, forbid_unknown_fields=True):
    station: str
    time: str | int
    values: _Values
    invalid: tuple[str, ...] = ()
    latitude: float | None = None
    longitude: float | None = None


_parse = msgspec.json.Decoder(_Message).decode
_OTHER = _Message("", "", {})  # stands in for any other message; its time is unreadable


def is_standard(settings: MessageSettings) -> bool:
    return settings == MessageSettings(
        max_bytes=settings.max_bytes,
        timezone=settings.timezone,
        time_format=settings.time_format,
        stamps=settings.stamps,
        rename=settings.rename,
    )


class StandardReader:
    def __init__(self, network: Network, settings: MessageSettings, columns: Columns, stamps: Stamps) -> None:
        self._index, self._width = network.index, len(network.channels)
        self._max_bytes, self._columns, self._stamps = settings.max_bytes, columns, stamps

    def read(self, values: Sequence[bytes | None], latest: int, locate: bool) -> tuple[Readings, Floats, Mask, int]:
        """A row and a place for every message, which rows hold, and how many values in those have unknown channels."""
        messages = self._parsed(values)
        row_of, stamps, objects = self._index.get, self._stamps, [message.values for message in messages]
        stations = np.fromiter([row_of(message.station, -1) for message in messages], np.int64, len(messages))
        times = np.fromiter([stamps[message.time] for message in messages], np.int64, len(messages))
        spellings, other_spellings, unknown = self._sort_names(objects)
        numbers = self._numbers(objects, spellings)
        held = (stations >= 0) & (times != UNREADABLE) & (times <= latest)
        held[np.flatnonzero(np.abs(numbers) > LARGEST) // self._width] = False
        if other_spellings:
            held &= np.fromiter(map(other_spellings.isdisjoint, objects), bool, len(objects))
        coordinates = np.full((len(messages), 2), np.nan)
        if locate:
            coordinates[:, 0] = np.fromiter([message.latitude for message in messages], float, len(messages))
            coordinates[:, 1] = np.fromiter([message.longitude for message in messages], float, len(messages))
            held &= plain_places(coordinates)
        names = chain.from_iterable(map(objects.__getitem__, np.flatnonzero(held).tolist())) if unknown else ()
        readings = Readings(times, stations, numbers, self._flags(messages, numbers))
        return readings, coordinates, held, sum(map(unknown.__contains__, names))

    def _parsed(self, values: Sequence[bytes | None]) -> list[_Message]:
        limit = self._max_bytes
        unread = iter(
            [
                (value if value[0] > LAST_MAGIC_BYTE else self._unframed(value))
                if value and len(value) <= limit
                else b""
                for value in values
            ]
        )
        messages: list[_Message] = []
        while len(messages) < len(values):
            try:
                messages.extend(map(_parse, unread))  # keeps what came before an error
            except (msgspec.DecodeError, UnicodeDecodeError):
                messages.append(_OTHER)
        return messages

    def _unframed(self, value: bytes) -> bytes:
        try:
            return unframed(value, "", self._max_bytes)
        except Unusable:
            return b""

    def _sort_names(self, objects: list[_Values]) -> tuple[dict[int, str], set[str], set[str]]:
        """One name for each column, the further names of columns, and the names of none."""
        spellings: dict[int, str] = {}
        others, unknown = set(), set()
        for name in set().union(*objects):
            if (column := self._columns[name]) is None:
                unknown.add(name)
            elif spellings.setdefault(column, name) != name:
                others.add(name)
        return spellings, others, unknown

    def _numbers(self, objects: list[_Values], spellings: dict[int, str]) -> Floats:
        numbers = np.full((len(objects), self._width), np.nan)
        for column, name in spellings.items():
            numbers[:, column] = np.fromiter(map(dict.get, objects, repeat(name)), float, len(objects))  # None is NaN
        return numbers

    def _flags(self, messages: list[_Message], numbers: Floats) -> Codes:
        flags = np.zeros(numbers.shape, np.uint8)
        for row in [row for row, message in enumerate(messages) if message.invalid]:
            for column in (self._columns[name] for name in messages[row].invalid):
                if column is not None and not np.isnan(numbers[row, column]):
                    flags[row, column] = Flag.INVALID
        return flags
