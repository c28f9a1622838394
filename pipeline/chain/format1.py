"""A worker's checkpoint of format 1, in which each partition had a watermark of its own.

Its journal must give again what was published, so it is read by that rule. Habits are then learned from the readings
that are still held.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from operators.assembly.assembler import NEVER
from operators.assembly.clock import DeliveryClock, Novelty
from operators.assembly.merge import in_milliseconds
from operators.basics.arrays import Ints
from operators.basics.state import State
from operators.basics.times import MINUTE, parse_duration
from operators.data.readings import Readings
from pipeline.chain.chain import Chain


def replay(chain: Chain, clock: State, events: Iterable[State]) -> None:
    network, settings = chain.network, chain.settings
    grace = min(network.interval // 12, 5 * MINUTE) if settings.grace is None else parse_duration(settings.grace)
    watermarks = {int(partition): _Watermark(state) for partition, state in clock["partitions"].items()}
    for event in events:
        if "close" in event:
            chain.close(event["close"]) if event["close"] is not None else chain.publish_late()
            continue
        readings, received = Readings(**event["readings"]), event["received"]
        claims = network.grid.slots(np.where(received > 0, np.minimum(readings.time, received), readings.time) - grace)
        passed = watermarks.setdefault(event["partition"], _Watermark()).follow(readings.station, claims)
        # What was beyond the horizon is in the dead-letter topic.
        taken = (
            np.maximum(passed, chain.assembler.front or NEVER) - network.grid.slots(readings.time) <= settings.horizon
        )
        chain.add(readings[taken], passed[taken], in_milliseconds(received[taken]))
    chain.forget_beyond_horizon()  # today's model may have numbered these frames otherwise


def clock_state(chain: Chain) -> State:
    """That of a clock which has seen the held readings, and closed what the chain has."""
    network = chain.network
    stations, times, received = chain.assembler.buffer.held_readings()
    order = np.lexsort((times, received))
    clock = DeliveryClock(network, replace(chain.settings, grace="3000d"), chain.assembler.reach)  # it closes nothing
    names = [network.stations[row] for row in stations[order]]
    delivered = in_milliseconds(received[order])
    clock.follow(names, times[order], delivered, np.full(len(order), Novelty.NEW, np.uint8))
    if chain.assembler.front is not None:
        clock.resume_at(chain.assembler.front)
    return clock.state()


class _Watermark:
    """Each reading claims that the slots before some slot are over. A quarter of the stations, and two, pass it."""

    def __init__(self, state: State | None = None) -> None:
        state = state or {"marks": [NEVER, 0], "claims": [], "heard": [], "contradicted": []}
        self._passed, self._crowd = state["marks"][0], state["marks"][-1]
        self._claims: dict[int, int] = dict(state["claims"])
        self._heard, self._contradicted = set(state["heard"]), set(state["contradicted"])

    def follow(self, stations: Ints, claims: Ints) -> Ints:
        before = []
        for station, claim in zip(stations.tolist(), claims.tolist(), strict=True):
            before.append(self._passed)
            self._heard.add(station)
            if claim > self._passed:
                self._weigh(station, claim)
            else:
                self._claims.pop(station, None)
                self._contradicted = set(self._claims)
        return np.array(before, np.int64)

    def _weigh(self, station: int, claim: int) -> None:
        others_gone = claim > self._claims.get(station, claim) and station not in self._contradicted
        self._claims[station] = claim
        self._contradicted.discard(station)
        if others_gone:
            self._crowd = 0
            self._heard.intersection_update(self._claims)
        if len(self._claims) >= (needed := max(2, math.ceil(max(self._crowd, len(self._heard)) / 4))):
            self._passed = sorted(self._claims.values())[-needed]
            self._claims = {station: claim for station, claim in self._claims.items() if claim > self._passed}
            self._contradicted.intersection_update(self._claims)
            self._crowd = len(self._heard)
            self._heard.clear()
