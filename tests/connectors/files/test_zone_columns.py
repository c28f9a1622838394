import pytest

from tests.support.files import read_table


def table(column, zones, time="time"):
    rows = (
        f"2024-07-01 12:00,{station},{zone},{value}" for station, zone, value in zip("ab", zones, (5, 7), strict=True)
    )
    return "\n".join([f"{time},station,{column},pm25", *rows]) + "\n"


@pytest.mark.parametrize(
    "column, zones",
    [
        ("utc_offset", ("+02:00", "-04:00")),
        ("GMT Offset", ("2", "-4")),
        ("tz", ("+0200", "UTC-4")),
        ("Time Zone", ("Europe/Warsaw", "America/New_York")),
    ],
)
def test_each_row_s_time_is_in_its_own_zone(tmp_path, column, zones):
    expected = {("2024-07-01T10:00:00Z", "a", "pm25"): 5, ("2024-07-01T16:00:00Z", "b", "pm25"): 7}
    assert read_table(tmp_path, table(column, zones), interval="1h") == expected


@pytest.mark.parametrize("time, options", [("time_utc", {}), ("time", {"timezone": "UTC"})])
def test_a_zone_that_the_header_or_the_user_states_comes_first(tmp_path, time, options):
    values = read_table(tmp_path, table("utc_offset", ("2", "-4"), time), interval="1h", **options)
    assert {time for time, _, _ in values} == {"2024-07-01T12:00:00Z"}


def test_offsets_tell_the_repeated_hour_apart_and_a_row_without_one_is_not_guessed(tmp_path):
    text = """
        time,station,utc_offset,pm25
        2024-10-27 02:00,a,+01:00,2
        2024-10-27 02:00,a,+02:00,1
        2024-10-27 03:00,a,+01:00,3
        2024-10-27 04:00,a,,4
    """
    assert read_table(tmp_path, text) == {(f"2024-10-27T0{hour}:00:00Z", "a", "pm25"): hour + 1 for hour in range(3)}
