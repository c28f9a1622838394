"""What a source adds to the readings topic. A worker reads it alike, whatever its network's mapping is."""

from dataclasses import replace
from typing import Annotated, Any

import msgspec

from connectors.messages.columns import Columns
from connectors.messages.mapped import Contents, MappedReader
from connectors.messages.rejections import REASONS, Unusable
from connectors.messages.roster import Roster
from connectors.messages.settings import MessageSettings
from connectors.messages.stamps import Stamps
from operators.basics.rounding import margin
from operators.data.network import Network

OPENING = b'{"$source":'


class Problem(msgspec.Struct, omit_defaults=True):
    reason: str
    detail: str
    station: str | None = None


class Envelope(msgspec.Struct, omit_defaults=True):
    source: str = msgspec.field(name="$source")
    readings: list[dict[str, Any]] = []  # of the standard shape, in the network's channels and units
    ends: bool = False  # whether their times are the last milliseconds of their periods
    unknown_channels: Annotated[int, msgspec.Meta(ge=0, le=2**31)] = 0
    # Of a message that could not be used in full, for its dead letter:
    problem: Problem | None = None
    topic: str | None = None
    body: str | None = None
    body_base64: bytes | None = None  # if it is not plain text


class EnvelopeReader:
    def __init__(self, network: Network, ends: bool) -> None:
        """`ends` says that the stream takes the network's times for the ends of their periods."""
        plain = MessageSettings()
        self._reader = MappedReader(network, plain, Columns(network, plain), Stamps(plain))
        self._grid, self._ends = network.grid, ends
        self._parse = msgspec.json.Decoder(Envelope).decode

    def read(self, value: bytes, latest: int, roster: Roster) -> Contents:
        try:
            envelope = self._parse(value)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            return Contents.of(Unusable("malformed", "the message opens like a source's, and is not one"))
        if problem := envelope.problem:
            reason = problem.reason if problem.reason in REASONS else "malformed"
            return Contents.of(Unusable(reason, f"from {envelope.source}: {problem.detail}"), problem.station)
        contents = self._reader.read_document(envelope.readings, None, latest, roster)
        contents.unknown_channels += envelope.unknown_channels
        if self._ends and not envelope.ends:
            contents.rows = [replace(row, time=self._off_the_edge(row.time)) for row in contents.rows]
        return contents

    def _off_the_edge(self, time: int) -> int:
        """The stream would take a time early in its slot for a late end of the slot before."""
        near = margin(self._grid.interval)
        return time + near + 1 if time - self._grid.start(self._grid.slot(time)) < near else time
