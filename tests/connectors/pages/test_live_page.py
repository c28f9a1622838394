import re
import signal
import subprocess
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from connectors.monitoring.monitor import Monitor
from connectors.monitoring.settings import MetricsSettings
from operators.basics.times import DAY, parse_time
from operators.data.readings import Flag
from operators.evaluation.simulation import simulate_city
from tests.support.browser import DESKTOP, MARKUP, PHONE, scrolls_sideways, visit
from tests.support.cli import AIRFILL
from tests.support.live_frames import frame_of

NETWORK = replace(simulate_city(stations=4, slots=1).network, stations=(MARKUP, "b & c?", "__proto__", "007"))
ANY_PORT = MetricsSettings(listen="127.0.0.1:0")
expect.set_options(timeout=30_000)


@pytest.mark.parametrize("viewport", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_page_follows_the_stream_and_shows_names_as_text(browser, viewport):
    with Monitor(ANY_PORT) as monitor, visit(browser, monitor.url, viewport) as page:
        expect(page.locator("#network")).to_contain_text("Waiting")
        task, doubted = monitor.task(NETWORK, 0), frame_of(NETWORK, 2, filled=[0])
        doubted.reason[1, 2] = Flag.NEAR_ZERO
        task.published([frame_of(NETWORK, 0), frame_of(NETWORK, 1, filled=[0]), doubted], None)
        expect(page.locator("#silent li")).to_have_text([f"{MARKUP}for 2 h"])
        expect(page.locator("#series-title")).to_contain_text(MARKUP)
        expect(page.locator("#series-note")).to_have_text("Now: filled 20 µg/m³, interval 17 to 23.")
        assert page.locator("#series .area.filled").count() == page.locator("#map .station.filled").count() == 1
        assert page.locator("#map .station").count() == 4
        assert not scrolls_sideways(page)

        task.published([frame_of(NETWORK, slot, value=31, revision=1) for slot in (1, 2)], None)
        expect(page.locator("#series-note")).to_have_text("Now: measured 31 µg/m³.")
        expect(page.locator("#silent")).to_have_text("Every station reported.")
        assert page.locator("#series .area").count() == 0

        task.published([replace(doubted, revision=2)], None)
        page.click("#channels >> text=no2")
        page.click("#suspect >> text=no2: near zero")
        expect(page.locator("#faults tbody tr")).to_have_text(["b & c?no2near zero at 201970-01-01 02:001 h0 of 1"])
        expect(page.locator("#series-title")).to_have_text("b & c? · no2, µg/m³")
        page.fill("#search", "007")
        expect(page.locator("#series-title")).to_contain_text("007")
        assert page.locator("img").count() == 0


def test_days_are_shown_on_the_network_s_clock(browser):
    network = replace(NETWORK, interval=DAY, zone="Europe/Warsaw")
    first = network.grid.slot(parse_time("2024-10-26T12:00Z"))
    with Monitor(ANY_PORT) as monitor, visit(browser, monitor.url) as page:
        monitor.task(network, 0).published([frame_of(network, first + day) for day in range(3)], None)
        expect(page.locator("#about")).to_contain_text("latest from 2024-10-28 Europe/Warsaw")
        page.hover("#series svg", position={"x": page.locator("#series").bounding_box()["width"] - 20, "y": 50})
        expect(page.locator("#tooltip b")).to_have_text("2024-10-28 Europe/Warsaw")


def test_the_page_says_when_the_worker_is_gone(browser):
    monitor = Monitor(ANY_PORT).__enter__()
    monitor.task(NETWORK, 0).published([frame_of(NETWORK, 0)], None)
    with visit(browser, monitor.url) as page:
        expect(page.locator("#network")).to_have_text("city")
        expect(page.locator("#connection")).to_be_hidden()
        monitor.__exit__()
        expect(page.locator("#connection")).to_contain_text("not up to date")


def test_the_live_demo_has_outages_and_stops_cleanly(browser):
    command = [*AIRFILL, "demo", "--live", "--listen", "127.0.0.1:0", "--stations", "12"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        try:
            url = re.search(r"simulated.*(http://\S+/)", demo.stderr.readline())[1]
            with visit(browser, url) as page:
                expect(page.locator("#map .station.filled").first).to_be_attached()
                expect(page.locator("#map image.surface")).to_be_attached()
                expect(page.locator("#about")).not_to_have_text(page.inner_text("#about"))
                expect(page.locator("#network")).to_have_text("simulated-city")
        finally:
            demo.send_signal(signal.SIGINT)
        assert (demo.wait(30), demo.stderr.read()) == (0, "")
