"""Denoising, `plan`, `resample` and `diagnose`, through the chain and the command line."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from operators.settings.denoise import DenoiseSettings
from pipeline.analysis.planning import plan
from pipeline.chain.offline import fill_batches, fill_grid
from tests.support.cities import gappy_city
from tests.support.cli import airfill
from tests.support.shared import shared_data

FILES = "readings.csv", "--stations", "stations.csv"


def output(*arguments, cwd):
    done = airfill(*arguments, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis")
    output("demo", "--save", ".", "--stations", "8", "--days", "5", cwd=folder)
    output("fill", *FILES, "--out", "filled.csv", "--denoise", "--save-model", "model", cwd=folder)
    return folder


@pytest.mark.parametrize(
    "options", [{}, {"noise": {"a": 8, "b": 30_000}}, {"basis": "channel"}, {"basis": "dft"}, {"smoothness": 3}]
)
def test_denoised_values_are_nearer_the_truth_and_never_take_the_place_of_measured_ones(options):
    network, clean = gappy_city(stations=12, slots=200, hidden=0, channels=("a", "b"))
    network = replace(network, units={})
    truth = clean.values * [1, 1000]
    clean.values[:] = truth + np.random.default_rng(0).normal(0, [8, 30_000], truth.shape)
    frames = [slot[0] for slot in fill_batches(network, Settings(denoise=DenoiseSettings(True, **options)), [clean])]
    value, denoised = (np.concatenate([getattr(frame, name) for frame in frames]) for name in ("value", "denoised"))
    np.testing.assert_array_equal(value, clean.values)
    assert (np.abs(denoised - truth)[600:].mean(axis=0) < 0.9 * np.abs(value - truth)[600:].mean(axis=0)).all()


def test_fill_writes_denoised_values_beside_measured_ones_only(city):
    rows = pd.read_csv(city / "filled.csv")
    assert (rows.denoised.notna() == (rows.status == "measured")).all()


def test_plan_gives_the_same_from_files_and_from_a_saved_model(city):
    first, second = pd.read_csv(city / "stations.csv", dtype=str).station[:2]
    options = "--down", f"{first},{second}", "--keep", "3", "--json"
    result = json.loads(output("plan", *FILES, *options, cwd=city))
    assert result == json.loads(output("plan", "--model", "model", *options, cwd=city))
    assert {row["station"] for row in result["repair"]} == {first, second}
    errors = [row["error"]["pm25"] for row in result["keep"]]
    assert errors == sorted(errors, reverse=True) and errors[-1] > 0
    assert first in output("plan", "--model", "model", cwd=city)
    assert "not a station" in airfill("plan", "--model", "model", "--down", "nowhere", cwd=city).stderr


def test_plan_forecasts_the_error_that_follows_and_none_for_a_channel_never_measured():
    city = simulate_city(8, 700, seed=3)
    values, network = city.values.copy(), city.network
    values[:, 0, -1] = np.nan
    (record,) = plan(fill_grid(network, Settings(), city.times[:450], values[:450]).chain, network.stations[:1], None)[
        "down"
    ]
    values[450:, 0] = np.nan
    real = np.sqrt(
        ((fill_grid(network, Settings(), city.times, values).value - city.values)[450:, 0] ** 2).mean(axis=0)
    )
    *ranges, never = record["range"].values()
    assert all(low < error < high for error, (low, high) in zip(real, ranges, strict=False))
    assert never is None and record["error"][network.channels[-1]] is None


def test_diagnose_reports_each_kind_and_the_jpsd(city):
    text = output("diagnose", *FILES, "--shift", "adjacency", "--correlation", "0.8", "--basis", "dft", cwd=city)
    assert all(part in text for part in ("Joint:", "Vertex:", "Hilbert:", "JPSD"))
    result = json.loads(output("diagnose", *FILES, "--json", cwd=city))
    assert np.sum(result["jpsd"]) == pytest.approx(8 * 3)


def test_resample_beats_straight_lines_on_held_out_sensor_community_readings(tmp_path):
    rows = pd.concat(
        pd.read_csv(path, sep=";") for path in sorted(shared_data("exports", "sensor_community").glob("*sds011*"))
    )
    rows = rows.assign(time=pd.to_datetime(rows.timestamp, utc=True)).reset_index(drop=True)
    held = rows.sample(frac=0.25, random_state=0)
    kept = rows.drop(held.index)
    kept.drop(columns="time").to_csv(tmp_path / "kept.csv", sep=";", index=False)
    (tmp_path / "times.txt").write_text("\n".join(held.timestamp + "Z"))
    result = pd.read_csv(io.StringIO(output("resample", "kept.csv", "--at", "times.txt", "--out", "-", cwd=tmp_path)))
    assert set(result.status) == {"estimated"}
    result = result[result.channel == "pm10"].assign(time=lambda table: pd.to_datetime(table.time))
    both = held.merge(result, left_on=["time", "sensor_id"], right_on=["time", "station"])
    lines = [
        np.interp(
            row.time.timestamp(),
            *zip(
                *((each.time.timestamp(), each.P1) for each in kept[kept.sensor_id == row.station].itertuples()),
                strict=True,
            ),
        )
        for row in both.itertuples()
    ]
    coverage = both.P1.between(both.lower, both.upper).mean()
    assert len(both) == len(held)
    assert (both.value - both.P1).abs().mean() < (lines - both.P1).abs().mean()
    assert coverage == pytest.approx(0.9, abs=0.05)
