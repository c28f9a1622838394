"""Messages into the stream, with each one accounted for."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from connectors.clock import now_ms
from connectors.log.dead_letters import dead_letters
from connectors.log.records import Message, Record
from connectors.messages.decode import Decoder
from connectors.messages.encode import encode_frame, frame_key
from connectors.messages.flat import encode_records
from connectors.messages.rejections import Rejection, shown
from operators.basics.arrays import Codes, Ints, Mask
from operators.data.frames import Frame
from operators.data.network import Network
from operators.data.readings import Outcome
from pipeline.worker.parcels import Parcel
from pipeline.worker.task import Task, Topics

# The reason and the detail of the dead letter for a reading that the stream refuses.
_REFUSALS = {
    Outcome.LATE: ("late", "its slot is no longer revised"),
    Outcome.AHEAD: ("future", "its slot is far ahead, and too much is already held for such slots"),
    Outcome.UNKNOWN: ("unknown_station", "station {} is not listed, and no message has given its coordinates"),
    Outcome.FULL: ("unknown_station", "station {} is not listed, and max_new_stations have been added already"),
}


@dataclass
class Outbox:
    """What the next commit publishes, and what is counted once it has."""

    messages: list[Message] = field(default_factory=list)
    size: int = 0  # bytes
    frames: list[Frame] = field(default_factory=list)
    outcomes: Counter[tuple[str, str]] = field(default_factory=Counter)
    lateness: list[Ints] = field(default_factory=list)  # of new readings, from their slot's end to their coming
    unknown_channels: int = 0

    def add(self, messages: Sequence[Message]) -> None:
        self.messages += messages
        self.size += sum(len(message.value or b"") for message in messages)

    def add_frames(self, task: Task, topics: Topics, frames: Sequence[Frame], network: Network) -> None:
        records = []
        for frame in frames:
            topic, coordinates = topics.places if frame.places else topics.frames, network.locate(frame.stations)
            if topic:
                self.add([Message(topic.name, frame_key(frame), encode_frame(frame, coordinates))])
            if not frame.places:
                self.frames.append(frame)
            if topics.records and not frame.places:
                pairs = encode_records(frame, task.network.records_schema, coordinates)
                records += [Message(topics.records.name, *pair) for pair in pairs]
        self.add(records)


class Intake:
    """Every shard reads every message, and one answers for it: its first station's owner, or else shard 0.

    Where messages may add and move stations it is always shard 0, since an owner can change between two messages.
    """

    def __init__(self, task: Task, topics: Topics, network: Network, owned: Mask, accounted: Mapping[int, int]) -> None:
        self.network = network
        self._task, self._topics, self._owned, self._accounted = task, topics, owned, accounted
        self._locates = task.network.max_new_stations is not None
        self._decoder = Decoder(network, task.network.messages, self._locates)

    def unpack(self, partition: int, records: Sequence[Record], fetched: float, live: bool = False) -> Parcel:
        wall = now_ms()
        decoded = self._decoder.decode([record.value for record in records], [record.key for record in records], wall)
        return Parcel.of(partition, records, decoded, self.network.stations, fetched=fetched, wall=wall, live=live)

    def account(self, parcel: Parcel, outcomes: Codes, outbox: Outbox) -> None:
        """A message of several readings is dead-lettered if any is refused, and a duplicate only if all are."""
        decoded, grid, owned = parcel.decoded, self.network.grid, self._owns(parcel)
        unread = np.ones(len(parcel.records), bool)
        if parcel.records[0].offset < (accounted := self._accounted.get(parcel.partition, 0)):
            unread &= [record.offset >= accounted for record in parcel.records]
        ours = unread & self._answers_for(parcel, owned)
        came = np.where(parcel.delivered > 0, parcel.delivered, parcel.received)[decoded.message]
        lateness = came - grid.starts(grid.slots(decoded.readings.time) + 1)
        new = owned & (outcomes == Outcome.USED) & (unread & (parcel.delivered >= 0))[decoded.message]
        outbox.lateness.append(lateness[new])

        for rejection, late_by in self._refusals(parcel, outcomes, np.where(came > 0, lateness, np.nan)):
            if ours[rejection.message]:
                ours[rejection.message] = False
                outbox.outcomes[("late", "") if rejection.reason == "late" else ("rejected", rejection.reason)] += 1
                outbox.add(self._dead_letters(parcel, rejection, late_by))
        repeated = np.zeros(len(ours), bool)
        repeated[decoded.message[outcomes == Outcome.DUPLICATE]] = True
        repeated[decoded.message[outcomes == Outcome.USED]] = False
        outbox.outcomes["duplicate", ""] += int((ours & repeated).sum())
        outbox.outcomes["used", ""] += int((ours & ~repeated).sum())
        if self._task.shard == 0 and unread[-1]:
            outbox.unknown_channels += decoded.unknown_channels

    def _refusals(self, parcel: Parcel, outcomes: Codes, lateness: np.ndarray) -> list[tuple[Rejection, int | None]]:
        """One for each message that has any, in their order: the decoder's, or else its first refused reading's."""
        refusals: dict[int, tuple[Rejection, int | None]] = {
            each.message: (each, None) for each in parcel.decoded.rejected
        }
        refused = np.flatnonzero(outcomes >= Outcome.LATE)
        places, firsts = np.unique(parcel.decoded.message[refused], return_index=True)
        for place, row in zip(places.tolist(), refused[firsts].tolist(), strict=True):
            (reason, detail), station = _REFUSALS[Outcome(outcomes[row])], parcel.station_of(row)
            timed = outcomes[row] <= Outcome.AHEAD and not np.isnan(lateness[row])
            rejection = Rejection(place, reason, detail.format(shown(station)), station)
            refusals.setdefault(place, (rejection, int(lateness[row]) if timed else None))
        return [refusals[place] for place in sorted(refusals)]

    def _owns(self, parcel: Parcel) -> Mask:
        """For each reading. Shard 0 stands in for a station that has no tile yet."""
        owners = np.append(self._owned[: len(parcel.stations)], self._task.shard == 0)
        return owners[np.minimum(parcel.decoded.readings.station, len(parcel.stations))]

    def _answers_for(self, parcel: Parcel, owned: Mask) -> Mask:
        ours = np.full(len(parcel.records), self._task.shard == 0)
        if self._task.network.shards > 1 and not self._locates:
            messages, first = np.unique(parcel.decoded.message, return_index=True)
            ours[messages] = owned[first]
        return ours

    def _dead_letters(self, parcel: Parcel, rejection: Rejection, lateness: int | None) -> list[Message]:
        return dead_letters(
            self._topics.dead_letters,
            parcel.records[rejection.message],
            network=self._task.network.name,
            source=self._topics.readings.name,
            partition=parcel.partition,
            reason=rejection.reason,
            detail=rejection.detail,
            station=rejection.station,
            lateness=lateness,
        )
