"""A real broker, worker and Prometheus together."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import yaml

from operators.basics.times import SECOND
from operators.evaluation.simulation import simulate_city
from tests.support.kafka import wait_until
from tests.support.kafka_site import Site
from tests.support.prometheus import DEPLOY, Prometheus, samples
from tools.broker import reserve_port

HISTORY, LIVE = 80, 12  # slots of a second


def expand(query, variables):
    return re.sub(r"\$(\w+)", lambda match: variables[match[1]], query)


def choose_variables(dashboard, prometheus):
    """As Grafana does on opening it: each variable takes its first value."""
    variables = {"__rate_interval": "10s", "__range": "1h"}
    for variable in (each for each in dashboard["templating"]["list"] if each["type"] == "query"):
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", expand(variable["query"], variables)).groups()
        variables[variable["name"]] = min(prometheus.api(f"label/{label}/values", **{"match[]": series}))
    return variables


def empty_panels(prometheus, since):
    """The titles of the panels with a query that returns no number."""
    empty, paths = set(), list((DEPLOY / "grafana/dashboards").glob("*.json"))
    assert len(paths) == 2
    for dashboard in (json.loads(path.read_text()) for path in paths):
        variables = choose_variables(dashboard, prometheus)
        for panel in (panel for panel in dashboard["panels"] if panel["type"] != "row"):
            results = [
                prometheus.values(expand(target["expr"], variables), None if target["instant"] else since)
                for target in panel["targets"]
            ]
            if not results or not all(results):
                empty.add(panel["title"])
    return empty


@pytest.mark.long
def test_every_panel_has_data_and_cutting_the_feed_fires_the_alert(broker, tmp_path):
    began = time.time()
    city = simulate_city(8, HISTORY + LIVE + 1, ("pm25", "pm10"), interval=SECOND, start=int(began - HISTORY) * SECOND)
    with Site(broker, tmp_path, city=city, partitions=1, idle_timeout="3s") as site:
        site.values = city.values.copy()
        site.values[HISTORY + 3 : HISTORY + 8, 0] = np.nan  # the first station has an outage

        def feed(slots):
            """A poller that repeats its last slots, in one array with a station that is not listed."""
            for slot in slots:
                readings = [
                    site.reading(each, row, minute=0)[2] for each in (slot, max(slot - 1, 0)) for row in range(8)
                ]
                stranger = readings[0].replace(b'"station": "', b'"station": "unlisted-')
                site.send([(0, None, b"[%b]" % b",".join([*readings, stranger]))])

        source = {f"[networks.{site.name}.sources]": {"post": "own"}, "http": {"listen": "127.0.0.1:0"}}
        worker = site.worker({"metrics": {"per_station": True}} | source)
        prometheus = site.enter_context(Prometheus(tmp_path, worker.port))
        wait_until(prometheus.is_ready, "Prometheus")
        worker.wait_until(lambda: prometheus.values("airfill_task_owned == 1"), "a scrape of the task")
        feed(range(HISTORY))
        site.send([(0, None, b"not JSON")])
        for slot in range(HISTORY, HISTORY + LIVE):
            feed([slot])
            time.sleep(1)
        feeding = time.time()
        assert prometheus.firing() == set()
        assert empty_panels(prometheus, began) - {"Alerts"} == set()  # that one is checked once it fires
        assert prometheus.values('airfill_messages_total{reason="malformed"}') == [1]

        worker.wait_until(prometheus.firing, "an alert")
        assert prometheus.firing() == {"AirfillFeedSilent"}
        wait_until(lambda: "Alerts" not in empty_panels(prometheus, feeding), "the alert on the dashboard", 10)
        assert prometheus.values("network:airfill_silent_stations:ratio") == [1]
        assert prometheus.values('sum(airfill_cells_total{status="forecast"})')[0] > 0
        assert {rule["health"] for group in prometheus.api("rules")["groups"] for rule in group["rules"]} == {"ok"}


def test_the_commands_of_the_compose_file_publish_frames(broker, tmp_path):
    """Each service gets a folder in place of its container, and loopback in place of the stack's network."""
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with ExitStack() as stack:
        address, processes = f"127.0.0.1:{reserve_port(stack)}", {}
        for name in ("worker", "feed"):
            (folder := tmp_path / name).mkdir()
            config = (DEPLOY / "compose/airfill.toml").read_text().replace("/tmp/", "")
            config = config.replace("kafka:19092", broker.address).replace("0.0.0.0:9464", address)
            (folder / "airfill.toml").write_text(config)
            script = re.sub("/tmp/|/etc/airfill/", "", *services[name]["command"])
            command = [*services[name]["entrypoint"], script]
            processes[name] = stack.enter_context(
                subprocess.Popen(command, cwd=folder, env=os.environ | {"PATH": path})
            )
            stack.callback(processes[name].kill)

        def has_measured_values():
            assert [process.poll() for process in processes.values()] == [None, None]
            time.sleep(1)
            try:
                cells = [sample for sample in samples(f"http://{address}") if sample.name == "airfill_cells_total"]
            except OSError:
                return False
            return any(sample.value for sample in cells if sample.labels["status"] == "measured")

        wait_until(has_measured_values, "a frame", 240)
        processes["worker"].terminate()
        assert processes["worker"].wait(60) == 0
