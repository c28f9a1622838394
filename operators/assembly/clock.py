"""When slots close. Readings come in the order in which they reached the broker, and the rule is `_may_close`."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from itertools import count
from typing import NamedTuple

import numpy as np

from operators.assembly.assembler import NEVER, YOUNG_SLOTS
from operators.assembly.deadlines import Deadlines
from operators.assembly.habits import MEMORY, Habit, allowance_for, habits_from, habits_state
from operators.assembly.opening import find_opening
from operators.assembly.tallies import Tallies, Tally
from operators.assembly.watermark import Watermark
from operators.basics.arrays import Codes, Ints
from operators.basics.state import State, Stateful, stored
from operators.basics.times import parse_duration
from operators.data.network import Network
from operators.settings import Settings

MISSED = 3  # a station that has missed more slots than this is no longer live
_OPENING_TRIES = 32  # in a round of readings from all stations; each try goes through them all
UNSTAMPED, RESENT = 0, -1  # in place of the time of a delivery


class Novelty(IntEnum):
    OLD = 0  # a repeat or a correction
    NEW = 1
    UNSURE = 2  # nothing is held to compare it with, so it is new if it is newer than the station's last delivery


class Silence(NamedTuple):
    """What a worker that has read everything has seen, in milliseconds."""

    quiet: int = 0  # since the last delivery
    stalled: int = 0  # since the watermark last moved
    wall: int = 0  # its own clock


_NO_SILENCE = Silence()


class DeliveryClock(Stateful):
    """A function of the readings, their times of delivery, and the silences that it is told of between them."""

    STORED = stored("watermark", "deadlines", "first", "front", "last_heard", "now", "turn", "allowance")

    def __init__(self, network: Network, settings: Settings, reach: int) -> None:
        self._grid, self._listed, self._reach = network.grid, set(network.stations), reach
        self.grace, self._lull = parse_duration(settings.grace or "0s"), settings.lull_for(network.interval)
        self.deadlines = Deadlines(max(settings.max_wait_for(network.interval), self.grace))
        self.watermark = Watermark(network.grid)
        self.habits: dict[str, Habit] = {}
        self.first = self.front = NEVER  # the feed's first slot and its first open one, once it has opened
        self.last_heard = NEVER  # the last closed slot that had a reading; a dead feed's stations stay live
        self.now = 0  # the broker's clock, as far as deliveries show it
        self.turn = 0  # new readings so far
        self.allowance = network.interval  # the event time after its end by which a slot's readings are usually in
        self._tallies = Tallies(network.grid)
        self._roll_call = Tally(NEVER)  # before the opening: when a station was last heard for the first time
        self._expected: set[str] = set()  # the live stations that are not always late
        self._derive()

    def follow(self, stations: Sequence[str], times: Ints, delivered: Ints, novelty: Codes) -> Ints:
        """Returns, for each reading, the first slot that was open when it came."""
        slots = self._grid.slots(times)
        plain_slots = np.where((novelty == Novelty.NEW) & (delivered != RESENT), slots, NEVER).tolist()
        passed, period = np.full(len(slots), NEVER), self._grid.slot(self.now)
        passed[:1] = self.front
        now, wake, delay, habits, tallies = self.now, 0, self.watermark.delay, self.habits, self._tallies
        for row, station, slot, time, stamp in zip(count(), stations, plain_slots, times.tolist(), delivered.tolist()):
            if stamp > now:
                if stamp >= wake:
                    self._set_now(stamp)
                    passed[row], period, wake = self.front, self._grid.slot(stamp), self._next_moment()
                    delay = self.watermark.delay
                self.now = now = stamp
            # Most readings are neither a station's first in a slot nor its last. They decide nothing, so are quick.
            if (tally := tallies.get(slot)) and (before := tally.counts.get(station)):
                habit = habits[station]
                if before + 1 != habit.count and period == habit.period and time > habit.newest:
                    tally.counts[station], tally.heard, habit.newest = before + 1, now, time
                    if habit.lateness and now - tally.end - delay > habit.lateness[-1]:
                        habit.lateness[-1] = now - tally.end - delay
                    continue
            if news := novelty[row]:
                self._take(station, time, int(slots[row]), period, int(news), stamp != RESENT)
                passed[row + 1 : row + 2], wake, delay = self.front, 0, self.watermark.delay
        return np.maximum.accumulate(passed)

    def pass_silence(self, silence: Silence) -> bool:
        """Close what a worker's own waiting shows to be over. True if there is anything to store."""
        watermark = self.watermark
        before = self.front, watermark.lead, watermark.stalled
        # A restart must not forget a long wait, but storing every moment of it would be wasteful.
        if self.front != NEVER and silence.stalled >= watermark.stalled + max(self._grid.interval // 24, 1000):
            watermark.stalled = silence.stalled
        self._close_due(silence)
        return before != (self.front, watermark.lead, watermark.stalled)

    def resume_at(self, front: int) -> None:
        """Go on after slots that were closed by an earlier release's rule."""
        self.first = self.front = max(front, self.front)
        if self.watermark.through == NEVER:
            self.watermark.move(front - 1, self.now, self.habits.values())
        self.last_heard = min(self.front - 1, max(self.watermark.through, self.last_heard))
        self._review()
        self._note_deadlines()

    def keep_only_listed(self) -> None:
        self.habits = {station: habit for station, habit in self.habits.items() if station in self._listed}
        for tally in self._tallies.values():
            tally.counts = {station: count for station, count in tally.counts.items() if station in self._listed}
        self._expected &= self._listed
        self._derive()

    def list_stations(self, stations: Sequence[str]) -> None:
        self._listed.update(stations)

    def state(self) -> State:
        parts = {"habits": habits_state(self.habits), "tallies": self._tallies.state()}
        roll_call = [self._roll_call.heard, self._roll_call.turn]
        return super().state() | parts | {"expected": sorted(self._expected), "roll_call": roll_call}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.habits = habits_from(state["habits"])
        self._tallies.restore(state["tallies"])
        self._expected, self._roll_call = set(state["expected"]), Tally(NEVER, *state["roll_call"])
        self._derive()

    def _may_close(self, silence: Silence) -> bool:
        """The front slot closes at its deadline. Habits close it sooner: when it is complete, or overdue."""
        watermark, tally, now = self.watermark, self._tallies[self.front], self.now + silence.quiet
        # A replay's timestamps may be old, so the worker's own clock counts only once readings pause.
        if self.deadlines.have_come(self.front, max(now, silence.wall * (silence.quiet >= self._lull))):
            return True
        reported = watermark.through >= self.front or len(tally.counts) >= self._quorum
        if not reported and silence.stalled < max(self._lull, 1):
            return False
        # Without a quorum only a silence that the worker has seen counts, so an outage of the broker does not.
        waited = now - watermark.reached_at if reported else silence.stalled
        if self.now and max(now, silence.wall) < tally.end + self.grace:
            return False
        if self.grace and watermark.time_after(waited) < tally.end + self.grace:
            return False
        if reported and not self._waiting:
            return True
        dried_up = now - tally.heard >= self._lull or self._others >= self._quorum
        return dried_up and watermark.reached_at + waited - watermark.delay >= tally.end + self.allowance

    @property
    def _quorum(self) -> int:
        return len(self._expected) // 2 + 1

    def _close_due(self, silence: Silence = _NO_SILENCE) -> None:
        if self.front == NEVER and not self._open(silence):
            return
        watermark = self.watermark
        if watermark.lead > MISSED + 1 and self.now + silence.quiet - self._tallies[self.front].heard >= self._lull:
            self._leave_behind()
        while True:
            if self._ahead >= self._quorum:
                watermark.move(self._finished_by_most(), self.now, self.habits.values())
                silence = silence._replace(stalled=0)
                self._review()
            elif self._may_close(silence):
                self._close()
            else:
                return

    def _close(self) -> None:
        closed, self.front = self.front, self.front + 1
        if self._tallies[closed].counts:
            self.last_heard = closed
        if self.front not in self._tallies:
            resumes = min((slot for slot in self._tallies if slot > self.front), default=NEVER)
            reached = max(self.watermark.through + 1, self.deadlines.passed)
            if self.front + MEMORY + self.allowance // self._grid.interval < resumes <= reached:
                self.front = resumes
        self._tallies.move_on(closed, self.front)
        self._review()

    def _open(self, silence: Silence) -> bool:
        """Begin once no more stations are appearing, as in a backfill, and half have finished the first slot."""
        lull = self.now + silence.quiet - self._roll_call.heard >= self._lull
        spoken = self._others > len(self._listed) // 2
        if not (self.habits and (lull or spoken or len(self.habits) >= len(self._listed))):
            return False
        tallies, interval = self._tallies, self._grid.interval
        waited_since = max(self.now + silence.quiet, silence.wall * lull) - self.deadlines.max_wait
        # One station's clock may be wrong, so it is believed alone only when it has gone on for a while.
        witnesses = 1 if self.watermark.lead > MISSED + 1 else min(2, len(self._listed))
        opening = find_opening(tallies, self.habits, self.now and self._grid.slot(self.now), waited_since, witnesses)
        if opening is None:
            return False
        self.first = self.front = opening.first
        self.last_heard = self.first - 1
        self.watermark.move(opening.through, self.now, self.habits.values())
        for habit in self.habits.values():
            habit.seen = habit.seen if habit.seen >= self.last_heard else NEVER
        # A live feed whose first delivery held several slots may well be one that is fetched so.
        span = (opening.through + 1 - self.first) * interval
        if 0 < self.watermark.delay < span <= YOUNG_SLOTS * interval:
            self.allowance = span
        self._review()
        for slot in list(tallies):
            if slot < self.first:
                del tallies[slot]
            else:
                self.deadlines.note(slot, tallies[slot], len(self._expected), tallies[slot].heard)
        return True

    def _leave_behind(self) -> None:
        """A few stations have gone on alone for long, so those that have sent nothing meanwhile are not live."""
        for habit in self.habits.values():
            if habit.turn <= self._tallies[self.front].turn:
                habit.seen = NEVER
            habit.lead = 0
        self.watermark.lead = 0
        self._review()

    def _review(self) -> None:
        """Decide whom slots wait for, and how long."""
        live = {station: habit for station, habit in self.habits.items() if habit.seen >= self.last_heard - MISSED}
        self.allowance = allowance_for(live.values(), self._grid.interval) or self.allowance
        before = len(self._expected)
        self._expected = {station for station, habit in live.items() if habit.typical() <= self.allowance}
        self._derive()
        if len(self._expected) < before:
            self._note_deadlines()

    def _derive(self) -> None:
        """What follows from the state, and is then kept up reading by reading."""
        tally = self._roll_call if self.front == NEVER else self._tallies[self.front]
        self._waiting = {station for station in self._expected if not tally.has_all(station, self.habits[station])}
        self._others = sum(habit.turn > tally.turn for habit in self.habits.values())  # heard since its last reading
        self._ahead = sum(self.habits[station].through > self.watermark.through for station in self._expected)

    def _note_deadlines(self) -> None:
        for slot, tally in self._tallies.items():
            if slot >= self.front:
                self.deadlines.note(slot, tally, len(self._expected), self.now)

    def _finished_by_most(self) -> int:
        return sorted(self.habits[station].through for station in self._expected)[-self._quorum]

    def _set_now(self, stamp: int) -> None:
        if not self.now:  # the first stamp: no time has passed since readings that had none
            self.watermark.reached_at += stamp
            self.watermark.delay += stamp
        self.now = stamp
        if self.front != NEVER:  # a backfill is not merged by its stamps, so a leap in them is no pause
            self._close_due()

    def _next_moment(self) -> int:
        """Before this time nothing changes, unless a reading comes."""
        moments = [self._grid.start(self._grid.slot(self.now) + 1)]
        if self.front != NEVER:
            tally = self._tallies[self.front]
            moments.append(tally.end + self.allowance + self.watermark.delay if self._waiting else tally.end)
            moments.append(self.deadlines.next(self.front) or moments[0])
            if self.watermark.lead > MISSED + 1:
                moments.append(tally.heard + self._lull)
        return min(moments)

    def _take(self, station: str, time: int, slot: int, period: int, novelty: int, first_sent: bool) -> None:
        if station not in self.habits:
            self.habits[station] = Habit()
        habit, watermark, opened = self.habits[station], self.watermark, self.front != NEVER
        is_new = habit.is_new(time, period)
        if (novelty == Novelty.UNSURE or slot < self.front - self._reach) and not is_new:
            return
        lateness = self.now - watermark.delay - self._grid.start(slot + 1)
        # A first delivery may be history, or a retained message. It shows neither a habit nor that its station is live.
        goes_on = is_new and (habit.has_delivered_before(period) or not self.now)
        habit.deliver(time, period, lateness if goes_on and first_sent and opened else None)

        front = self._tallies[self.front] if opened else self._roll_call
        self.turn += 1
        if slot == self.front or not (opened or habit.turn):
            front.hear(self.now, self.turn)
            self._others = 0
        else:
            self._others += habit.turn <= front.turn
        habit.turn = self.turn

        claim = slot - 1
        if slot >= self.front - MEMORY:
            self._tallies[slot].hear(self.now, self.turn)
            claim += self._tallies.count(slot, station, habit)
        was_ahead = station in self._expected and habit.through > watermark.through
        watermark.vouch(habit, min(claim, period) if self.now else claim, self.now)  # a slot must have begun
        habit.seen = max(habit.seen, habit.through, self.front if goes_on else NEVER)
        if not opened:
            if self.turn % (1 + len(self.habits) // _OPENING_TRIES) or not self._open(_NO_SILENCE):
                return
        elif habit.seen >= self.last_heard - MISSED and habit.typical() <= self.allowance:
            self._expected.add(station)
        if opened and station in self._expected:
            self._ahead += habit.through > watermark.through and not was_ahead
            (self._waiting.discard if front.has_all(station, habit) else self._waiting.add)(station)
        if slot >= self.front:
            self.deadlines.note(slot, self._tallies[slot], len(self._expected), self.now)
        self._close_due()
