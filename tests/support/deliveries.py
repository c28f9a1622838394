"""Simulated feeds in virtual time at true scale: JSON records on partitions, through all of a task but its I/O."""

import json
import math
import random
from collections import Counter, deque
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import numpy as np

from connectors import checkpoint
from connectors.log.records import Record
from connectors.messages.decode import Decoder
from connectors.messages.settings import MessageSettings
from operators.basics.times import HOUR
from operators.data.frames import Status
from operators.data.readings import Outcome
from operators.settings import Settings
from operators.tiles.group import WHOLE
from pipeline.chain.stream import Stream
from pipeline.worker.inbox import Inbox
from pipeline.worker.parcels import Parcel
from tests.support.streams import START, line_network


class Send(NamedTuple):
    """One message. Times are in slots after START."""

    moment: float
    key: int
    readings: list  # of (station's number, time), or with a third item: the message's other fields


def value(station, time):
    return round(30 + 10 * math.sin(time / 4) + 0.3 * station + math.sin(station * 7919 + time * 104729), 2)


def jitter(station, slot, low, high):
    return random.Random(slot * 104729 + station).uniform(low, high)


def each(when, stations=12, slots=range(30), stamp=lambda station, slot: slot):
    """A message for each station and slot, sent at `when(station, slot)`, or never."""
    moments = ((when(station, slot), station, slot) for slot in slots for station in range(stations))
    return [Send(moment, station, [(station, stamp(station, slot))]) for moment, station, slot in moments if moment]


@lru_cache(maxsize=1)
def _decoder(network, locate):
    return Decoder(network, MessageSettings(), locate)


class Run:
    """`timestamp` gives a record's from when it was sent and its first reading's time, both in milliseconds."""

    def __init__(self, sends, stations=12, interval=HOUR, partitions=3, shard=WHOLE, timestamp=None, **settings):
        self.network, self.settings = line_network(stations, interval=interval), Settings(**settings)
        self.stream = Stream(self.network, self.settings, shard)
        self.frames, self.waits, self.outcomes = [], {}, Counter()
        self._stored = [checkpoint.encode(self.stream.snapshot())]
        self._inbox, self._offsets = Inbox(self.network), dict.fromkeys(range(partitions), 0)
        self._log, self._sent = {partition: [] for partition in range(partitions)}, []
        for moment, key, readings in sorted(sends, key=lambda send: send[0]):
            body, wall, log = (
                [self._message(*reading) for reading in readings],
                self._time(moment),
                self._log[key % partitions],
            )
            stamp = timestamp(wall, body[0]["time"]) if timestamp else wall
            log.append(Record(len(log), stamp, None, json.dumps(body if len(body) > 1 else body[0]).encode()))
            self._sent.append((wall, key % partitions, len(log)))

    def live(self, until=None, restarts=()):
        """Reads what has been sent, and looks at the clock, 60 times a slot."""
        until = self._sent[-1][0] + self.network.interval // 2 if until is None else self._time(until)
        sent, ends, step = deque(self._sent), dict(self._offsets), self.network.interval // 60
        restarts = deque(map(self._time, restarts))
        for wall in range(sent[0][0] // step * step, until, step):
            if restarts and restarts[0] <= wall:
                self.restart()
                restarts.popleft()
            while sent and sent[0][0] <= wall:
                _, partition, ends[partition] = sent.popleft()
            # Once to fetch, and once more when that has settled.
            for moment in (wall, wall + 600) if ends != self._offsets else (wall,):
                self._step(moment, ends, dict.fromkeys(ends, True), live=True)
        return self

    def backlog(self, seed=0, restart_every=None, linger=40):
        """Reads the whole topic once it is written, a random stretch of a random partition at a time."""
        chance, wall, polls = random.Random(seed), self._sent[-1][0] + 1000, 0
        while unread := [partition for partition, log in self._log.items() if self._offsets[partition] < len(log)]:
            partition, polls = chance.choice(unread), polls + 1
            ends = self._offsets | {
                partition: min(self._offsets[partition] + chance.randint(1, 90), len(self._log[partition]))
            }
            self._step(wall := wall + 1, ends, {each: ends[each] == len(log) for each, log in self._log.items()})
            if restart_every and polls % restart_every == 0 and len(unread) == len(self._log) and polls < 60:
                self.restart(snapshot=polls % 2)
        for second in range(linger):
            self._step(wall + 1000 * second, self._offsets, dict.fromkeys(self._log, True))
        return self

    def restart(self, snapshot=False):
        if snapshot:
            self._stored = [checkpoint.encode(self.stream.snapshot())]
        elif journal := self.stream.drain_journal():
            self._stored.append(checkpoint.encode(journal))
        first, *journals = map(checkpoint.decode, self._stored)
        self.stream = Stream.restore(first, journals)
        self._offsets, self._inbox = self._inbox.offsets(self._offsets), Inbox(self.network)

    def take_over(self, stream, offsets):
        self.stream, self._offsets = stream, offsets
        return self

    def slot(self, frame):
        return (frame.start - START) // self.network.interval

    def cells(self, revision=None):
        """By station's number and slot, the measured values of the newest frames, or of one revision."""
        frames = {(self.slot(frame), frame.tile): frame for frame in self.frames if revision in (None, frame.revision)}
        return {
            (int(station[1:]), slot): frame.value[row, 0]
            for (slot, _), frame in frames.items()
            for row, station in enumerate(frame.stations)
            if frame.status[row, 0] == Status.MEASURED
        }

    def share(self, slots, stations=None, revision=None, of=value):
        """Of the stations' cells, those that are measured with the right value."""
        cells, stations = self.cells(revision), stations or range(len(self.network.stations))
        return np.mean([abs(cells.get((s, slot), np.inf) - of(s, slot)) < 1e-9 for s in stations for slot in slots])

    def wait(self, slots, summary=median):
        """From a slot's end to its first frame, in slots."""
        return summary(self.waits.get(slot, math.inf) for slot in slots)

    @property
    def refused(self):
        return sum(count for outcome, count in self.outcomes.items() if outcome >= Outcome.LATE)

    def _time(self, slots):
        return START + round(slots * self.network.interval)

    def _message(self, station, time, fields=None):
        return {"station": f"s{station}", "time": self._time(time), "values": {"pm25": value(station, time)}} | (
            fields or {}
        )

    def _step(self, wall, ends, caught_up, live=False):
        now, network = wall / 1000, self.stream.chain.network
        for partition, end in ends.items():
            if records := self._log[partition][self._offsets[partition] : end]:
                decoder = _decoder(network, self.settings.max_new_stations is not None)
                decoded = decoder.decode([each.value for each in records], [None] * len(records), wall)
                self._inbox.add(
                    Parcel.of(partition, records, decoded, network.stations, fetched=now, wall=wall, live=live)
                )
        self._offsets = dict(ends)
        if len(self._inbox) and (delivery := self._inbox.release(now, caught_up)):
            for _, outcomes in delivery.into(self.stream):
                self.outcomes.update(map(Outcome, outcomes.tolist()))
        self.stream.tick(now, all(caught_up.values()), wall - round(1000 * self._inbox.settle_seconds))
        while (frames := self.stream.advance()) is not None:
            self.frames += frames
            for frame in frames:
                self.waits.setdefault(self.slot(frame), (wall - frame.end) / network.interval)
