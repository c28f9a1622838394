"""From Mosquitto through the store to frames, with a real worker whose stations file is empty."""

import json
import signal
import time

import pytest

from connectors.monitoring.monitor import Monitor
from pipeline.config.schema import load_config
from pipeline.sources import open_sources
from pipeline.wiring import open_tail
from tests.support.cli import airfill
from tests.support.kafka_worker import Worker, write_toml
from tests.support.sources import Mosquitto, until


@pytest.mark.parametrize("stations", ["", "station,latitude,longitude\n"])
def test_devices_register_themselves(tmp_path, stations):
    (tmp_path / "stations.csv").write_text(stations)
    (tmp_path / "places.csv").write_text("station,latitude,longitude\nschool,50.01,19.01\n")
    city = {"stations": "stations.csv", "channels": ["pm25"], "interval": "1h", "max_new_stations": 9}
    city |= {"idle_timeout": "1s"} | ({"places": "places.csv"} if stations else {})
    tables = {"store": {"path": "airfill.db"}, "networks.city": city}
    with Mosquitto(tmp_path) as mosquitto, Worker(tmp_path, tables) as worker:
        source = {"mqtt": f"mqtt://127.0.0.1:{mosquitto.port}", "topic": "air", "format": "purpleair"}
        config = load_config(write_toml(tmp_path / "feed.toml", tables | {"[networks.city.sources]": source}))
        worker.wait_until(lambda: 'airfill_task_owned{network="city",shard="0"} 1' in worker.get("/metrics")[1], "it")
        assert worker.get("/")[0] == 200
        checked = airfill("check", "--config", config.path)
        assert checked.returncode == 0, checked.stdout + checked.stderr
        with (
            open_sources(config, Monitor(config.metrics)),
            open_tail(config, config.select(None), "frames", None) as tail,
        ):
            until(lambda: mosquitto.logged("Sending SUBACK"))
            mosquitto.publish("air", "not JSON", json.dumps(message("unplaced", 0, 9) | {"lat": None, "lon": None}))
            mosquitto.publish(
                "air", *(json.dumps(message(f"s{s}", s, ago)) for ago in range(9, 2, -1) for s in range(4))
            )
            frames = []
            worker.wait_until(lambda: frames.extend(map(json.loads, tail.read(0.2))) or len(frames) >= 6, "frames")
        for reason in ("malformed", "unknown_station"):
            worker.wait_until(lambda: f'reason="{reason}",shard="0"}} 1' in worker.get("/metrics")[1], reason)  # noqa: B023
        assert worker.stop() == 0
    assert frames[0]["stations"] == ["s0", "s1", "s2", "s3"]
    assert (frames[0]["value"], frames[0]["status"]) == ([[9], [10], [11], [12]], [["measured"]] * 4)
    assert "Traceback" not in worker.log


def test_a_file_that_is_found_empty_retires_no_station(tmp_path):
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\na,50,19\n")
    city = {"stations": "stations.csv", "channels": ["pm25"], "interval": "1h", "max_new_stations": 9}
    with Worker(tmp_path, {"store": {"path": "airfill.db"}, "networks.city": city}) as worker:
        worker.wait_until(lambda: 'airfill_task_owned{network="city",shard="0"} 1' in worker.get("/metrics")[1], "it")
        (tmp_path / "stations.csv").write_text("")
        worker.signal(signal.SIGHUP)
        worker.wait_for_log("keeping the 1 stations it had")


def message(station, number, hours_ago):
    stamp = time.strftime("%Y/%m/%dT%H:%M:%Sz", time.gmtime(time.time() - 3600 * hours_ago))
    return {
        "SensorId": station,
        "DateTime": stamp,
        "pm2_5_cf_1": number + hours_ago,
        "lat": 50 + number / 99,
        "lon": 19,
    }
