"""The chain on a partitioned stream: one task of the worker, without its I/O."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from operators.arrays import Codes, Ints
from operators.assembly.clock import EventClock
from operators.errors import InputError
from operators.frames import Frame
from operators.health import Health
from operators.network import Network
from operators.readings import Readings
from operators.settings import Settings
from operators.state import State
from operators.tiles.audit import summarise
from operators.tiles.group import WHOLE, Shard
from operators.times import parse_duration
from pipeline.chain.chain import Chain

# A partition is paused once it leads the slowest by about this many values, or by two slots if that is more.
LEAD_VALUES = 500_000
# Late readings wait this long for the next closing, which would publish them anyway, and for each other.
LATE_WAIT_SECONDS = 2.0


class Stream:
    """A snapshot and the journals drained after it restore the stream exactly."""

    _journal: list[State]
    _late_since: float | None

    def __init__(self, network: Network, settings: Settings, shard: Shard = WHOLE) -> None:
        self._begin(Chain(network, settings, shard))

    def ingest(self, partition: int, readings: Readings, received: Ints) -> Codes:
        """Take one partition's readings in offset order, with their records' timestamps. Returns an `Outcome` each."""
        self._journal.append({"partition": partition, "readings": vars(readings), "received": received})
        passed = self._clock.follow(partition, readings, received, self.chain.assembler.front)
        return self.chain.add(readings, passed, received)

    def tick(self, now: float, caught_up: Mapping[int, bool]) -> None:
        """Tell the monotonic time and, for every partition, whether it is known to be read to its end."""
        self._clock.tick(now, caught_up, self.chain.assembler.front)
        if not self.chain.assembler.has_late():
            self._late_since = None
        elif self._late_since is None:
            self._late_since = now
        self._now = now

    def advance(self) -> list[Frame] | None:
        """Close one slot that is due, or else publish late readings. None when there is nothing to do."""
        slot = self.chain.assembler.next_slot(self._clock.due())
        if slot is None and not self._late_is_due():
            return None
        self._journal.append({"close": slot})
        self._late_since = None
        return self._close(slot)

    def ahead(self) -> set[int]:
        """The partitions to pause, so that a backlog needs no more memory than live traffic."""
        buffer = self.chain.assembler.buffer
        if buffer.size < LEAD_VALUES:
            return set()
        return self._clock.ahead_of(max(2, LEAD_VALUES * len(buffer) // buffer.size))

    def snapshot(self) -> State:
        self._journal = []
        return {"chain": self.chain.state(), "clock": self._clock.state()}

    def drain_journal(self) -> State | None:
        """What happened since the last snapshot or drain."""
        events, self._journal = self._journal, []
        return {"events": events} if events else None

    def adapt(self, network: Network, settings: Settings, shard: Shard = WHOLE) -> bool:
        """Take over edited stations or settings. If that changes anything, a snapshot must follow."""
        if tuple(shard) != self.chain.shard:
            raise InputError(f"the shard count has changed: it was {self.chain.shard[1]}, and is now {shard[1]}")
        chain, clock = self.chain.adapted(network, settings), self._clock
        if chain is self.chain:
            return False
        self._begin(chain)
        self._clock.adopt(clock)
        return True

    def health(self) -> Health:
        network, tiles = self.chain.network, list(self.chain.tiles.values())
        last_seen, owned = np.full(len(network.stations), -1), np.zeros(len(network.stations), bool)
        for tile in tiles:
            rows = [network.index[station] for station in tile.stations]
            last_seen[rows], owned[rows] = tile.last_seen, True
        return Health(
            watermark=self._clock.event_time(),
            open_slots=self.chain.assembler.open_slots(),
            last_seen=last_seen,
            owned=owned,
            audit=summarise([tile.auditor for tile in tiles], network.channels),
            drifts=sum(tile.drifts for tile in tiles),
        )

    @classmethod
    def restore(cls, snapshot: State, journals: Iterable[State] = ()) -> Stream:
        stream = cls._on(Chain.restore(snapshot["chain"]))
        stream._clock.restore(snapshot["clock"])
        for journal in journals:
            for event in journal["events"]:
                if "close" in event:
                    stream._close(event["close"])
                else:
                    stream.ingest(event["partition"], Readings(**event["readings"]), event["received"])
            stream._journal = []
        return stream

    @classmethod
    def from_chain(cls, chain: Chain, shard: Shard = WHOLE) -> Stream:
        """Start from a saved model, at the first readings that come after its last slot."""
        stream = cls._on(Chain.restore(chain.state(), shard))
        stream.chain.assembler.start_anew()
        return stream

    @classmethod
    def _on(cls, chain: Chain) -> Stream:
        stream = cls.__new__(cls)
        stream._begin(chain)
        return stream

    def _begin(self, chain: Chain) -> None:
        network, settings = chain.network, chain.settings
        self.chain = chain
        self._clock = EventClock(network, settings.grace_for(network.interval), parse_duration(settings.idle_timeout))
        self._journal = []
        self._now = 0.0
        self._late_since = None

    def _close(self, slot: int | None) -> list[Frame]:
        return self.chain.publish_late() if slot is None else self.chain.close(slot)

    def _late_is_due(self) -> bool:
        waited = self._late_since is not None and self._now - self._late_since >= LATE_WAIT_SECONDS
        return waited and self._clock.is_caught_up()
