"""`airfill fill` and `airfill init`, as users run them."""

import contextlib
import gzip
import io
import json
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import pipeline
from connectors.files.reading import spool
from connectors.files.tables import table
from operators.assembly.interval import infer_interval
from operators.basics.times import DAY, HOUR, MINUTE, SECOND, format_time
from operators.data.readings import Readings
from operators.model import dynamics
from pipeline.cli import main
from pipeline.cli.app import build_app
from tests.support.cities import gappy_grid
from tests.support.cli import airfill

NAMES = ["001001", "=1+1", 'a,"b"', "Łódź", "-5"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fill")
    network, times, values = gappy_grid(stations=5, slots=40)
    pd.DataFrame(network.coordinates, pd.Index(NAMES, name="station"), ["latitude", "longitude"]).to_csv(
        folder / "stations.csv"
    )
    rows = pd.MultiIndex.from_product([map(format_time, times), NAMES], names=["time", "station"])
    pd.DataFrame(values.reshape(-1, 2) / 3, rows, network.channels).dropna().to_csv(folder / "readings.csv")
    return folder


def fill(folder, out, *options, readings="readings.csv"):
    arguments = ["fill", folder / readings, "--stations", folder / "stations.csv", "--out", folder / out, *options]
    CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    return (folder / out).read_bytes()


def rows_of(content):
    return pd.read_csv(io.BytesIO(content), dtype={"station": str})


def test_every_cell_is_written_once_with_measured_values_and_ids_intact(folder):
    rows = rows_of(fill(folder, "out.csv"))
    assert list(rows)[:7] == ["time", "station", "channel", "value", "status", "lower", "upper"]
    assert len(rows) == len(rows.drop_duplicates(["time", "station", "channel"])) == 40 * 5 * 2
    assert list(rows.station.unique()) == ["001001", "'=1+1", *NAMES[2:]]
    measured, filled = rows[rows.status == "measured"], rows[rows.status == "filled"]
    assert (
        measured.value.tolist()
        == rows_of((folder / "readings.csv").read_bytes()).iloc[:, 2:].to_numpy().ravel().tolist()
    )
    assert len(measured) + len(filled) == len(rows)
    assert ((filled.lower < filled.value) & (filled.value < filled.upper)).all()


def test_all_formats_hold_the_same_values(folder):
    plain = fill(folder, "out.csv")
    values = rows_of(plain).value.tolist()
    assert gzip.decompress(fill(folder, "out.csv.gz")) == plain
    assert pd.read_parquet(io.BytesIO(fill(folder, "out.parquet"))).value.tolist() == values
    assert np.ravel([json.loads(line)["value"] for line in fill(folder, "out.jsonl").splitlines()]).tolist() == values
    wide = rows_of(fill(folder, "wide.csv", "--wide"))
    assert wide["Łódź_pm10"].tolist() == values[7::10]
    assert set(wide["'=1+1_pm25_status"]) == {"measured", "filled"}


def test_local_and_ending_times_name_the_same_slots_and_read_back_as_them(folder):
    plain = fill(folder, "out.csv")
    local = rows_of(fill(folder, "local.csv", "--zone", "Europe/Warsaw", "--local-time", "--hour-ending"))
    assert local.end_time[0].endswith("+01:00")
    assert (pd.to_datetime(local.end_time) - pd.to_datetime(rows_of(plain).time) == pd.Timedelta("1h")).all()
    assert fill(folder, "again.csv", "--channels", "pm25,pm10", readings="local.csv") == plain


@pytest.mark.parametrize("layout", ["long", "channels", "stations"])
def test_values_alone_keep_the_layout_of_the_input_and_are_announced(folder, layout):
    def laid_out(rows):
        rows = rows.query("channel == 'pm25'").assign(station=lambda rows: rows.station.str.lstrip("'"))
        if layout == "long":
            return rows[["time", "station", "channel", "value"]]
        if layout == "channels":
            return rows[["time", "station", "value"]].rename(columns={"value": "pm25"})
        return rows.pivot(index="time", columns="station", values="value")[NAMES].reset_index()

    rows = rows_of(fill(folder, "out.csv", "--channels", "pm25"))
    laid_out(rows[rows.status == "measured"]).to_csv(folder / "given.csv", index=False)
    arguments = ["fill", folder / "given.csv", "--stations", folder / "stations.csv", "--out", folder / "own.parquet"]
    done = CliRunner().invoke(build_app(), [*map(str, arguments), "--values-only"])
    pd.testing.assert_frame_equal(
        pd.read_parquet(folder / "own.parquet").iloc[:, 1:], laid_out(rows).iloc[:, 1:], check_names=False
    )
    assert f"{(rows.status == 'filled').sum()} of these values are estimates" in done.stderr
    assert "--delay all" in done.stderr


def test_means_agree_with_python_and_with_the_filled_hours(folder):
    arguments = ["means", folder / "readings.csv", "--stations", folder / "stations.csv", "--out", "-"]
    options = ["--zone", "+03:00", "--threshold", "PM2.5=15"]
    written = rows_of(CliRunner().invoke(build_app(), [*map(str, arguments), *options]).stdout_bytes)
    filled = pipeline.fill(rows_of((folder / "readings.csv").read_bytes()), folder / "stations.csv", zone="+03:00")
    means = filled.means(threshold={"pm25": 15})
    assert list(written.date) == list(means.date.dt.strftime("%Y-%m-%d"))
    pd.testing.assert_frame_equal(written.iloc[:, 2:], means.iloc[:, 2:], check_dtype=False)
    hours = filled.long()
    days = hours.groupby([hours.time.dt.tz_convert("+03:00").dt.date, "station", "channel"], sort=False).value.mean()
    np.testing.assert_allclose(means.filled, days, rtol=1e-6)
    assert (means.chance_above.isna() == (means.channel == "pm10")).all()


def test_its_own_estimates_are_not_taken_for_readings(folder):
    assert fill(
        folder, "again.csv", "--channels", "pm25,pm10", readings=fill(folder, "first.csv") and "first.csv"
    ) == fill(folder, "out.csv")


@settings(max_examples=5)
@given(seed=st.integers(0, 99))
def test_the_order_of_rows_changes_nothing_even_across_many_spooled_runs(folder, seed):
    expected = fill(folder, "out.csv")
    header, *rows = (folder / "readings.csv").read_text().splitlines()
    random.Random(seed).shuffle(rows)
    (folder / "shuffled.csv").write_text("\n".join([header, *rows, *rows[:9]]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "CHUNK_CELLS", 90)
        patch.setattr(spool, "BLOCK", 4)
        patch.setattr(spool, "WINDOW_BLOCKS", 3)
        assert fill(folder, "out.csv", readings="shuffled.csv") == expected


def test_data_goes_from_stdin_to_stdout_and_messages_to_stderr(folder):
    done = airfill(
        "fill", "-", "--stations", "stations.csv", "--out", "-", cwd=folder, input=(folder / "readings.csv").read_text()
    )
    assert done.stdout == fill(folder, "out.csv").decode()
    assert "Channels: pm25, pm10. Interval: 1h" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv", "--out", "x.csv"], "cannot read absent.csv"),
        (["readings.csv", "--out", "readings.csv"], "would be overwritten"),
        (["readings.csv", "--out", "x.csv"], "Give --stations"),
        (["readings.csv", "--out", "x.csv", "--stations", "stations.csv", "--level", "90"], "level must be"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(folder, arguments, message):
    done = airfill("fill", *arguments, cwd=folder)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    assert not (folder / "x.csv").exists()


def test_init_writes_a_config_that_reads_the_export_as_the_options_did(tmp_path):
    rows = [
        f"0{day}/02/2024 10:00;{name};5{day},5;{place}"
        for day in (1, 2, 3)
        for name, place in (("=a", "50;19"), ("b", "51;19"))
    ]
    (tmp_path / "export.csv").write_text("\n".join(["Kiedy;Site;PM2.5 (ug/m3);lat;lon", *rows[:-1]]))
    options = ["--timezone", "Europe/Warsaw", "--date-order", "dmy", "--rename", "Kiedy=time"]
    assert airfill("init", "export.csv", *options, "--network", "my.town", cwd=tmp_path).returncode == 0
    direct = airfill("fill", "export.csv", *options, "--out", "-", cwd=tmp_path).stdout
    assert airfill("fill", "export.csv", "--config", "airfill.toml", "--out", "-", cwd=tmp_path).stdout == direct
    assert direct.count("measured") == 5
    assert "--force" in airfill("init", "export.csv", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("step", "jitter", "kept", "expected"),
    [
        (HOUR, 0, 0.3, HOUR),
        (HOUR, 20, 1, HOUR),
        (150 * SECOND, 3, 1, 5 * MINUTE),
        (DAY, 0, 0.9, DAY),
        (7 * MINUTE, 0, 1, 7 * MINUTE),
    ],
)
def test_the_interval_is_inferred_despite_gaps_jitter_and_a_wild_clock(step, jitter, kept, expected):
    rng = np.random.default_rng(0)
    slot, station = np.nonzero(rng.random((200, 5)) < kept)
    time = 1_700_000_000_000 + slot * step + SECOND * rng.integers(-jitter, jitter + 1, len(slot))
    time[0] = 12_345
    assert (
        infer_interval([Readings(time, station, np.ones((len(time), 1)), np.zeros((len(time), 1), np.uint8))])
        == expected
    )


def test_the_summary_tells_of_a_model_that_had_to_begin_again(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(dynamics, "stabilised", lambda transition: 5 * transition)
    rows = [
        f"2024-03-0{1 + hour // 24}T{hour % 24:02}:00Z,{s},{20 + hour % 7 + s}"
        for hour in (*range(30), 70)
        for s in range(3)
    ]
    (tmp_path / "readings.csv").write_text("\n".join(["time,station,pm25", *rows]))
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\n0,50,19\n1,50.1,19\n2,50,19.1")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["airfill", "fill", "readings.csv", "--stations", "stations.csv", "--out", "o.csv"])
    with contextlib.suppress(SystemExit):
        main()
    assert "Warning: the model of tile 0 had drifted away from its readings" in capsys.readouterr().err
