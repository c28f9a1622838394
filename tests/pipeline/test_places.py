"""Places, surfaces and siting as a user asks for them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import airfill
from operators.basics.errors import InputError
from operators.evaluation.simulation import simulate_city
from operators.places.cells import Cells
from pipeline.cli.app import build_app
from pipeline.demo.city import save_city, with_gaps

CITY = with_gaps(simulate_city(stations=6, slots=48, channels=("pm25", "no2")), 0)
BOX = (10.98, 47.99, 11.02, 48.01)
CENTRE = Cells.covering(BOX, 1).centres()[0]
PLACES = pd.DataFrame({"station": ["007", "far"], "latitude": [CENTRE[0], 30], "longitude": [CENTRE[1], 11]})
APP = build_app()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    save_city(CITY, tmp_path)
    PLACES.to_csv(tmp_path / "places.csv", index=False)
    monkeypatch.chdir(tmp_path)
    shutil.copy("stations.csv", "copy.csv")


def run(command, *options):
    arguments = [command, "readings.csv", "--stations", "stations.csv", *options]
    return CliRunner().invoke(APP, arguments, catch_exceptions=False).stdout


def filled(*options):
    run("fill", "--out", "out.csv", *options)
    return pd.read_csv("out.csv", dtype={"station": str})


@pytest.mark.parametrize("delay", ["0", "2", "all"])
def test_fill_adds_rows_for_places_and_changes_no_others(delay):
    rows = filled("--places", "places.csv", "--delay", delay)
    assert rows[~rows.station.isin(PLACES.station)].reset_index(drop=True).equals(filled("--delay", delay))
    assert rows[rows.station == "007"].status.tolist() == ["interpolated"] * 96
    assert rows[rows.station == "far"].status.tolist() == ["missing"] * 96


def test_python_and_a_surface_s_cell_give_what_fill_gives():
    expected = filled("--places", "places.csv").query("station == '007'")
    rows = airfill.fill(pd.read_csv("readings.csv"), pd.read_csv("stations.csv"), places=PLACES, delay=0).long()
    assert rows[rows.station == "007"].upper.tolist() == pytest.approx(expected.upper.tolist())
    stations = dict(zip(CITY.network.stations, CITY.network.coordinates.tolist(), strict=True))
    frame = airfill.Filler(stations, CITY.network.channels, places={"007": CENTRE}).update(
        expected.time.iloc[0], CITY.values[0]
    )
    assert frame.cell("007", "pm25")[:2] == (pytest.approx(expected.value.iloc[0]), "interpolated")
    period = "--start", expected.time.iloc[20], "--end", expected.time.iloc[40]
    run("surface", "--out", "mean.geojson", "--bounds", ",".join(map(str, BOX)), "--cell-size", "1", *period)
    with open("mean.geojson") as file:
        cell = json.load(file)["features"][0]["properties"]
    assert cell["no2"] == pytest.approx(expected.value.iloc[21:40:2].mean(), rel=1e-4)


def test_evaluate_leaves_every_station_out_once():
    (trial,) = json.loads(run("evaluate", "--hide", "site", "--json", "-"))["trials"]
    scores = trial["by_channel"]["pm25"]
    assert set(scores["by_station"]) == set(CITY.network.stations) and "AirNow's method" in scores["overall"]["error"]
    assert scores["overall"]["readings"] == np.isfinite(CITY.values[12:, :, 0]).sum()


def test_plan_puts_a_sensor_near_the_place_to_serve():
    PLACES[:1].to_csv("served.csv", index=False)
    first, second = json.loads(run("plan", "--candidates", "places.csv", "--places", "served.csv", "--json"))["add"]
    assert (first["place"], second["place"]) == ("007", "far")
    assert second["error_left"]["pm25"] <= first["error_left"]["pm25"] < 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fill", "--out", "out.csv", "--places", "copy.csv"), "both a station and a place"),
        (("fill", "--out", "places.csv", "--places", "places.csv"), "would be overwritten"),
        (("surface", "--out", "map.png"), r"\.tif or \.geojson"),
        (("surface", "--out", "map.tif", "--time", "1999-01-01"), "they run from"),
        (("plan", "--candidates", "places.csv", "--add", "3"), "only 2 places"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments)
