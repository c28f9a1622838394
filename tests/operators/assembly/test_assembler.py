from collections import defaultdict
from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from operators.assembly import assembler as assembler_module
from operators.assembly.assembler import Assembler
from operators.basics.times import HOUR
from operators.data.readings import Flag, Outcome
from operators.settings import Settings
from tests.support.streams import START, line_network, readings

FIRST = START // HOUR
USED, DUPLICATE, LATE, AHEAD, *_ = Outcome


def assembler(horizon=0, channels=("pm25",)):
    return Assembler(line_network(3, channels), Settings(horizon=horizon, max_blackout=2))


def closed_hours(slots, due):
    hours = []
    while (slot := slots.next_slot(FIRST + due)) is not None:
        hours.append(slots.close(slot)[-1].slot - FIRST)
    return hours


def test_a_cell_is_the_mean_of_its_readings_in_any_order():
    slots = assembler()
    slots.add(readings((0.5, 0, 30), (1.0, 0, 99), (0.0, 0, 10), (0.9, 1, -2)))
    np.testing.assert_array_equal(slots.close(FIRST)[0].values[:, 0], [20, -2, np.nan])


def test_a_repeat_counts_once_within_a_batch_and_across_batches():
    slots = assembler()
    assert slots.add(readings((0, 0, 10), (0, 0, 10), (0.5, 0, 40))).tolist() == [USED, DUPLICATE, USED]
    assert slots.add(readings((0.5, 0, 40))).tolist() == [DUPLICATE]
    assert slots.close(FIRST)[0].values[0, 0] == 25


def test_another_value_for_the_same_time_is_a_correction():
    slots = assembler()
    assert slots.add(readings((0, 0, 10), (0, 0, 12))).tolist() == [USED, USED]
    assert slots.close(FIRST)[0].values[0, 0] == 12


def test_the_correction_that_the_broker_received_last_wins_whichever_is_read_first():
    slots = assembler()
    slots.add(readings((0, 0, 12), (0, 0, 10)), received=np.array([2000, 1000]))
    assert slots.close(FIRST)[0].values[0, 0] == 12


def test_channels_may_come_in_separate_readings():
    slots = assembler(channels=("pm25", "pm10"))
    assert slots.add(readings((0, 0, 10, np.nan), (0, 0, np.nan, 15))).tolist() == [USED, USED]
    assert slots.close(FIRST)[0].values[0].tolist() == [10, 15]


def test_flagged_readings_stay_out_of_the_mean_unless_there_is_no_other():
    slots = assembler()
    batch = readings((0, 0, -999), (0.5, 0, 10), (0, 1, -999))
    slots.add(replace(batch, flags=np.where(batch.values < 0, Flag.SENTINEL, 0).astype(np.uint8)))
    observation = slots.close(FIRST)[0]
    assert observation.values[:2, 0].tolist() == [10, -999]
    assert observation.flags[:2, 0].tolist() == [Flag.NONE, Flag.SENTINEL]


def test_a_reading_is_taken_up_to_the_horizon_and_late_beyond_it():
    slots = assembler(horizon=2)
    slots.add(readings(*((hour, 0, 10) for hour in range(5))))
    closed_hours(slots, 4)
    assert slots.add(readings((1, 1, 7), (2, 1, 8))).tolist() == [LATE, USED]
    observations = slots.close(FIRST + 4)
    assert [each.slot - FIRST for each in observations] == [2, 3, 4]
    assert observations[0].values[:2, 0].tolist() == [10, 8]


def test_short_gaps_are_closed_slot_by_slot_and_very_long_ones_are_jumped():
    slots = assembler()
    year = 365 * 24
    slots.add(readings((0, 0, 1), (5, 0, 1), (year, 0, 1)))
    assert closed_hours(slots, year + 1) == [0, 1, 2, 3, 4, 5, 6, 7, year]


def test_closed_slots_are_released():
    slots = assembler(horizon=3)
    slots.add(readings(*((hour, 0, 10) for hour in range(100))))
    closed_hours(slots, 100)
    assert slots.buffer.size == 3


def test_readings_far_ahead_are_refused_once_too_much_is_held(monkeypatch):
    monkeypatch.setattr(assembler_module, "MAX_HELD_VALUES", 2)
    slots = assembler()
    slots.add(readings((0, 0, 1), (5000, 1, 1), (5001, 1, 1), (5002, 1, 1)))
    closed_hours(slots, 1)
    assert slots.add(readings((5003, 1, 1), (1, 0, 1))).tolist() == [AHEAD, USED]


ROWS = st.tuples(st.sampled_from([0, 0.25, 0.5, 1, 1.75]), st.integers(0, 2), st.integers(-2, 3))


@given(st.lists(st.lists(ROWS, min_size=1, max_size=12), min_size=1, max_size=6))
def test_assembly_agrees_with_a_plain_dictionary(batches):
    slots, known = assembler(), {}
    for batch in batches:
        expected = []
        for hour, station, value in batch:
            expected.append(DUPLICATE if known.get((hour, station)) == value else USED)
            known[hour, station] = value
        assert slots.add(readings(*batch)).tolist() == expected
    cells = defaultdict(list)
    for (hour, station), value in known.items():
        cells[int(hour), station].append(value)
    for hour in (0, 1):
        means = [np.mean(cells.get((hour, station), np.nan)) for station in range(3)]
        np.testing.assert_allclose(slots.close(FIRST + hour)[0].values[:, 0], means)
