"""Suspect values, excluded periods, merged ids and calms, in Python and in the commands. The data is simulated."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import airfill
from operators.quality.index_values import BREAKPOINTS, INDEX
from pipeline.cli.app import build_app

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STATIONS = {name: (50 + at / 100, 20.0) for at, name in enumerate("abcde")}
HOURS = pd.date_range("2024-03-01", periods=96, freq="h", tz="Europe/Warsaw", name="time")


@pytest.fixture
def wide():
    air = 30 + 15 * np.sin(np.arange(96) / 7)
    return pd.DataFrame(air[:, None] + np.random.default_rng(0).normal(size=(96, 5)), HOURS, list(STATIONS)).round(1)


def fill(readings, stations=STATIONS, **options):
    return airfill.fill(readings, stations, **{"channels": ["pm25"], "delay": 0, **options})


def run(folder, command, wide, *options, stations=STATIONS):
    rows = wide.melt(var_name="station", value_name="pm25", ignore_index=False).dropna()
    rows.join(pd.DataFrame(stations, ["latitude", "longitude"]).T, on="station").to_csv(folder / "in.csv")
    result = CliRunner().invoke(
        build_app(), [command, str(folder / "in.csv"), "--out", str(folder / "out.csv"), *map(str, options)]
    )
    assert result.exit_code == 0, result.output
    return pd.read_csv(folder / "out.csv"), result.output


@pytest.mark.parametrize("delay", [0, "all"])
def test_suspects_are_replaced_on_request(wide, delay):
    true, wide.iloc[80, 0] = wide.iloc[80, 0], 5000
    row = fill(wide, delay=delay, replace_suspects=True).long().query("raw == 5000").squeeze()
    assert (row["status"], row["reason"], row["value"]) == ("replaced", "spike", pytest.approx(true, abs=5))


def test_the_fault_list_can_be_given_back(wide, tmp_path):
    wide.iloc[80, 0] = 5000
    run(tmp_path, "fill", wide, "--faults", tmp_path / "faults.csv")
    from_file = run(tmp_path, "fill", wide, "--exclude", tmp_path / "faults.csv")[0]
    for table in (from_file, fill(wide, exclude=fill(wide).faults()).long()):
        excluded = table.query("reason == 'excluded'")
        assert excluded[["station", "status", "raw"]].to_numpy().tolist() == [["a", "replaced", 5000]]


def test_means_tell_of_suspects(wide, tmp_path):
    wide.iloc[80, 0] = 5000
    table, said = run(tmp_path, "means", wide, "--delay", 0)
    assert table["suspect_share"].max() == 0.0417
    assert "--replace-suspects" in said
    assert run(tmp_path, "means", wide, "--delay", 0, "--replace-suspects")[0]["filled"].max() < 50


def test_periods_as_a_spreadsheet_saves_them(wide, tmp_path):
    path = tmp_path / "periods.csv"
    path.write_text("\ufeffStation;From;To\na;2024-03-02;2024-03-02\n;;\nb;2024-03-04 20:00;\nzz;;\n")
    with pytest.warns(UserWarning, match="1 of the periods to exclude hold no reading.*zz"):
        replaced = fill(wide, exclude=path).status == "replaced"
    assert list(HOURS[replaced["a"]]) == list(HOURS[24:48])
    assert list(HOURS[replaced["b"]]) == list(HOURS[92:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs the columns"),
        ("station,from,to\na,03/02/2024,\n", "period 1: '03/02/2024' is not a time"),
        ("station,from,to\na,2024-03-03,2024-03-01\n", "must be later"),
        ("station,from,to\n,2024-03-03,\n", "names no station"),
    ],
)
def test_bad_periods_are_refused(wide, tmp_path, text, message):
    (tmp_path / "periods.csv").write_text(text)
    with pytest.raises(airfill.InputError, match=message):
        fill(wide, exclude=tmp_path / "periods.csv")


def test_a_renamed_station_is_noticed_and_merged(wide, tmp_path):
    wide.iloc[20:23, 0] = np.nan
    stations = {"old": STATIONS["a"], **STATIONS}
    split = wide.assign(old=wide["a"][:50], a=wide["a"][50:])
    with pytest.warns(UserWarning, match="id a follows old"):
        fill(split, stations)
    merged, whole = fill(split, stations, merge={"old": "a"}), fill(wide)
    pd.testing.assert_frame_equal(merged.long(), whole.long())
    pd.testing.assert_frame_equal(merged.values, whole.values.assign(old=whole.values["a"]))
    assert "--merge old=a" in run(tmp_path, "fill", split, stations=stations)[1]
    table = run(tmp_path, "fill", split, "--merge", "old=a", stations=stations)[0]
    assert (table.query("station == 'a'")["status"] == "measured").sum() == 93
    assert "old" not in set(table["station"])


def test_ids_side_by_side_get_no_warning_and_merge_with_one(wide):
    stations = STATIONS | {"b": STATIONS["a"]}
    fill(wide, stations)
    with pytest.warns(UserWarning, match="96 are left out"):
        assert fill(wide, stations, merge={"a": "b"}).values["a"].tolist() == wide["b"].tolist()
    for merge, message in [({"a": "b", "b": "a"}, "into itself"), ({"a": "z"}, "not among")]:
        with pytest.raises(airfill.InputError, match=message):
            fill(wide, merge=merge)


@pytest.mark.parametrize("breakpoints", BREAKPOINTS)
def test_an_index_is_told_from_whole_numbers_that_are_merely_high(wide, breakpoints):
    fill(wide.assign(c=1.6 * wide["c"]).round())
    with pytest.warns(UserWarning, match="PM2.5 of c looks like .*AQI"):
        fill(wide.assign(c=np.interp(wide["c"], breakpoints, INDEX).round()))


def test_calms_are_no_north_wind(wide):
    rows = pd.DataFrame({"wind_speed": wide.stack() / 10, "wind_direction": 150 + wide.stack()})
    rows = rows.rename_axis(["time", "station"])
    rows[rows.index.get_level_values("time").hour < 14] = 0
    rows.iloc[-1] = 3, 0
    filled = fill(rows, channels=None)
    directions = filled.long().query("channel == 'wind_direction'")
    assert (directions["reason"] == "calm").sum() == 4 * 14 * 5
    assert directions.iloc[-1][["value", "status"]].tolist() == [0, "measured"]
    assert filled.means().query("channel == 'wind_direction'")["filled"].between(160, 200).all()
    assert "calm" not in set(filled.faults()["reason"])


def test_a_capital_m_gets_a_warning(wide, tmp_path):
    assert "--max-gap 1M is read as 1min" in run(tmp_path, "fill", wide[:3], "--max-gap", "1M")[1]
