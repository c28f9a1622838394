"""Slots on a local clock, and finding that clock from readings."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from operators.assembly.alignment import infer_grid
from operators.basics.errors import InputError
from operators.basics.times import DAY, HOUR, MINUTE, format_time, parse_time
from operators.data.grid import Grid
from operators.data.readings import Readings

ZONES = ["Europe/London", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kathmandu", "Pacific/Apia", "-03:30"]


def readings_at(times):
    return [Readings.from_grid(np.array(times), np.ones((len(times), 1, 1)))]


def local(zone, step, count, hour=0):
    first = datetime(2024, 3, 20, hour, tzinfo=ZoneInfo(zone))
    return [parse_time(first + timedelta(milliseconds=step * k)) for k in range(count)]  # on the wall clock


@pytest.mark.parametrize("zone", ZONES[:-1])
def test_a_day_is_the_zones_calendar_date(zone):
    times = np.arange(parse_time("2011-01-01T00:07Z"), parse_time("2012-03-01T00:00Z"), 50 * MINUTE)
    dates = [datetime.fromtimestamp(time / 1000, UTC).astimezone(ZoneInfo(zone)).toordinal() for time in times]
    assert (Grid(DAY, zone).slots(times) + datetime(1970, 1, 1).toordinal()).tolist() == dates


@given(
    st.sampled_from(ZONES), st.sampled_from([10 * MINUTE, HOUR, 2 * HOUR, 3 * HOUR, DAY, 7 * DAY]), st.integers(0, 9)
)
def test_every_moment_lies_in_its_slot(zone, interval, tenths):
    grid = Grid(interval, zone, interval * tenths // 10)
    days = [parse_time(f"2017-{day}T00:00Z") for day in ("02-18", "03-25", "04-01", "09-30", "10-14", "10-28")]
    times = np.add.outer(days, np.arange(0, 2 * DAY, 15 * MINUTE)).ravel()
    slots = grid.slots(times)
    assert ((grid.starts(slots) <= times) & (times < grid.starts(slots + 1))).all()
    assert slots[::7].tolist() == [grid.slot(time) for time in times[::7].tolist()]


def test_naming_a_zone_changes_only_slots_that_it_moves():
    assert Grid(HOUR, "Europe/Warsaw").same_slots_as(Grid(HOUR))
    assert Grid(HOUR, "Asia/Kolkata").same_slots_as(Grid(HOUR, offset=30 * MINUTE))
    assert not Grid(DAY, "Europe/London").same_slots_as(Grid(DAY))
    with pytest.raises(InputError, match="shorter than the interval"):
        Grid(HOUR, offset=HOUR)


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize(
    ("zone", "step", "hour"),
    [
        ("Asia/Kolkata", HOUR, 0),
        ("Asia/Kathmandu", 10 * MINUTE, 0),
        ("Asia/Shanghai", DAY, 0),
        ("Europe/London", DAY, 0),
        ("Europe/London", DAY, 9),
        ("Australia/Adelaide", DAY, 0),
        ("Europe/Warsaw", 8 * HOUR, 0),
        ("UTC", 7 * DAY, 0),
    ],
)
def test_local_means_begin_the_slots_that_are_inferred_for_them(zone, step, hour, told):
    times = local(zone, step, 60, hour)
    grid = infer_grid(readings_at(times), step, zone if told else None)
    first = grid.slot(times[0])
    assert [format_time(grid.start(first + k)) for k in range(60)] == [format_time(time) for time in times]
    assert not told or grid.zone == zone


def test_samples_within_a_slot_do_not_move_it():
    assert infer_grid(readings_at(np.arange(50) * HOUR + 7 * MINUTE), HOUR, None) == Grid(HOUR)
    assert infer_grid(readings_at(np.arange(500) * HOUR), DAY, "Asia/Shanghai") == Grid(DAY, "Asia/Shanghai")
