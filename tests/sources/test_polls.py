"""Polls of a stand-in on loopback, with the manual's examples."""

import json
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest.mock import Mock

import pytest

from connectors.sources.poll import Poller
from operators.basics.times import parse_time
from tests.support.sources import Site, until, write_config

PAGE = (Path(__file__).parents[2] / "docs/sources.md").read_text(encoding="utf-8")
OPENAQ, COMMUNITY = (each for each in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL) if "poll =" in each)
NINE = parse_time("2024-05-04T09:00:00Z")


class StandIn(BaseHTTPRequestHandler):
    """Gives its answers in turn, and then repeats the last."""

    def do_GET(self):
        server = self.server
        status, headers, body = server.answers[min(len(server.asked), len(server.answers) - 1)]
        server.asked.append(self.headers)
        if status is None:
            return time.sleep(1.5)
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        return self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("OPENAQ_KEY", "s3cret")
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def site_for(example, server, folder):
    local = re.sub(r"https://[^/]+", f"http://127.0.0.1:{server.server_port}", example)
    return Site(write_config(folder, re.sub(r'every = ".*"', 'every = "1s"\ntimeout = "1s"', local), interval="1h"))


def latest(hour, value):
    item = {"datetime": {"utc": f"2024-05-04T{hour}:00:00Z"}, "coordinates": {"latitude": 52.1, "longitude": 5.1}}
    return {"results": [item | {"value": value + each, "sensorsId": 501 + each, "locationsId": 50} for each in (0, 1)]}


def test_openaq_with_each_reading_added_once(server, tmp_path):
    server.answers = [(200, {}, latest("09", 10.5))] * 2 + [(200, {}, latest("10", 7))]
    with (site := site_for(OPENAQ, server, tmp_path)).running():
        until(lambda: site.count("read") >= 3)
    assert site.read() == ([("50", NINE - 1, "pm25", 10.5), ("50", NINE + 3_599_999, "pm25", 7)], [])
    assert server.asked[0]["X-API-Key"] == "s3cret"


def test_the_community_feed(server, tmp_path):
    record = {"timestamp": "2024-05-04 09:00:00", "location": {"id": 10, "latitude": "52.1", "longitude": "5.1"}}
    feed = [record | {"sensordatavalues": [{"value": "9.80", "value_type": each}]} for each in ("P2", "humidity")]
    server.answers = [(200, {}, feed)]
    with (site := site_for(COMMUNITY, server, tmp_path)).running():
        until(site.values)
    assert site.read() == ([("10", NINE, "pm25", 9.8)], [])
    assert json.loads(site.appends[0][0].value)["readings"][0]["latitude"] == 52.1


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((302, {"Location": "/elsewhere"}, ""), "not followed"),
        ((200, {"Content-Length": "999"}, latest("09", 1)), "broke off"),
        ((200, {}, {"detail": "gone"}), "no array at 'results'"),
        ((None, {}, ""), "within 1s"),
    ],
)
def test_a_failure_is_named(server, tmp_path, caplog, answer, cause):
    server.answers = [answer]
    with (site := site_for(OPENAQ, server, tmp_path)).running():
        until(lambda: site.metric("failing"))
    assert (len(server.asked), site.values()) == (1, [])
    assert cause in caplog.text
    assert "s3cret" not in caplog.text


def test_it_backs_off_and_recovers(server, tmp_path):
    server.answers = [(500, {}, "")] * 2 + [(429, {"Retry-After": "60"}, ""), (200, {}, latest("09", 1))]
    inlet, stopping = Mock(), Mock()
    inlet.translator.translate.return_value = Mock(readings=[], problem=None)
    stopping.is_set = lambda: len(server.asked) == 4
    Poller(site_for(OPENAQ, server, tmp_path).config.networks["city"].sources[0], inlet, lambda: True).run(stopping)
    assert [call.args[0] for call in stopping.wait.call_args_list] == pytest.approx([2, 4, 60, 1], abs=0.9)
