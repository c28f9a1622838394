import json
import tracemalloc
from dataclasses import replace

import pytest

from connectors.monitoring import live
from connectors.monitoring.live import LiveView
from operators.frames import Status
from operators.readings import Flag
from operators.simulation import simulate_city
from operators.times import HOUR
from tests.support.live_frames import frame_of

NETWORK = simulate_city(stations=4, slots=1).network


def ask(view, what, **query):
    status, content_type, body = view.respond(f"/live/{what}", query)
    assert (status, content_type) == (200, "application/json")
    return json.loads(body)


@pytest.fixture
def view():
    return LiveView()


def test_only_the_page_s_own_paths_are_answered(view):
    assert view.respond("/", {})[2].startswith(b"<!doctype html>")
    assert view.respond("/live/other", {}) is None
    assert ask(view, "overview") is None


def test_a_revision_replaces_its_frame_and_an_older_one_does_not(view):
    view.publish(NETWORK, [frame_of(NETWORK, 0), frame_of(NETWORK, 1, filled=[0]), frame_of(NETWORK, 2)])
    view.publish(NETWORK, [frame_of(NETWORK, 1, value=7, revision=2), frame_of(NETWORK, 1, value=9, revision=1)])
    series = ask(view, "series", station="s1", channel="no2")
    assert (series["value"], series["status"], series["lower"]) == ([20, 7, 20], "000", {})


def test_slots_that_were_never_published_show_as_missing(view):
    view.publish(NETWORK, [frame_of(NETWORK, slot) for slot in (0, 10**6, 10**6 + 2)])
    series = ask(view, "series", station="s1")
    assert (series["first"], series["value"]) == (10**6 * HOUR, [20, None, 20])
    assert ask(view, "series", station="nobody") is None


def test_the_overview_says_who_is_silent_or_suspect(view):
    faulty = frame_of(NETWORK, 2, filled=[0, 1, 3])
    faulty.status[3], faulty.raw[3, 1], faulty.reason[3, 1] = Status.REPLACED, -999, Flag.SENTINEL
    view.publish(NETWORK, [frame_of(NETWORK, 0, filled=[0]), frame_of(NETWORK, 1, filled=[0, 1]), faulty])
    overview = ask(view, "overview", network="unknown", channel="unknown")
    assert overview["silent"] == [{"station": "s2", "lastSeen": 0}, {"station": "s1", "lastSeen": None}]
    assert overview["suspect"] == [{"station": "s4", "reasons": [["pm10", "sentinel"]]}]
    assert (overview["channel"], overview["status"]) == ("pm25", "1103")


def test_dropped_tiles_and_networks_leave_the_page(view):
    other = replace(NETWORK, name="other")
    view.publish(NETWORK, [frame_of(NETWORK.subset(rows), 0, tile=rows[0]) for rows in ([0, 1], [2, 3])])
    view.publish(other, [frame_of(other, 0)])
    view.drop("city", {0})
    view.drop("other")
    overview = ask(view, "overview")
    assert (overview["networks"], overview["stations"], overview["networkSize"]) == (["city"], ["s3", "s4"], 4)
    assert overview["coordinates"] == NETWORK.coordinates[2:].tolist()


def test_a_tile_whose_stations_were_edited_starts_afresh(view):
    smaller = NETWORK.subset([1, 2])
    view.publish(NETWORK, [frame_of(NETWORK, 0)])
    view.publish(smaller, [frame_of(smaller, 1, value=5)])
    assert ask(view, "series", station="s2")["value"] == [5]


def test_memory_and_lists_are_bounded_with_15000_stations(view):
    network = simulate_city(stations=15_000, slots=1).network
    frame = frame_of(network, 0, filled=slice(5000))
    tracemalloc.start()
    for slot in range(200):
        view.publish(network, [replace(frame, start=slot * HOUR)])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 40e6
    overview = ask(view, "overview")
    assert (len(overview["value"]), overview["silentCount"], len(overview["silent"])) == (15_000, 5000, live.MAX_LISTED)


def test_a_slow_request_does_not_hold_up_publishing(view, monkeypatch):
    def publishing_meanwhile(tiles, column):
        view.publish(NETWORK, [frame_of(NETWORK, 1)])  # would deadlock if the request held the stream's lock
        return {"slots": len(tiles[0].slots)}

    view.publish(NETWORK, [frame_of(NETWORK, 0)])
    monkeypatch.setattr(live, "_overview", publishing_meanwhile)
    assert ask(view, "overview")["slots"] == 1
    assert len(ask(view, "series", station="s1")["value"]) == 2
