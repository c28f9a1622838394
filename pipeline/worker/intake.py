"""Messages into the stream, with each one accounted for."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from connectors.kafka.dead_letters import dead_letters
from connectors.kafka.records import Record
from connectors.kafka.transaction import Message
from connectors.messages.decode import Decoded, Decoder
from connectors.messages.encode import encode_frame, frame_key
from operators.arrays import Codes, Mask
from operators.frames import Frame
from operators.network import Network
from operators.readings import Outcome
from pipeline.worker.task import Task, Topics

# What is counted and dead-lettered, as (outcome, reason, detail), for a reading that the stream refuses.
_REFUSALS = {
    Outcome.LATE: ("late", "late", "its slot is older than the revision horizon"),
    Outcome.AHEAD: ("rejected", "future", "its slot is far ahead, and too much is already held for such slots"),
}


@dataclass
class Outbox:
    """What the next commit publishes, and what is counted once it has."""

    messages: list[Message] = field(default_factory=list)
    size: int = 0  # bytes
    frames: list[Frame] = field(default_factory=list)
    outcomes: Counter[tuple[str, str]] = field(default_factory=Counter)
    unknown_channels: int = 0

    def add(self, messages: Sequence[Message]) -> None:
        self.messages += messages
        self.size += sum(len(message.value or b"") for message in messages)

    def add_frames(self, topic: str, frames: Sequence[Frame]) -> None:
        self.frames += frames
        self.add([Message(topic, frame_key(frame), encode_frame(frame)) for frame in frames])


class Intake:
    """Every shard reads every message, and one answers for it: its first station's owner, or else shard 0."""

    def __init__(self, task: Task, topics: Topics, network: Network, owned: Mask, accounted: Mapping[int, int]) -> None:
        self._task, self._topics, self._owned, self._accounted = task, topics, owned, accounted
        self._decoder = Decoder(network, task.network.messages)

    def decode(self, records: Sequence[Record]) -> Decoded:
        values, keys = [record.value for record in records], [record.key for record in records]
        return self._decoder.decode(values, keys, time.time_ns() // 1_000_000)

    def account(
        self, partition: int, records: Sequence[Record], decoded: Decoded, outcomes: Codes, outbox: Outbox
    ) -> None:
        """A message of several readings is dead-lettered if any is refused, and a duplicate only if all are."""
        ours = self._answers_for(partition, records, decoded)
        refused = np.flatnonzero(outcomes >= Outcome.LATE)
        refusals = {int(decoded.message[row]): _REFUSALS[Outcome(outcomes[row])] for row in refused}
        refusals |= {each.message: ("rejected", each.reason, each.detail) for each in decoded.rejected}
        for place, (outcome, reason, detail) in sorted(refusals.items()):
            if ours[place]:
                ours[place] = False
                outbox.outcomes[outcome, reason if outcome == "rejected" else ""] += 1
                outbox.add(self._dead_letters(partition, records[place], reason, detail))
        repeated = np.zeros(len(records), bool)
        repeated[decoded.message[outcomes == Outcome.DUPLICATE]] = True
        repeated[decoded.message[outcomes == Outcome.USED]] = False
        outbox.outcomes["duplicate", ""] += int((ours & repeated).sum())
        outbox.outcomes["used", ""] += int((ours & ~repeated).sum())
        if self._task.shard == 0 and records[-1].offset >= self._accounted.get(partition, 0):
            outbox.unknown_channels += decoded.unknown_channels

    def _answers_for(self, partition: int, records: Sequence[Record], decoded: Decoded) -> Mask:
        ours = np.full(len(records), self._task.shard == 0)
        if self._task.network.shards > 1:
            messages, first = np.unique(decoded.message, return_index=True)
            ours[messages] = self._owned[decoded.readings.station[first]]
        if records[0].offset < (accounted := self._accounted.get(partition, 0)):
            ours &= [record.offset >= accounted for record in records]
        return ours

    def _dead_letters(self, partition: int, record: Record, reason: str, detail: str) -> list[Message]:
        return dead_letters(
            self._topics.dead_letters,
            record,
            network=self._task.network.name,
            source=self._topics.readings.name,
            partition=partition,
            reason=reason,
            detail=detail,
        )
