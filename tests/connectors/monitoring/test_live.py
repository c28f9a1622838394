import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from connectors.monitoring import live
from connectors.monitoring.live import LiveView
from connectors.monitoring.live_surface import LiveSurface
from operators.basics.times import DAY, HOUR, parse_time
from operators.data.frames import Status
from operators.data.readings import Flag
from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from pipeline.chain.painter import Painter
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


def test_stations_keep_their_series_when_others_come_and_go(view):
    before, after = NETWORK.subset([0, 1, 2]), NETWORK.subset([1, 2, 3])
    view.publish(before, [frame_of(before, 0)])
    view.publish(after, [frame_of(after, 1, value=5, filled=[0]), frame_of(before, 0, value=7, revision=1)])
    assert [ask(view, "series", station=station)["value"] for station in ("s2", "s4")] == [[7, 5], [5]]
    overview = ask(view, "overview")
    assert (overview["stations"], overview["silent"]) == (["s2", "s3", "s4"], [{"station": "s2", "lastSeen": 0}])


def test_an_old_revision_with_a_removed_station_is_passed_over(view):
    view.publish(NETWORK.subset([1, 2]), [frame_of(NETWORK, 0, revision=1)])
    assert ask(view, "overview") is None


def test_a_series_follows_days_of_23_hours(view):
    network = replace(NETWORK, interval=DAY, zone="Europe/London")
    first = network.grid.slot(parse_time("2024-03-30T00:00Z"))
    view.publish(network, [frame_of(network, first + day, value=day) for day in range(4)])
    assert ask(view, "series", station="s1")["value"] == [0, 1, 2, 3]


def test_a_station_that_is_usually_late_is_not_silent(view):
    view.publish(NETWORK, [frame_of(NETWORK, 0, filled=[0, 1])])
    view.mark_late("city", {"s1": True, "s2": False, "s3": True})
    overview = ask(view, "overview")
    assert (overview["lateCount"], [each["station"] for each in overview["silent"]]) == (1, ["s2"])


def test_the_colour_scale_holds_still_through_a_daily_cycle(view, monkeypatch):
    monkeypatch.setattr(live, "_overview", lambda *_: {})
    ranges = set()
    for slot in range(72):
        view.publish(NETWORK, [frame_of(NETWORK, slot, value=30 + 20 * np.sin(slot / 4) + slot / 10)])
        view._overviews.clear()
        ranges |= {tuple(ask(view, "overview")["range"])} if slot >= 24 else set()
    assert ranges == {(10, 60)}


def test_a_surface_is_painted_only_on_request_and_then_rests(view):
    painters = []

    def new_painter(network, shown):
        painters.append(Painter(Settings(), network, shown))
        return painters[-1]

    view.surfaces["city"] = LiveSurface(new_painter)
    view.publish(NETWORK, [frame_of(NETWORK, slot) for slot in range(30)])
    ask(view, "overview")
    assert not painters
    surface = ask(view, "surface")
    assert (surface["start"], surface["picture"]["least"]) == (29 * HOUR, 20)
    view.publish(NETWORK, [frame_of(NETWORK, 30)])
    assert ask(view, "surface")["start"] == 29 * HOUR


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
    def publishing_meanwhile(tiles, column, late):
        view.publish(NETWORK, [frame_of(NETWORK, 1)])  # would deadlock if the request held the stream's lock
        return {"slots": len(tiles[0].slots)}

    view.publish(NETWORK, [frame_of(NETWORK, 0)])
    monkeypatch.setattr(live, "_overview", publishing_meanwhile)
    assert ask(view, "overview")["slots"] == 1
    assert len(ask(view, "series", station="s1")["value"]) == 2
