"""How far one partition has come in event time, whatever a few wrong clocks say."""

from __future__ import annotations

import math

from operators.state import State

NEVER = -(2**40)  # a slot before all others
# A station that has its partition to itself is believed for this many slots at a stride.
LONE_STRIDE = 48


def quorum(stations: int) -> int:
    """How many of the reporting stations must have passed a time before it is believed."""
    return max(2, math.ceil(stations / 4))


class PartitionWatermark:
    """A function of the partition's own messages in their order, and of nothing else.

    Each message claims that the slots before some slot are over. A station's claim stands until its
    next message, so a clock that was wrong once is forgotten.
    """

    def __init__(self) -> None:
        self.passed = NEVER  # what a quorum has claimed; a reading for an earlier slot is late
        self.lone_claim = NEVER  # the claim of a station that nobody else contradicts
        self._lone_stride = NEVER  # the same, while it moves without leaps
        self._claims: dict[int, int] = {}  # by station, those beyond `passed`
        self._heard: set[int] = set()  # since `passed` last moved
        self._crowd = 0  # how many were heard before that
        self._contradicted: set[int] = set()  # claimants that have been followed by a station with no claim

    def follow(self, stations: list[int], claims: list[int]) -> list[int]:
        """Read messages in order. Returns `passed` as it stood before each."""
        before = []
        standing, heard = self._claims, self._heard
        uncontradicted = len(self._contradicted) < len(standing)
        for station, claim in zip(stations, claims, strict=True):
            before.append(self.passed)
            heard.add(station)
            if claim > self.passed:
                self._weigh(station, claim)
                uncontradicted = True
            elif uncontradicted or station in standing:
                standing.pop(station, None)
                self._contradicted = set(standing)
                self.lone_claim = self._lone_stride = NEVER
                uncontradicted = False
        return before

    def progress(self, caught_up: bool) -> int:
        """The first slot for which readings may still be on their way."""
        return max(self.passed, self.lone_claim if caught_up else self._lone_stride)

    def is_ahead_of(self, slot: int) -> bool:
        return self.passed > slot or self._lone_stride > slot + 2 * LONE_STRIDE

    def renumber(self, rows: dict[int, int]) -> None:
        self._claims = {rows[station]: claim for station, claim in self._claims.items() if station in rows}
        self._heard = {rows[station] for station in self._heard if station in rows}
        self._contradicted = {rows[station] for station in self._contradicted if station in rows}

    def state(self) -> State:
        return {
            "marks": [self.passed, self.lone_claim, self._lone_stride, self._crowd],
            "claims": list(self._claims.items()),
            "heard": sorted(self._heard),
            "contradicted": sorted(self._contradicted),
        }

    def restore(self, state: State) -> None:
        self.passed, self.lone_claim, self._lone_stride, self._crowd = state["marks"]
        self._claims = dict(state["claims"])
        self._heard, self._contradicted = set(state["heard"]), set(state["contradicted"])

    def _weigh(self, station: int, claim: int) -> None:
        previous = self._claims.get(station)
        # A station that moves on twice while only claimants speak shows that the others are gone.
        others_gone = previous is not None and claim > previous and station not in self._contradicted
        self._claims[station] = claim
        self._contradicted.discard(station)
        if others_gone:
            self._crowd = 0
            self._heard.intersection_update(self._claims)
        if len(self._claims) >= (needed := quorum(max(self._crowd, len(self._heard)))):
            self._pass(sorted(self._claims.values())[-needed])
        elif len(self._claims) == 1 and (others_gone or self.lone_claim != NEVER or self.passed == NEVER):
            stride = max(self._lone_stride, self.passed)
            self.lone_claim = claim
            if stride == NEVER or claim <= stride + LONE_STRIDE:
                self._lone_stride = claim

    def _pass(self, slot: int) -> None:
        self.passed = slot
        self.lone_claim = self._lone_stride = NEVER
        for station in [station for station, claim in self._claims.items() if claim <= slot]:
            del self._claims[station]
            self._contradicted.discard(station)
        self._crowd = len(self._heard)
        self._heard.clear()
