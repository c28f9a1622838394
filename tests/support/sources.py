"""A worker's sources on a log that is a list, and a Mosquitto of one's own."""

import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, nullcontext
from unittest.mock import patch

import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

from connectors.messages.decode import Decoder
from connectors.monitoring.monitor import Monitor
from operators.basics.errors import AirfillError
from pipeline.config.schema import load_config
from pipeline.sources import open_sources
from tests.support.tools import require


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)


def write_config(folder, text, channels='["pm25"]', interval="4s", log='[store]\npath = "airfill.db"'):
    (folder / "stations.csv").write_text("station,latitude,longitude\n")
    network = f'stations = "stations.csv"\nchannels = {channels}\ninterval = "{interval}"\nmax_new_stations = 9'
    (folder / "airfill.toml").write_text(f"{log}\n[networks.city]\n{network}\n{text}\n", encoding="utf-8")
    return load_config(folder / "airfill.toml")


def decoded(config, values):
    """As the worker reads them: each value as (station, time, channel, value), and the rejections."""
    network = config.networks["city"]
    decoder = Decoder(network.load_network(), network.messages, locate=True)
    found = decoder.decode(values, [None] * len(values), time.time_ns() // 10**6)
    readings = found.readings
    cells = [
        (found.unlisted[readings.station[row]], int(readings.time[row]), network.channels[column], float(value))
        for (row, column), value in np.ndenumerate(readings.values)
        if not np.isnan(value)
    ]
    return cells, found.rejected


class Site:
    """`before` is called ahead of each append, to delay it or to fail it."""

    def __init__(self, config):
        self.config, self.monitor, self.appends = config, Monitor(config.metrics), []
        self.before = lambda: None

    def append(self, arrivals):
        if arrivals:
            self.before()
            self.appends.append(list(arrivals))

    def break_log(self):
        def fail():
            raise AirfillError("the disk is full")

        self.before = fail

    @contextmanager
    def running(self):
        held = ExitStack()
        with patch("pipeline.sources.running.open_appender", lambda *_: nullcontext(self)):
            routes = held.enter_context(open_sources(self.config, self.monitor))
        with held:
            yield routes

    def read(self):
        return decoded(self.config, [arrival.value for each in self.appends for arrival in each])

    def values(self):
        return [cell[-1] for cell in self.read()[0]]

    def metric(self, name, **labels):
        found = (sample for family in self.monitor.collect() for sample in family.samples)
        named = (sample for sample in found if sample.name == f"airfill_source_{name}")
        return sum(sample.value for sample in named if labels.items() <= sample.labels.items())

    def count(self, outcome):
        return self.metric("messages_total", outcome=outcome)


class Mosquitto:
    """It stores its sessions after every change, so that they outlast a kill. `port` needs no login."""

    def __init__(self, folder, more=""):
        self.port, self.second_port, self._folder = free_port(), free_port(), folder
        (folder / "mosquitto.conf").write_text(
            f"per_listener_settings true\nuser root\npersistence true\npersistence_location {folder}/\n"
            "autosave_on_changes true\nautosave_interval 1\nlog_type all\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n" + more.format(port=self.second_port)
        )

    def __enter__(self):
        with (self._folder / "mosquitto.log").open("a") as log:
            command = [require("mosquitto"), "-c", self._folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stderr=log)
        until(self._listens)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def logged(self, words):
        return (self._folder / "mosquitto.log").read_text().count(words)

    def publish(self, topic, *bodies, retain=False):
        client = Client(CallbackAPIVersion.VERSION2)
        client.connect("127.0.0.1", self.port)
        for body in bodies:
            sent = client.publish(topic, body, 1, retain)
            while not sent.is_published():
                assert not client.loop(0.1)
        client.disconnect()

    def _listens(self):
        assert self._process.poll() is None, (self._folder / "mosquitto.log").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
