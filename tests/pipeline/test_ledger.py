"""Every value that goes in is in a measured cell, or is counted under one reason that the user is told."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import airfill
from pipeline.files.options import InputOptions
from pipeline.files.source import open_source
from pipeline.filling.options import FillOptions
from pipeline.filling.run import fill_source

PLACES = {name: (50 + at / 100, 19.9) for at, name in enumerate("abc")}


def table_of(slots, step="h"):
    rng = np.random.default_rng(0)
    values = 30 + 10 * np.sin(np.arange(slots) / 5)[:, None] + rng.normal(size=(slots, 3))
    return pd.DataFrame(values.round(2), pd.date_range("2024-03-01", periods=slots, freq=step, tz="UTC"), [*PLACES])


def filled_file(folder, text, fill=None, **options):
    """The ledger, and how many cells of each station are measured."""
    (folder / "readings.csv").write_text(text)
    (folder / "s.csv").write_text("station,lat,lon\n" + "".join(f"{k},{y},{x}\n" for k, (y, x) in PLACES.items()))
    with open_source(InputOptions([folder / "readings.csv"], stations=folder / "s.csv", **options)) as source:
        filled = fill_source(source, fill or FillOptions())
        cells = sum((frames[0].status == 0).sum(axis=1) for frames in filled.slots)
    return filled.ledger, dict(zip(PLACES, cells.tolist(), strict=True))


def random_rows(rng):
    """Each station has a pace of its own, and one is not listed."""
    rows = []
    for station in "abcx":
        minutes = np.arange(0, 3 * 1440, rng.choice([20, 60, 60, 180, 1440]))
        for channel in ("pm25", "no2"):
            kept = minutes[rng.random(len(minutes)) < rng.choice([0.6, 1])]
            values = np.where(rng.random(len(kept)) < 0.05, -999, rng.normal(30, 3, len(kept)).round(2))
            rows += [(minute, station, channel, value) for minute, value in zip(kept, values, strict=True)]
    rows = pd.DataFrame(rows, columns=["time", "station", "channel", "value"])
    return rows.assign(time=pd.Timestamp("2024-03-01", tz="UTC") + pd.to_timedelta(rows["time"], unit="min"))


@pytest.mark.parametrize("seed", range(12))
def test_the_sum_holds_for_random_layouts_and_paces(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows = random_rows(rng)
    if seed % 3 == 0:
        table = rows.assign(flag=rng.choice(["valid", "invalid"], len(rows), p=[0.9, 0.1]))
    elif seed % 3 == 1:
        table = rows.pivot(index=["time", "station"], columns="channel", values="value").reset_index()
    else:
        names = rows["station"] + "_" + rows["channel"]
        table = rows.assign(name=names).pivot(index="time", columns="name", values="value").reset_index()
    undated = table.tail(2).assign(time="soon")
    table = pd.concat([table, table.sample(5 * (seed % 2), random_state=seed)])
    fill = FillOptions(delay=[0, 3, "all", 0][seed % 4])
    ledger, cells = filled_file(tmp_path, pd.concat([table, undated]).to_csv(index=False), fill, interval="1h")

    counts = ledger.table().to_pandas()
    numbers = table.select_dtypes("number").notna()
    given = numbers.sum(axis=1).groupby(table["station"].values) if "station" in table else None
    given = given or numbers.sum().groupby(lambda name: name[0])
    assert counts.groupby("station")["count"].sum().to_dict() == given.sum().to_dict()
    by_outcome = Counter(counts.groupby("outcome")["count"].sum().to_dict())
    assert by_outcome["bad_row"] == undated.select_dtypes("number").count().sum()
    assert by_outcome["unlisted_station"] == given.sum()["x"]
    assert not by_outcome["unpublished"]
    measured = counts.query("outcome == 'measured'").groupby("station")["count"].sum()
    for station, count in cells.items():
        several = rows.query("station == @station")["time"].dt.minute.any()
        assert count <= measured.get(station, 0) <= count * (3 if several else 1)


def test_a_sampler_keeps_its_days_with_a_note():
    table = table_of(40, "D")
    table.loc[np.arange(40) % 3 > 0, "a"] = np.nan
    with pytest.warns(UserWarning, match="'a' never had readings in two slots running"):
        filled = airfill.fill(table, PLACES)
    assert (filled.status["a"] == "measured").sum() == 14


def test_a_stated_period_beats_the_guess(tmp_path):
    table = table_of(120)
    table.loc[np.arange(120) % 6 > 0, "a"] = np.nan
    ledger, cells = filled_file(tmp_path, table.to_csv())
    assert cells["a"] == 0
    first, result, total, reason = ledger.around("Wrote it.").splitlines()
    assert first.startswith("Warning: nothing is measured of value at 'a' (longer_mean)")
    assert (result, total) == ("Wrote it.", "Of 260 values that went in, 240 are in measured cells. The others:")
    assert reason.startswith("  20 longer_mean ('a' 20)") and "--spot-readings" in reason
    ledger, cells = filled_file(tmp_path, table.to_csv(), period="1h")
    assert (cells["a"], ledger.warnings()) == (20, [])


def test_python_warns_of_a_station_that_loses_much_and_counts_it():
    table = table_of(60)
    table.iloc[:30, 1] = -500
    with pytest.warns(UserWarning, match=r"many values are not measured of pm25 at 'b' \(50%\) \(impossible\)"):
        filled = airfill.fill(table, PLACES, channels=["pm25"], units={"pm25": "ug/m3"})
    rows = filled.ledger()[["station", "outcome", "count"]].to_numpy().tolist()
    assert rows == [["a", "measured", 60], ["b", "measured", 30], ["b", "impossible", 30], ["c", "measured", 60]]


def test_a_frames_repeats_are_counted_and_cost_no_warning():
    rows = table_of(10).rename_axis("time").reset_index().melt("time", var_name="station", value_name="pm25")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        counts = airfill.fill(pd.concat([rows, rows[:4]]), PLACES).ledger()
    assert counts.groupby("outcome")["count"].sum().to_dict() == {"measured": 30, "repeated": 4}


def test_a_network_with_nothing_measured_says_why_first_also_in_the_report(tmp_path):
    text = table_of(5).assign(flag="invalid").to_csv()
    ledger, _ = filled_file(tmp_path, text, FillOptions(report=tmp_path / "report.html"))
    assert ledger.around("Wrote it.").startswith("Warning: nothing at all is measured (invalid)")
    assert "nothing at all is measured" in (tmp_path / "report.html").read_text()


def test_means_that_a_file_states_as_too_long_are_counted(tmp_path):
    rows = [f"2024-03-01T0{hour}:00Z,a,1h,{hour + 5}\n" for hour in range(4)] + ["2024-03-01T00:00Z,b,24h,9\n"]
    ledger, _ = filled_file(tmp_path, "time,station,averaging_period,pm25\n" + "".join(rows))
    assert ledger.lines()[1].startswith("  1 stated_longer_mean ('b' 1)")
    assert "Nothing is measured at 'c': the files hold no values" in ledger.around("")


@pytest.mark.parametrize("step", ["MS", "ME", "QS", "YS"])
def test_calendar_months_are_refused_in_frames_and_files(tmp_path, step):
    table = table_of(6, step)
    with pytest.raises(airfill.InputError, match="calendar month"):
        airfill.fill(table, PLACES)
    with pytest.raises(airfill.InputError, match="calendar month"):
        filled_file(tmp_path, table.to_csv())


def test_a_days_sample_each_month_is_read_when_that_is_stated(tmp_path):
    assert filled_file(tmp_path, table_of(3, "MS").to_csv(), period="24h")[1] == dict.fromkeys(PLACES, 3)
