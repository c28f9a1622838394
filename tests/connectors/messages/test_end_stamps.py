import numpy as np
import pytest

from connectors.messages.stamps import EndStamps
from operators.basics.times import DAY, HOUR, MINUTE, format_time, parse_time
from operators.data.grid import Grid
from tests.support.messages import Read, message


def decoded_times(stamps):
    read = Read(*(message(time=stamp) for stamp in stamps), stamps="end")
    assert not read.rejected
    return np.array([parse_time(time) for _, time, _ in read.rows])


@pytest.mark.parametrize(
    ("stamp", "hour"),
    [
        ("2017-01-15T09:00:00Z", "08"),
        (1484470800, "08"),
        (1484470800.0, "08"),
        ("2017-01-15T08:05:00Z", "08"),
        ("2017-01-15T09:00:01Z", "09"),
        ("2017-01-15T24:00:00Z", "23"),
    ],
)
def test_a_reading_belongs_to_the_slot_in_which_its_period_ends(stamp, hour):
    assert format_time(decoded_times([stamp])[0]).startswith(f"2017-01-15T{hour}")


@pytest.mark.parametrize("stamp", ["1970-01-01T00:00:00Z", "2017-01-15T24:00:01Z", "9999-12-31T24:00Z"])
def test_ends_of_no_period(stamp):
    assert Read(message(time=stamp), stamps="end").reasons == ["bad_time"]


AUTUMN = parse_time("2024-10-25T00:00Z")
LONDON = Grid(DAY, "Europe/London")


@pytest.mark.parametrize(
    ("grid", "starts", "period"),
    [
        (Grid(HOUR), AUTUMN + HOUR * np.arange(5), [HOUR] * 5),
        (Grid(HOUR), AUTUMN + 5 * MINUTE * np.array([0, 1, 11, 12]), [5 * MINUTE] * 4),
        (Grid(HOUR), AUTUMN + MINUTE * np.array([0, 57, 58, 59]), [MINUTE] * 4),
        (Grid(HOUR), AUTUMN + MINUTE * np.array([40, 100]), [20 * MINUTE] * 2),
        (LONDON, LONDON.starts(LONDON.slot(AUTUMN) + np.arange(4)), [DAY, DAY, 25 * HOUR, DAY]),
    ],
)
def test_replayed_readings_stay_apart_and_in_their_slots(grid, starts, period):
    ends = EndStamps(grid, [starts[:1], starts[:0], starts[1:]]).of(starts)
    assert (ends - starts).tolist() == period
    times = decoded_times(map(format_time, ends))
    assert grid.slots(times).tolist() == grid.slots(starts).tolist() and len(set(times)) == len(starts)
