"""A refusal names the columns that were chosen, and each option that it spells out works."""

import pytest

from operators.basics.errors import InputError
from tests.support.files import advised, in_brief, read, read_table

TIMES = [f"2023-03-14T{hour:02}:00Z" for hour in range(4)]


def doubled(header, row):
    return "\n".join([header, *(row(time, at, twin) for at, time in enumerate(TIMES) for twin in (0, 1))])


HOURS = ",".join(f"x{hour}" for hour in range(24))
REFUSED = {
    "a column of text tells values apart": (
        doubled("time,site,inlet,level", lambda time, at, twin: f"{time},a,{'AB'[twin]},{at * 3 + twin}.5"),
        "They differ in 'inlet'",
    ),
    "a column of numbers does": (
        doubled("time,site,mast,o3", lambda time, at, twin: f"{time},a,{2 + 48 * twin},{at * 3 + twin}.5"),
        "They differ in 'mast'",
    ),
    "stations across": (
        doubled("time,kind,a,b", lambda time, at, twin: f"{time},{'AB'[twin]},{at + twin}.5,{twin}.25"),
        "They differ in 'kind'",
    ),
    "an hour by another name": (
        "date,site,k,o3\n" + "".join(f"2023-03-14,a,{hour},{hour}.5\n" for hour in range(4)),
        "--time-columns 'date,k'",
    ),
    "quantities take turns, a second apart": (
        doubled(
            "time,site,topic,value", lambda time, at, twin: f"{time[:-1]}:0{twin}Z,a,{'AB'[twin]},{at + twin * 50}"
        ),
        "'topic' changes from one reading to the next",
    ),
    "a code beside a column per hour": (
        f"date,site,area,what,{HOURS.replace('x', 'h')}\n2023-03-14,a,8,7{',5' * 24}\n2023-03-14,a,8,9{',6' * 24}",
        "--rename 'what=channel'",
    ),
    "nothing does": (
        doubled("time,site,o3", lambda time, at, twin: f"{time},a,{at + twin}"),
        "time from 'time'; station from 'site'; values from 'o3'.*No column tells them apart",
    ),
    "several may be the value": (
        f"time,site,parameter,low,high\n{TIMES[0]},a,o3,1,2\n{TIMES[0]},a,no2,3,4",
        "any of 'low', 'high'",
    ),
    "two spellings of a channel": (f"time,site,PM2.5,pm25\n{TIMES[0]},a,1,2", "two columns are named"),
    "hours or channels": (f"date,site,{HOURS}\n2023-03-14,a{',5' * 24}", "may be the hours of a day"),
    "digits or epoch": ("time,site,o3\n2303140800,a,1\n2303140900,a,2\n2303141000,a,3", "in two ways"),
    "the year first": ("time,site,o3\n23/03/14 08:00,a,1\n23/03/15 08:00,a,2", "the year first"),
    "day or month": ("when,site,o3\n01/02/2023,a,1", "time from 'when'"),
    "a decimal mark": (f"time;site;o3\n{TIMES[0]};a;1,234", "values from 'o3'"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_each_piece_of_advice_works(tmp_path, case):
    text, message = REFUSED[case]
    with pytest.raises(InputError, match=f"(?s){message}") as refusal:
        read_table(tmp_path, text)
    assert advised(refusal.value)
    for options in advised(refusal.value):
        assert read_table(tmp_path, text, **options), options


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"only": ["inlet=B"]}, {"a level": 1.5}),
        ({"prefer": ["inlet"]}, {"a level": 0.5}),
        ({"conflicts": "average"}, {"a level": 1}),
        ({"rename": ["inlet=channel"]}, {"a a": 0.5, "a b": 1.5}),
        ({"station_id": "{site}-{inlet}"}, {"a-A level": 0.5, "a-B level": 1.5}),
    ],
)
def test_what_each_way_out_of_a_conflict_gives(tmp_path, options, expected):
    values = in_brief(read_table(tmp_path, REFUSED["a column of text tells values apart"][0], **options))
    assert {key[6:]: value for key, value in values.items() if key.startswith("14T00")} == expected


def test_one_doubled_station_among_many_is_no_stray(tmp_path):
    rows = [f"2023-03-14T{hour:02}:00Z,s{station},A,5" for hour in range(12) for station in range(40)]
    rows += [f"2023-03-14T{hour:02}:00Z,s7,B,9" for hour in range(12)]
    with pytest.raises(InputError, match=r"o3 of 's7'.*'inlet'"):
        read_table(tmp_path, "\n".join(["time,station,inlet,o3", *rows]))


def test_files_that_conflict_are_both_named(tmp_path):
    for name, value in (("o3.csv", 5), ("no2.csv", 9)):
        (tmp_path / name).write_text("time,a,b\n" + "".join(f"{time},{value},{value}\n" for time in TIMES))
    with pytest.raises(InputError, match=r"no2.csv, line \d has 9, and .*o3.csv, line \d has 5"):
        read(tmp_path)


def test_parts_that_run_together_into_one_id_are_refused(tmp_path):
    text = f"time,county,site,o3\n{TIMES[0]},1,11,5\n{TIMES[1]},11,1,7"
    with pytest.raises(InputError, match="both make the id '111'") as refusal:
        read_table(tmp_path, text, station_id="{county}{site}")
    assert in_brief(read_table(tmp_path, text, **advised(refusal.value)[0])) == {"14T00 1-11 o3": 5, "14T01 11-1 o3": 7}


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (f"{TIMES[0]},a,5", "name its 3 columns, as in --header", {"header": "time,station,o3"}),
        (f"time,who,o3\n{TIMES[0]},a,5", r"time from 'time'.*--rename 'ITS NAME=station'", {"rename": ["who=station"]}),
        ("w,site,o3\n73-2023,a,5", "--time-columns.*--time-format", {"time_columns": "w", "time_format": "%j-%Y"}),
        ("time,site,o3\n73-2023,a,5", "time from 'time'.*--time-format", {"time_format": "%j-%Y"}),
        (
            f"time,site,channel,value,unit\n{TIMES[0]},a,o3,5,ppb\n{TIMES[1]},a,o3,9,ug/m3",
            "--only 'COLUMN=UNIT'",
            {"only": ["unit=ppb"]},
        ),
    ],
)
def test_advice_that_the_user_completes_works(tmp_path, text, message, options):
    with pytest.raises(InputError, match=message):
        read_table(tmp_path, text)
    assert in_brief(read_table(tmp_path, text, **options)) == {"14T00 a o3": 5}
