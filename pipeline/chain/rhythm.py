"""A feed's habits in words, from a sample of its readings, as a worker would learn them."""

import time
from statistics import median, median_low

import numpy as np

from operators.assembly.assembler import reach_of
from operators.assembly.buffer import SlotBuffer
from operators.assembly.clock import DeliveryClock, Novelty
from operators.assembly.habits import Habit
from operators.assembly.merge import HISTORY, believable, in_milliseconds, stamp_trouble
from operators.basics.arrays import Ints
from operators.basics.times import DAY, HOUR, MINUTE, SECOND, parse_duration
from operators.data.network import Network
from operators.data.readings import Readings
from operators.settings import Settings

_NAMED = 3  # stations


def describe_rhythm(network: Network, settings: Settings, readings: Readings, received: Ints) -> list[str]:
    """Sentences on the readings, which are in the order of their records' timestamps, `received`."""
    if not len(readings):
        return []
    wall, grid, stamps = round(time.time() * SECOND), network.grid, in_milliseconds(received)
    lines = list(filter(None, [stamp_trouble(received, wall)]))
    telling = believable(stamps, readings.time, wall) & (np.abs(stamps - readings.time) > 1)
    new = SlotBuffer(network.shape, grid).unheard(readings) | np.isnan(readings.values).all(axis=1)
    reach = reach_of(network, settings.horizon, parse_duration(settings.max_lateness))
    clock = DeliveryClock(network, settings, reach)
    senders, novelty = [network.stations[row] for row in readings.station], np.where(new, Novelty.NEW, Novelty.OLD)
    clock.follow(senders, readings.time, np.where(telling, stamps, 0), novelty.astype(np.uint8))
    habits = {station: habit for station, habit in clock.habits.items() if habit.count}
    too_short = [*lines, "the sample spans too few slots to show the feed's rhythm"]
    if not habits:
        return too_short

    count = round(median(habit.count for habit in habits.values()))
    repeats = f", and {1 - new.mean():.0%} of all are repeats or corrections" if new.mean() < 0.99 else ""
    lines.append(f"a station usually gives {count} reading{'s' * (count > 1)} a slot{repeats}")
    if telling.mean() < 0.5:
        return [*lines, "record timestamps do not tell when readings came: the worker will go by its own clock"]
    if clock.watermark.delay > HISTORY:
        return [*lines, "these readings are a replay: each frame will come as soon as the next slot's readings do"]
    timed = {station: habit for station, habit in habits.items() if habit.lateness}
    return lines + _timing(clock, timed, reach * network.interval) if timed else too_short


def _timing(clock: DeliveryClock, habits: dict[str, Habit], reach: int) -> list[str]:
    offset = clock.watermark.delay
    late = {station: habit.typical() for station, habit in habits.items() if habit.typical() > clock.allowance}
    usual = [habit.typical() + offset for station, habit in habits.items() if station not in late]
    soonest, latest = max(*usual, 0, clock.grace), max(max(clock.allowance, clock.grace) + offset, 0)
    latest = min(latest, max(median_low(usual), 0) + clock.deadlines.max_wait)
    lines = [
        f"a slot's readings are usually in {_rough(max(median(usual), 0))} after its end",
        f"frames will come about {_rough(soonest)} after a slot's end, "
        f"and after {_rough(latest)} if readings are missing",
    ]
    if late:
        named = ", ".join(map(repr, sorted(late, key=late.__getitem__, reverse=True)[:_NAMED]))
        fate = "published in revisions" if max(late.values()) <= reach else "dead letters: see horizon and max_lateness"
        lines.append(
            f"{len(late)} of {len(habits)} stations, such as {named}, "
            f"are up to {_rough(max(late.values()) + offset)} late. "
            f"Nobody waits for them, and their readings will be {fate}"
        )
    return lines


def _rough(duration: float) -> str:
    units = (DAY, "d"), (HOUR, "h"), (MINUTE, "m")
    unit, letter = next((each for each in units if duration >= 2 * each[0]), (SECOND, "s"))
    return f"{duration / unit:.0f}{letter}"
