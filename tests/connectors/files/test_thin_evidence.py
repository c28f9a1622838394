"""What the user or the file states beats a guess, and on thin evidence a reading is kept."""

import pytest

from operators.basics.errors import InputError
from operators.data.readings import Flag
from tests.support.files import in_brief, read, read_table

PAIR = {"14T08 a pm25": 5, "14T09 a pm25": 7}
READINGS = "time,station,pm25\n2023-03-14T08:00Z,a,5\n2023-03-14T09:00Z,a,7\n"


def marked(folder, column, first, second, **options):
    text = f"time,station,pm25,{column}\n2023-03-14T08:00Z,a,5,{first}\n2023-03-14T09:00Z,a,7,{second}"
    return in_brief(read_table(folder, text, **options))


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("smoke_flag", 0, 1),
        ("HolidayFlag", "false", "true"),
        ("pm25_exceedance_flag", 0, 1),
        ("traffic_status", "good", "bad"),
        ("remarks", "", "calibration due next week"),
        ("comment", "ok", "windy"),
        ("comments", "", "replaced the filter"),
        ("status", "", "filled with water"),
    ],
)
def test_a_mark_of_something_else_costs_no_value(tmp_path, column, first, second):
    assert marked(tmp_path, column, first, second) == PAIR


@pytest.mark.parametrize(
    ("column", "first", "second", "options"),
    [
        ("flag", 0, 1, {}),
        ("pm25_flag", 0, 1, {}),
        ("error_flag", 0, 1, {}),
        ("instrument_status", "", "Calibration in progress", {}),
        ("remarks", "", "calibration", {}),
        ("remarks", "", "Invalid: power cut", {}),
        ("smoke_flag", 0, 1, {"valid_codes": "0"}),
        ("smoke_flag", 0, 1, {"rename": ["smoke_flag=flag"]}),
    ],
)
def test_a_verdict_counts(tmp_path, column, first, second, options):
    assert marked(tmp_path, column, first, second, **options) == PAIR | {"14T09 a pm25": (7, Flag.INVALID)}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (",a\n2023-03-14 08:00,5\n2023-03-14 09:00,7", {"channels": "pm25"}),
        (",station,pm25\n2023-03-14 08:00,a,5\n2023-03-14 09:00,a,7", {}),
        (",,pm25\na,2023-03-14 08:00,5\na,2023-03-14 09:00,7", {}),
        ("time station pm25\n2023-03-14T08:00Z;a;5\n2023-03-14T09:00Z;a;7", {}),
        ("Tarih,a\n,PM2.5\n2023-03-14 08:00,5\n2023-03-14 09:00,7", {}),
        ("aika,a_pm25\n2023-03-14 07:00,\n2023-03-14 08:00,5\n2023-03-14 09:00,7", {}),
        ("device id,ff01\ntime,pm25\n2023-03-14 08:00,5\n2023-03-14 09:00,7", {"station": "a"}),
        ("time,station,x,y\n2023-03-14 08:00,a,5,\n2023-03-14 09:00,a,,7", {"rename": ["x=pm25", "y=pm25"]}),
        ("time,station,pm25,y\n2023-03-14 08:00,a,5,\n2023-03-14 09:00,a,,7", {"rename": ["y=pm25"]}),
    ],
)
def test_unusual_headers(tmp_path, text, options):
    assert in_brief(read_table(tmp_path, text, ["a", "b"], **options)) == PAIR


def test_joined_columns_that_overlap_further_down_conflict(tmp_path):
    rows = [f"{1678780800 + 3600 * at},a,{at % 7},{'' if at < 250 else 50}" for at in range(300)]
    with pytest.raises(InputError, match="50 values differ"):
        read_table(tmp_path, "\n".join(["time,station,x,y", *rows]), rename=["x=pm25", "y=pm25"])


def test_options_without_effect_are_named(tmp_path, capsys):
    assert in_brief(read_table(tmp_path, READINGS, station="b", timezone="Asia/Tokyo")) == PAIR
    said = capsys.readouterr().err
    assert "--station 'b' had no effect" in said and "--timezone Asia/Tokyo moved none" in said


@pytest.mark.parametrize(
    ("first", "options", "noted"), [(1, {}, True), (0, {}, False), (1, {"stamps": "start"}, False)]
)
def test_days_that_run_to_midnight_get_a_note(tmp_path, capsys, first, options, noted):
    rows = [f"2023-03-{14 + hour // 24} {hour % 24:02}:00,a,{hour % 7}" for hour in range(first, 49)]
    read_table(tmp_path, "\n".join(["time,station,pm25", *rows]), **options)
    assert ("--stamps end" in capsys.readouterr().err) == noted


def with_list(folder, listing, readings=READINGS):
    (folder / "list.csv").write_text(listing)
    (folder / "readings.csv").write_text(readings)
    return read(folder / "readings.csv", stations=folder / "list.csv")


@pytest.mark.parametrize("bad", ["z,50,1900", "z,0,0", "z,50,19\nz,51,19", "z,north,19"])
def test_a_bad_row_refuses_a_list_only_if_readings_use_it(tmp_path, bad):
    listing = f"station,lat,lon\na,50,19\n{bad}\n"
    source, values = with_list(tmp_path, listing)
    assert (source.network.stations, in_brief(values)) == (("a",), PAIR)
    with pytest.raises(InputError, match=r"list.csv, line [34]"):
        with_list(tmp_path, listing, READINGS + "2023-03-14T09:00Z,z,7\n")


@pytest.mark.parametrize("readings", [READINGS, "time,a_pm25\n2023-03-14T08:00Z,5\n2023-03-14T09:00Z,7\n"])
@pytest.mark.parametrize("header", ["station_name,kennung", "ort,kennung"])
def test_a_lists_ids_are_those_that_the_readings_use(tmp_path, header, readings):
    source, values = with_list(tmp_path, f"{header},lat,lon\nHall,a,50,19\nHall,b,50.1,19\n", readings)
    assert (source.network.stations, in_brief(values)) == (("a", "b"), PAIR)


def test_a_lists_own_ids_stay_where_the_readings_have_names_too(tmp_path):
    readings = READINGS.replace("station,", "station,kennung,").replace(",a,", ",Hall,a,")
    _, values = with_list(tmp_path, "station,name,lat,lon\na,Hall,50,19\nb,Mill,50.1,19\n", readings)
    assert in_brief(values) == PAIR


def test_ids_that_a_data_frame_wrote_as_floats(tmp_path):
    _, values = with_list(tmp_path, "station,lat,lon\n101,50,19\n", READINGS.replace(",a,", ",101.0,"))
    assert in_brief(values) == {"14T08 101 pm25": 5, "14T09 101 pm25": 7}
