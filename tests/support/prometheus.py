"""A real Prometheus on loopback, with the rules that airfill ships."""

import json
import math
import subprocess
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.tools import require
from tools.broker import reserve_port

DEPLOY = Path(__file__).parents[2] / "deploy"


def fetch(url, method="GET", **headers):
    """The response, whatever its status, with `.body` read."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        response = opener.open(urllib.request.Request(url, headers=headers, method=method), timeout=30)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        response.body = response.read()
    return response


def samples(url):
    """What a scrape of this worker holds."""
    families = text_string_to_metric_families(fetch(f"{url}/metrics").body.decode())
    return [sample for family in families for sample in family.samples]


def promtool(*arguments, input=None):
    done = subprocess.run([require("promtool"), *map(str, arguments)], input=input, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


class Prometheus(ExitStack):
    """The shipped config, but scraping this port, and every second."""

    def __init__(self, folder, port):
        super().__init__()
        config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{port}"]}]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self.address = f"127.0.0.1:{reserve_port(self)}"
        flags = "--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", f"--web.listen-address={self.address}"
        log = self.enter_context((folder / "prometheus.log").open("w"))
        process = self.enter_context(subprocess.Popen([require("prometheus"), *flags], cwd=folder, stderr=log))
        self.callback(process.kill)

    def is_ready(self):
        try:
            return fetch(f"http://{self.address}/-/ready").status == 200
        except OSError:
            return False

    def api(self, path, **parameters):
        reply = json.loads(fetch(f"http://{self.address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}").body)
        assert reply["status"] == "success", (parameters, reply)
        return reply["data"]

    def values(self, query, since=None):
        """The query's numbers, now or at every second since a time. NaN is not data."""
        if since is None:
            points = [series["value"] for series in self.api("query", query=query)["result"]]
        else:
            result = self.api("query_range", query=query, start=since, end=time.time(), step=1)["result"]
            points = [point for series in result for point in series["values"]]
        return [float(value) for _, value in points if math.isfinite(float(value))]

    def firing(self):
        return {alert["labels"]["alertname"] for alert in self.api("alerts")["alerts"] if alert["state"] == "firing"}
