"""The HTTP side: probes, headers, and addresses that cannot be used."""

import gzip
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from connectors.monitoring import server
from connectors.monitoring.live import LiveView
from connectors.monitoring.monitor import STUCK_SECONDS, Monitor
from connectors.monitoring.settings import MetricsSettings
from operators.basics.errors import AirfillError, InputError
from tests.support.kafka import wait_until
from tests.support.prometheus import fetch

ANY_PORT = MetricsSettings(listen="127.0.0.1:0")


def probe(monitor, path):
    response = fetch(monitor.url + path)
    return response.status, response.body.decode().strip()


def test_it_listens_on_loopback_unless_configured():
    assert MetricsSettings().address() == ("127.0.0.1", 9464)
    assert MetricsSettings(listen="[::1]:80").address() == ("::1", 80)


@pytest.mark.parametrize("listen", ["9464", ":9464", "localhost", "http://localhost:9464", "localhost:65536", "::1:80"])
def test_a_wrong_address_is_refused_with_the_mend(listen):
    with pytest.raises(InputError, match=r"host:port.*127\.0\.0\.1:9464"):
        MetricsSettings(listen=listen)


def test_a_busy_port_is_named_and_is_free_again_afterwards():
    with Monitor(ANY_PORT) as first:
        same = MetricsSettings(listen=urlsplit(first.url).netloc)
        assert probe(first, "/healthz") == (200, "ok")
        with pytest.raises(AirfillError, match=rf"{same.listen} is in use.*\[metrics\] listen"), Monitor(same):
            pass
    with Monitor(same) as second:
        assert probe(second, "/healthz") == (200, "ok")


def test_readiness_tells_the_phases_apart_and_health_ignores_them():
    with Monitor(ANY_PORT) as monitor:
        assert probe(monitor, "/readyz") == (503, "connecting")
        for phase, status in {"restoring": 503, "working": 200, "standby": 200, "connecting": 503}.items():
            monitor.set_phase(phase)
            assert probe(monitor, "/readyz") == (status, phase)
            assert probe(monitor, "/healthz") == (200, "ok")


def test_a_stuck_loop_fails_both_probes_until_it_turns_again():
    now = 0
    with Monitor(ANY_PORT, clock=lambda: now) as monitor:
        monitor.set_phase("working")
        now = STUCK_SECONDS - 1
        assert probe(monitor, "/healthz")[0] == 200
        now += 2
        assert probe(monitor, "/healthz") == (503, "stuck: the main loop has not turned for 121 s")
        assert probe(monitor, "/readyz")[0] == 503
        monitor.beat()
        assert probe(monitor, "/healthz")[0] == 200
        monitor.fail("city is stuck")
        monitor.beat()
        assert probe(monitor, "/healthz") == (503, "failed: city is stuck")


def test_the_live_page_is_served_read_only_with_safe_headers():
    with Monitor(ANY_PORT) as monitor:
        page = fetch(monitor.url)
        assert (page.status, page.headers.get_content_type()) == (200, "text/html")
        assert page.headers["X-Content-Type-Options"] == "nosniff"
        assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
        assert fetch(monitor.url, "HEAD").headers["Content-Length"] == str(len(page.body))
        assert fetch(monitor.url, "POST").status == 501
        assert probe(monitor, "/<b>") == (404, "not found: try /metrics, /healthz or /readyz")


def test_the_live_page_can_be_switched_off():
    with Monitor(MetricsSettings(listen="127.0.0.1:0", live_page=False)) as monitor:
        assert [probe(monitor, path)[0] for path in ("/", "/live/overview", "/metrics")] == [404, 404, 200]


def test_a_failing_page_is_logged_and_spares_the_probes(monkeypatch, caplog):
    monkeypatch.setattr(LiveView, "respond", lambda *_: 1 / 0)
    with Monitor(ANY_PORT) as monitor:
        assert probe(monitor, "/")[0] == 500
        assert probe(monitor, "/healthz")[0] == 200
    assert "ZeroDivisionError" in caplog.text


def test_a_scrape_gets_the_format_and_compression_that_it_asks_for():
    with Monitor(ANY_PORT) as monitor:
        headers = {"Accept": "application/openmetrics-text;version=1.0.0", "Accept-Encoding": "gzip"}
        response = fetch(f"{monitor.url}/metrics", **headers)
    assert response.headers.get_content_type() == "application/openmetrics-text"
    assert gzip.decompress(response.body).endswith(b"# EOF\n")


def test_connections_are_limited_and_idle_ones_are_let_go(monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 2)
    with Monitor(ANY_PORT) as monitor:
        address = "127.0.0.1", urlsplit(monitor.url).port
        with ExitStack() as clients:
            *_, one_too_many = (clients.enter_context(socket.create_connection(address, 5)) for _ in range(3))
            assert one_too_many.recv(1) == b""

        def answers():
            try:
                return probe(monitor, "/healthz")[0] == 200
            except OSError:
                return False

        wait_until(answers, "a free place", 10)
    monkeypatch.setattr(server._Handler, "timeout", 0.05)
    with Monitor(ANY_PORT) as monitor, socket.create_connection(("127.0.0.1", urlsplit(monitor.url).port), 5) as idle:
        assert idle.recv(1) == b""
