"""Records that have been fetched, held until no partition can bring an earlier one.

The stream then sees the topic in the order of its coming, whether it is read live, on a backlog or after a restart.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from connectors.log.records import Record
from operators.assembly.merge import HISTORY, LOOKAHEAD, merge_keys
from operators.basics.arrays import Ints
from operators.basics.times import SECOND
from operators.data.network import Network
from pipeline.worker.parcels import Delivery, Parcel

# How long a record waits for a partition that is read to its end: a producer's batches leave at different moments.
SETTLE_SECONDS = 0.5
REPLAY_SETTLE_SECONDS = 2.0  # at full speed, a moment is many slots
HOLD_BYTES = 16 * 2**20  # beyond this, partitions that are ahead are paused

_Mark = tuple[float, int]  # a key, and the partition that breaks a tie


@dataclass
class _Queue:
    parcels: deque[Parcel] = field(default_factory=deque)
    keys: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # of the held records
    last_key: float = -np.inf
    heard: float = -np.inf


class Inbox:
    def __init__(self, network: Network) -> None:
        self._grid = network.grid
        self.settle_seconds = min(SETTLE_SECONDS, network.interval / SECOND / 12)
        self._queues: dict[int, _Queue] = {}

    def add(self, parcel: Parcel) -> None:
        queue = self._queues.setdefault(parcel.partition, _Queue())
        queue.parcels.append(parcel)
        stamps, times = (
            np.concatenate([getattr(each, name) for each in queue.parcels]) for name in ("stamps", "times")
        )
        queue.keys = merge_keys(stamps, times, self._grid)
        queue.last_key, queue.heard = int(queue.keys[-1]), parcel.fetched

    def release(self, now: float, caught_up: Mapping[int, bool]) -> Delivery | None:
        """What no partition can still precede, given which are known to be read to their end."""
        key, tie = self._bound(now, caught_up)
        parcels, keys = [], []
        for partition, queue in sorted(self._queues.items()):
            count = len(queue.keys) if key == np.inf else 0
            if np.isfinite(key):
                count = int(np.searchsorted(queue.keys, key, "right" if partition <= tie else "left"))
            if not caught_up[partition]:
                count = min(count, max(len(queue.keys) - LOOKAHEAD, 0))
            keys.append(queue.keys[:count])
            queue.keys = queue.keys[count:]
            while count:
                parcel = queue.parcels.popleft()
                if count < len(parcel.records):
                    parcel, rest = parcel.split(count)
                    queue.parcels.appendleft(rest)
                parcels.append(parcel)
                count -= len(parcel.records)
        return Delivery(parcels, np.concatenate(keys)) if parcels else None

    def offsets(self, fetched: Mapping[int, int]) -> dict[int, int]:
        """By partition, the first record that has not been released."""
        held = {
            partition: each.parcels[0].records[0].offset for partition, each in self._queues.items() if each.parcels
        }
        return dict(fetched) | held

    def ahead(self) -> set[int]:
        """The partitions to pause, so that a backlog needs little more memory than live traffic."""
        if sum(parcel.size for queue in self._queues.values() for parcel in queue.parcels) < HOLD_BYTES:
            return set()
        return {partition for partition, queue in self._queues.items() if len(queue.keys) > LOOKAHEAD}

    def __len__(self) -> int:
        return sum(len(queue.keys) for queue in self._queues.values())

    def unpack_again(self, unpack: Callable[[int, Sequence[Record], float], Parcel]) -> None:
        """For a network whose stations stand in other rows."""
        queues, self._queues = self._queues, {}
        for parcel in (parcel for queue in queues.values() for parcel in queue.parcels):
            self.add(unpack(parcel.partition, parcel.records, parcel.fetched))

    def _bound(self, now: float, caught_up: Mapping[int, bool]) -> _Mark:
        unread, level = [(np.inf, 0)], [(np.inf, 0)]
        for partition, done in caught_up.items():
            queue = self._queues.setdefault(partition, _Queue())
            if not done:
                sure = len(queue.keys) > LOOKAHEAD
                unread.append((int(queue.keys[-LOOKAHEAD - 1]) if sure else -np.inf, partition))
            elif all(caught_up.values()) or now - queue.heard < REPLAY_SETTLE_SECONDS:
                level.append((queue.last_key, partition))
        return min(min(unread), max(min(level), self._first_unsettled(now)))

    def _first_unsettled(self, now: float) -> _Mark:
        """Just before the first record that has not waited long enough."""
        marks: list[_Mark] = [(np.inf, 0)]
        for partition, queue in self._queues.items():
            place = 0
            for parcel in queue.parcels:
                replayed = bool((parcel.stamps - parcel.times > HISTORY).mean() > 0.5)
                if now - parcel.fetched < (REPLAY_SETTLE_SECONDS if replayed else self.settle_seconds):
                    marks.append((int(queue.keys[place]), partition - 1))
                    break
                place += len(parcel.records)
        return min(marks)
