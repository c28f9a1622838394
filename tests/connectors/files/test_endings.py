"""Stamps that mark the end of their period."""

import pytest

from operators.basics.errors import InputError
from operators.basics.times import HOUR, parse_time
from tests.support.files import in_brief, read, read_table

SPRING, AUTUMN = "2023-03-26", "2023-10-29"
REST = list(range(4, 25))


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("day", "hours"),
    [
        (SPRING, [1, 3, *REST]),
        (SPRING, [1, 2, *REST]),
        (SPRING, list(range(1, 24))),
        (AUTUMN, [1, 2, 2, 3, *REST]),
        (AUTUMN, [1, 2, 3, 3, *REST]),
        (AUTUMN, list(range(1, 26))),
    ],
    ids=lambda each: str(each[:4]),
)
def test_each_way_to_number_the_hours_of_a_day_when_clocks_change(tmp_path, day, hours, step):
    rows = [f"{day},{hour},a,{at}" for at, hour in enumerate(hours)][::step]
    values = read_table(tmp_path, "\n".join(["date,hour,station,o3", *rows]), timezone="Europe/Warsaw", stamps="end")
    midnight = parse_time(f"{day}T00:00{'+01:00' if day == SPRING else '+02:00'}")
    assert {(parse_time(time) - midnight) / HOUR: value for (time, _, _), value in values.items()} == {
        at: at for at in range(len(hours))
    }


@pytest.mark.parametrize(
    ("stamps", "options"),
    [
        (["25 24:00", "26 24:00", "27 24:00"], {"timezone": "Europe/Warsaw"}),
        (["26T00:00+01:00", "27T00:00+02:00", "28T00:00+02:00"], {"stamps": "end"}),
    ],
)
def test_a_day_of_23_hours_begins_at_its_midnight(tmp_path, stamps, options):
    text = "time,station,o3\n" + "".join(f"2023-03-{stamp},a,{at}\n" for at, stamp in enumerate(stamps))
    assert in_brief(read_table(tmp_path, text, **options)) == {"24T23 a o3": 0, "25T23 a o3": 1, "26T22 a o3": 2}


def test_24_is_found_below_hundreds_of_stations(tmp_path):
    rows = [f"2023-03-14 {clock},s{station},5" for clock in ("23:30", "23:45", "24:00") for station in range(250)]
    values = read_table(tmp_path, "\n".join(["time,station,o3", *rows]))
    assert {time[11:16] for time, _, _ in values} == {"23:15", "23:30", "23:45"}


def test_a_file_without_a_midnight_is_read_like_its_fellows_or_refused(tmp_path):
    whole, part = tmp_path / "whole.csv", tmp_path / "part.csv"
    whole.write_text("time,station,o3\n2023-03-14 23:00,a,1\n2023-03-14 24:00,a,2")
    part.write_text("time,station,o3\n2023-03-15 01:00,a,3")
    expected = {"14T22 a o3": 1, "14T23 a o3": 2, "15T00 a o3": 3}
    assert in_brief(read(whole, part)[1]) == expected
    with pytest.raises(InputError, match="give --stamps end"):
        read(part, whole)
    assert in_brief(read(part, whole, stamps="end")[1]) == expected
