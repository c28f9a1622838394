"""Messages into a batch of readings. A message that cannot be used in full is named with its reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from connectors.messages.columns import Columns
from connectors.messages.envelopes import OPENING, EnvelopeReader
from connectors.messages.mapped import Contents, MappedReader, Row
from connectors.messages.rejections import REASONS, Rejection
from connectors.messages.roster import Roster
from connectors.messages.settings import MessageSettings
from connectors.messages.stamps import Stamps
from connectors.messages.standard import StandardReader, is_standard
from operators.basics.arrays import Floats, Ints
from operators.basics.times import DAY
from operators.data.network import Network
from operators.data.readings import Readings

__all__ = ["REASONS", "Decoded", "Decoder", "Rejection"]

MAX_AHEAD = DAY  # of the worker's own clock


@dataclass(frozen=True)
class Decoded:
    readings: Readings  # in the order of their messages
    message: Ints  # for each reading, the place of its message in the batch
    rejected: list[Rejection]  # at most one a message, whose usable parts are still among the readings
    unknown_channels: int  # values left out because the network has no such channel
    coordinates: Floats  # for each reading, its latitude and longitude, or NaN
    unlisted: tuple[str, ...] = ()  # the stations whose rows in `readings` come after the network's last


class Decoder:
    """Settings that do not fit the network raise `InputError`. No message makes `decode` raise.

    Only with `locate` are coordinates read, and the readings of stations that the network does not list passed on.
    """

    def __init__(self, network: Network, settings: MessageSettings, locate: bool = False) -> None:
        parts = network, settings, Columns(network, settings), Stamps(settings)
        self._fast = StandardReader(*parts) if is_standard(settings) else None
        self._careful = MappedReader(*parts)
        self._envelopes = EnvelopeReader(network, ends=settings.stamps == "end")
        self._network, self._width, self._locate = network, len(network.channels), locate

    def decode(self, values: Sequence[bytes | None], keys: Sequence[bytes | None], now: int) -> Decoded:
        latest = now + MAX_AHEAD
        if self._fast is None:
            return self._carefully(range(len(values)), values, keys, latest)
        readings, coordinates, held, unknown = self._fast.read(values, latest, self._locate)
        if held.all():
            return Decoded(readings, np.arange(len(values)), [], unknown, coordinates)
        rest = self._carefully(np.flatnonzero(~held).tolist(), values, keys, latest)
        return _merged(Decoded(readings[held], np.flatnonzero(held), [], unknown, coordinates[held]), rest)

    def _carefully(
        self, places: Sequence[int], values: Sequence[bytes | None], keys: Sequence[bytes | None], latest: int
    ) -> Decoded:
        rows: list[Row] = []
        message, rejected, unknown = [], [], 0
        roster = Roster(self._network, self._locate)
        for place in places:
            if (value := values[place]) and value.startswith(OPENING):
                contents = self._envelopes.read(value, latest, roster)
            else:
                contents = self._careful.read(value, keys[place], latest, roster)
            rows += contents.rows
            message += [place] * len(contents.rows)
            unknown += contents.unknown_channels
            if contents.problems:
                rejected.append(_rejection(place, contents))
        readings = Readings(
            np.array([row.time for row in rows], np.int64),
            np.array([row.station for row in rows], np.int64),
            np.array([row.values for row in rows], float).reshape(-1, self._width),
            np.array([row.flags for row in rows], np.uint8).reshape(-1, self._width),
        )
        coordinates = np.array([row.place for row in rows], float).reshape(-1, 2)
        return Decoded(readings, np.array(message, np.int64), rejected, unknown, coordinates, tuple(roster.unlisted))


def _rejection(place: int, contents: Contents) -> Rejection:
    reason, detail, station = contents.first_problem
    if contents.problems > 1:
        detail += f" (the first of {contents.problems:,} problems)"
    if contents.rows:
        detail += "; the rest of the message was used"
    return Rejection(place, reason, detail, station)


def _merged(first: Decoded, second: Decoded) -> Decoded:
    """Back into the order of the messages, in which a correction follows what it corrects."""
    message = np.concatenate([first.message, second.message])
    order = np.argsort(message, kind="stable")
    pairs = zip(vars(first.readings).values(), vars(second.readings).values(), strict=True)
    readings = Readings(*map(np.concatenate, pairs))[order]
    unknown = first.unknown_channels + second.unknown_channels
    coordinates = np.concatenate([first.coordinates, second.coordinates])[order]
    return Decoded(readings, message[order], first.rejected + second.rejected, unknown, coordinates, second.unlisted)
