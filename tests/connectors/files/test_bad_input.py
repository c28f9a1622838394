"""What cannot be read is refused or reported with its place, and never guessed."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.files.stations import read_edges, read_stations
from operators.basics.errors import InputError
from tests.support.files import read, read_text

HEADER = "time,station,pm25\n"
ROW = "2024-01-13T23:00:00Z,001,12\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no usable readings"),
        ("a,b\n1,2\n", "no header with a time column"),
        (HEADER + "01/02/2024 10:00,001,5\n", "line 2: '01/02/2024 10:00'.*--date-order"),
        ("time;station;pm25\n2024-01-13;001;1,234\n", "line 2: '1,234'.*--decimal"),
        (HEADER + ROW.replace("12", '"12') + ROW * 3, "line 2: a quote opens"),
        ("time,station,pm25,pm25\n2024-01-13,001,1,2\n", "two columns are named 'pm25'"),
        ("time,station,pm25,PM2.5\n2024-01-13,001,1,2\n", "two columns are named"),
        ("time,pm25\n2024-01-13,1\n", "no station column.*--station"),
        (
            "time,station,channel,value,unit\n2024-01-13,001,o3,1,ppb\n2024-01-14,001,o3,2,ug/m3\n",
            "no certain conversion",
        ),
        (gzip.compress((HEADER + ROW * 99).encode(), mtime=0)[:-12], "incomplete gzip"),
        ("time,station,pm25\n2024-01-13,Łódź,1".encode() + b"\xff\n", "UTF-8 with stray bytes"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (b"PAR1 cut short", "not a readable Parquet"),
        (b"\x89PNG\r\x00\x00\x01 and other bytes", "is not text"),
        ('{"results": [\n{"time": ', "line 2 is not valid JSON"),
        ("[{" + '"a":{' * 50 + "}" * 51 + "]", "nested at most 16"),
        (HEADER + "x" * 5_000_000, "line 2 is over 4 MiB"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_refusal_names_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, text)


def test_one_date_or_number_anywhere_in_the_file_settles_the_others(tmp_path):
    values = read_text(tmp_path, "time;station;pm25\n01/02/2024;001;1,234\n13/02/2024;001;2,5\n")
    assert values == {("2024-02-01T00:00:00Z", "001", "pm25"): 1.234, ("2024-02-13T00:00:00Z", "001", "pm25"): 2.5}


def test_a_leading_zero_is_never_a_thousand(tmp_path):
    assert list(read_text(tmp_path, "time;station;pm25\n2024-01-13;001;0,739\n").values()) == [0.739]


def test_bad_rows_are_reported_by_line_and_cost_nothing_else(tmp_path, capsys):
    rows = ["soon,001,1,2", "2024-03-31 01:00,007,1,2", "2024-03-31 01:00,001,high,2", "2024-03-31 02:30,001,1,2"]
    rows += ["2024-03-31 04:00,001,1,5,2", "2124-01-01,001,1,2", "2024-03-31 05:00,001,inf,3"]
    log = tmp_path / "bad.csv"
    values = read_text(tmp_path, "\n".join(["time,station,pm25,pm10", *rows]), timezone="Europe/Warsaw", bad_rows=log)
    assert values == {("2024-03-31T00:00:00Z", "001", "pm10"): 2, ("2024-03-31T03:00:00Z", "001", "pm10"): 3}
    assert sorted(int(line.split(",")[1]) for line in log.read_text().splitlines()[1:]) == list(range(2, 9))
    report = capsys.readouterr().err
    assert "line 3: '007'" in report
    assert "Skipped 2 with a value that is not a number" in report


def test_a_missing_time_zone_and_missing_coordinates_are_named(tmp_path, capsys):
    (tmp_path / "readings.csv").write_text(HEADER + ROW.replace("Z", ""))
    source, _ = read(tmp_path / "readings.csv")
    assert "give --timezone" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"no coordinates for station '001'\. Give --stations"):
        source.collection.coordinates()


def test_differing_values_for_one_moment_are_averaged_and_reported(tmp_path, capsys):
    assert list(read_text(tmp_path, HEADER + ROW + ROW + ROW.replace(",12", ",16")).values()) == [14]
    assert "1 values differed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,0,0", "0, 0"),
        ("b,91,20", "no place"),
        ("b,,", "no place"),
        ("a,51,20", "already on line 2"),
        (",50,20", "needs an id"),
        ("b,50,1,19,9", "more cells"),
    ],
)
def test_a_bad_station_is_refused_by_line(tmp_path, row, message):
    (tmp_path / "stations.csv").write_text(f"station,latitude,longitude\na,50,19\n{row}\n")
    with pytest.raises(InputError, match=f"stations.csv, line 3.*{message}"):
        read_stations(tmp_path / "stations.csv")


def test_stations_and_edges_as_a_spreadsheet_saves_them(tmp_path):
    (tmp_path / "stations.csv").write_text("Our sites\n\nLon;Name;ID;Lat\n19,950;Rynek;001;50,061\n", encoding="utf-16")
    stations, coordinates = read_stations(tmp_path / "stations.csv")
    assert (stations, coordinates.tolist()) == (("001",), [[50.061, 19.95]])
    (tmp_path / "edges.csv").write_text("From;To;Weight\na;b;0,5\nb;c;\n")
    assert read_edges(tmp_path / "edges.csv") == (("a", "b", 0.5), ("b", "c", 1))


def test_a_cell_of_a_hundred_thousand_digits_and_a_letter_is_no_number(tmp_path):
    rows = (ROW.replace("T23", f"T{hour}") for hour in (20, 21, 22))
    values = read_text(tmp_path, HEADER + "".join(rows) + ROW.replace("12", "9" * 100_000 + "x"))
    assert list(values.values()) == [12] * 3


SEEDS = [
    (HEADER + ROW * 3).encode(),
    b"Site,,x\nLatitude,,50\nLongitude,,19\nDate;Time;Ozone;Status\n13/01/2024;24:00;1,5;V ugm-3\n".replace(
        b",,", b";;"
    ),
    b'{"station":"001","time":1705186800,"values":{"pm25":1.5}}\n' * 2,
    b"time,location,parameter,value,unit,lat,lon,valid\n2024-01-13 10:00+01:00,a,no2,3,ppb,50,19,1\n",
]
PIECES = st.sampled_from(
    [*(bytes([each]) for each in b',;"\n\r\t\0\xff{}[]:-+/ 9'), b"", b"1e999", b"9" * 5000, b"time", b"null"]
)


@settings(max_examples=400)
@given(
    st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 130), st.integers(0, 6), PIECES), min_size=1, max_size=4)
)
def test_a_mangled_file_is_read_or_refused_but_never_crashes(tmp_path, content, edits):
    for at, length, piece in edits:
        content = content[:at] + piece + content[at + length :]
    (tmp_path / "mangled").write_bytes(content)
    try:
        _, values = read(tmp_path / "mangled")
    except InputError as error:
        assert len(str(error)) < 1000
    else:
        assert values
