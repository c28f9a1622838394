"""Arguments and labels in Python's own types. The data is simulated."""

from datetime import timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

import airfill
from pipeline.terminal import console

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STATIONS = {101: (50.0, 20.0), 102: (50.01, 20.0), 103: (50.02, 20.0)}
HOURS = pd.date_range("2017-03-25 20:00", periods=12, freq="h", name="time")
WIDE = pd.DataFrame(20 + np.random.default_rng(0).random((12, 3)), HOURS, list(STATIONS))
WIDE.iloc[3:5, 0] = WIDE.iloc[7:10, 1] = np.nan
LONG = WIDE.melt(var_name="station", value_name="pm25", ignore_index=False).reset_index()


def fill(readings=WIDE, stations=STATIONS, **options):
    return airfill.fill(readings, stations, **{"delay": 0, **options})


@pytest.mark.parametrize(
    ("name", "given", "text"),
    [
        ("max_gap", 2, "2h"),
        ("max_gap", 0, "0s"),
        ("max_gap", np.timedelta64(2, "h"), "2h"),
        ("interval", timedelta(hours=2), "2h"),
        ("interval", HOURS.freq, "1h"),
        ("delay", pd.Timedelta("2h"), 2),
        ("zone", ZoneInfo("Asia/Tokyo"), "Asia/Tokyo"),
        ("timezone", timezone(timedelta(hours=-5)), "-05:00"),
        ("units", "ug/m3", {"value": "ug/m3"}),
    ],
)
def test_an_argument_means_what_its_text_does(name, given, text):
    pd.testing.assert_frame_equal(fill(**{name: given}).long(), fill(**{name: text}).long())


@pytest.mark.parametrize(
    "options", [{"max_gap": -1}, {"max_gap": [6]}, {"interval": pd.offsets.MonthEnd()}, {"zone": 1}]
)
def test_other_types_are_refused_by_name(options):
    with pytest.raises(airfill.InputError, match=next(iter(options))):
        fill(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Asia/Tokyo"}, "no effect.*zone='Asia/Tokyo'"),
        ({"network": "city"}, "no effect"),
        ({"max_gap": "1M"}, "not as calendar months"),
        ({"interval": 3600}, "seconds, which is 1h"),
    ],
)
def test_an_idle_or_doubtful_option_gets_a_warning(options, message):
    with pytest.warns(UserWarning, match=message):
        fill(WIDE.tz_localize("UTC"), **options)


@pytest.mark.parametrize("kind", ["int64", "int16", "float64", "category", "str"])
def test_results_keep_the_type_of_the_labels(kind):
    readings = LONG.astype({"station": kind})
    filled = fill(readings, {f"0{label}": place for label, place in STATIONS.items()})
    for table in (filled.long(), filled.means()):
        assert table["station"].dtype == readings["station"].dtype
        assert set(table["station"]) == set(readings["station"])
    assert filled.faults().empty


def test_labels_in_polars_and_beside_places():
    readings = pl.from_pandas(LONG).cast({"station": pl.Int32})
    assert fill(readings).long()["station"].dtype == fill(readings).faults()["station"].dtype == pl.Int32
    places = {"school": (50.005, 20.0)}
    assert fill(places=places).long()["station"][:4].tolist() == [101, 102, 103, "school"]
    assert fill(readings, places=places).long()["station"][:4].to_list() == ["101", "102", "103", "school"]


def test_one_site_has_a_column_per_channel_or_a_row_per_value():
    site, roof = WIDE.set_axis(["pm25", "pm10", "noise"], axis=1), {"roof": (50, 20)}
    filled = fill(site, roof)
    assert filled.values.notna().all().all()
    assert set(filled.long()["station"]) == {"roof"}
    rows = site.melt(var_name="channel", ignore_index=False).dropna()
    assert len(fill(rows, roof, add_rows=True).values.dropna()) == site.size
    assert fill(site.dropna(), roof, add_rows=True).values.shape == site.shape
    with pytest.raises(airfill.InputError, match="no place for"):
        fill(WIDE, roof)


def test_a_row_at_the_hour_that_the_clock_skips_may_be_empty():
    readings = WIDE.copy()
    with pytest.raises(airfill.InputError, match="never showed"):
        fill(readings, timezone="Europe/Warsaw")
    readings.loc["2017-03-26 02:00"] = np.nan
    filled = fill(readings, timezone="Europe/Warsaw")
    assert set(filled.status.loc["2017-03-26 02:00"]) == {"missing"}
    pd.testing.assert_series_equal(filled.values[103], readings[103])


def test_a_notebook_sees_progress(monkeypatch, capsys):
    monkeypatch.setattr(console._console, "is_jupyter", True)
    monkeypatch.setattr(console, "QUIET_SECONDS", 0)
    fill()
    assert "\rFilling: 50%" in capsys.readouterr().err
