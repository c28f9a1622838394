"""The fault list of `airfill fill`."""

import pandas as pd
from typer.testing import CliRunner

from operators.basics.times import format_time
from pipeline.cli.app import build_app
from tests.support.faults import Town


def test_faults_are_in_the_summary_and_in_their_file(tmp_path):
    town = Town(slots=70, stations=6)
    town.values[50:, 3] *= 1000
    town.values[20:22, 0] = -999
    names = ["=1+1", *town.network.stations[1:]]
    stations = pd.DataFrame(town.network.coordinates, pd.Index(names, name="station"), ["latitude", "longitude"])
    stations.to_csv(tmp_path / "stations.csv")
    rows = pd.MultiIndex.from_product([map(format_time, town.times), names], names=["time", "station"])
    pd.DataFrame(town.values.reshape(-1, 1), rows, ["pm25"]).to_csv(tmp_path / "readings.csv")
    files = {"--stations": "stations.csv", "--out": "out.csv", "--faults": "faults.csv"}
    options = [f"{option}={tmp_path / name}" for option, name in files.items()]
    result = CliRunner().invoke(build_app(), ["fill", str(tmp_path / "readings.csv"), *options])

    assert "s4 pm25: unit_slip ×" in result.stderr and "1 sentinel" in result.stderr
    faults = pd.read_csv(tmp_path / "faults.csv").set_index("reason")
    assert faults.loc["sentinel"].to_dict() == {
        "station": "'=1+1",
        "channel": "pm25",
        "from": "2025-01-06T20:00:00Z",
        "to": "2025-01-06T22:00:00Z",
        "size": -999,
        "values": 2,
        "replaced": 2,
    }
    slip = faults.loc["unit_slip"]
    assert slip["from"] == format_time(town.times[50]) and 500 < slip["size"] < 2000
