"""What /metrics holds, and that docs/metrics.md says so."""

import json
import re
import time
from dataclasses import replace

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from connectors.monitoring.monitor import Monitor
from connectors.monitoring.presence import station_states
from connectors.monitoring.settings import MetricsSettings
from operators.basics.times import DAY, HOUR, parse_time
from operators.data.frames import Frame, Status
from operators.data.grid import Grid
from operators.data.health import Audit, Health
from operators.data.network import Network
from operators.data.readings import Flag
from tests.support.prometheus import DEPLOY, fetch, promtool, samples

ODD_NAME = 'b"} 1\nfake_metric{x="\\'
NETWORK = Network("city", ("a", ODD_NAME, "c"), np.array([[50, 19.0], [50.1, 19.1], [50.2, 19.2]]), ("pm25",), HOUR)


def frame(slot, revision=0, value=10.0):
    """A measured, a replaced and a missing value."""
    numbers = np.array([[value, 20, np.nan], [np.nan, 15, np.nan], [np.nan, 25, np.nan], [np.nan, 999, np.nan]])
    value, lower, upper, raw = numbers[:, :, None]
    status = np.array([[Status.MEASURED], [Status.REPLACED], [Status.MISSING]], np.uint8)
    reason = np.array([[Flag.NONE], [Flag.SPIKE], [Flag.NONE]], np.uint8)
    place = "city", 0, slot * HOUR, (slot + 1) * HOUR, revision, NETWORK.stations, NETWORK.channels
    return Frame(*place, value, status, lower, upper, raw, reason)


def health(last_slots=(9, 9, None), **changes):
    last_seen = np.array([-1 if slot is None else slot * HOUR for slot in last_slots])
    audit = {"pm25": Audit(error=2.5, coverage=0.88, skill=0.4, slots=9)}
    habits = {"lateness": np.array([60_000, 60_000, np.nan]), "wait": 60_000}
    return replace(Health(10 * HOUR, 1, last_seen, np.ones(3, bool), audit, drifts=7, **habits), **changes)


def value(monitor, name, **labels):
    """The one series with these labels, or None."""
    found = [
        sample.value
        for sample in samples(monitor.url)
        if sample.name == f"airfill_{name}" and labels.items() <= sample.labels.items()
    ]
    assert len(found) <= 1
    return found[0] if found else None


def serve(**settings):
    return Monitor(MetricsSettings(listen="127.0.0.1:0", **settings))


@pytest.fixture
def monitor():
    with serve(per_station=True) as monitor:
        yield monitor


@pytest.fixture
def full_scrape(monitor):
    for shard in range(2):
        task = monitor.task(NETWORK, shard)
        task.published([frame(9)], 0.2)
        task.health(health())
        task.checkpoint("snapshot", 100)
    monitor.source(NETWORK.name, "post/airfill").count("read")
    return fetch(f"{monitor.url}/metrics").body.decode()


def test_promtool_finds_nothing_against_the_conventions(full_scrape):
    promtool("check", "metrics", input=full_scrape)


def test_the_reference_lists_every_metric_with_its_type_and_labels(full_scrape):
    exported = {}
    for family in text_string_to_metric_families(full_scrape):
        labels = {label for sample in family.samples for label in sample.labels} - {"network", "shard", "le"}
        if not family.name.startswith("process_"):
            exported[family.name + "_total" * (family.type == "counter")] = family.type, labels
    page = (DEPLOY.parent / "docs/metrics.md").read_text()
    rows = re.findall(r"^\| `(airfill_\w+)` \| (\w+) \|(.*?)\|", page, re.MULTILINE)
    documented = {
        name: (kind, set(re.findall(r"`(\w+)`", labels)) - {"network", "shard"}) for name, kind, labels in rows
    }
    assert documented == exported


def test_the_reference_lists_every_fixed_label_value(monitor, full_scrape):
    fixed = {"outcome", "reason", "stage", "result", "kind", "status", "state", "phase"}
    ours = (sample for sample in samples(monitor.url) if sample.name != "airfill_quality_flags_total")
    words = {word for sample in ours for label, word in sample.labels.items() if label in fixed}
    page = "".join((DEPLOY.parent / "docs" / name).read_text() for name in ("metrics.md", "messages.md"))
    assert words - set(re.findall(r"`(\w+)`", page)) == set()


def test_every_counter_is_there_at_zero_before_its_first_event(monitor):
    def key(sample):
        labels = (word for label, word in sorted(sample.labels.items()) if label not in ("network", "shard"))
        return sample.name.removeprefix("airfill_"), *labels

    def counters():
        found = (sample for sample in samples(monitor.url) if re.fullmatch("airfill_.*_(total|count)", sample.name))
        return {key(sample): sample.value for sample in found}

    task = monitor.task(NETWORK, 0)
    before = counters()
    task.messages("late", "", 1)
    task.messages("rejected", "malformed", 2)
    task.unknown_channels(3)
    task.published([frame(8), frame(9), frame(8, revision=1)], 0.2)
    task.committed(False)
    task.restored(0.5)
    task.checkpoint("journal", 40)
    after = counters()
    assert set(before.values()) == {0}
    assert after.keys() == before.keys()
    assert {series: count for series, count in after.items() if count} == {
        ("messages_total", "late", "none"): 1,
        ("messages_total", "rejected", "malformed"): 2,
        ("unknown_channels_total",): 3,
        ("frames_total", "first"): 2,
        ("frames_total", "revision"): 1,
        ("cells_total", "pm25", "measured"): 2,
        ("cells_total", "pm25", "replaced"): 2,
        ("cells_total", "pm25", "missing"): 2,
        ("quality_flags_total", "pm25", "spike"): 2,
        ("publish_delay_seconds_count",): 1,
        ("commits_total", "failed"): 1,
        ("restores_total",): 1,
        ("checkpoint_written_bytes_total", "journal"): 40,
    }


def test_a_tasks_series_leave_with_it_and_its_counters_go_on_if_it_returns(monitor):
    task, _ = monitor.task(NETWORK, 0), monitor.task(NETWORK, 1)
    task.published([frame(9)], None)
    task.committed(False)
    assert json.loads(fetch(f"{monitor.url}/live/overview").body)["network"] == "city"
    task.close()
    left = {(sample.name, sample.value) for sample in samples(monitor.url) if sample.labels.get("shard") == "0"}
    assert left == {("airfill_task_owned", 0), ("airfill_task_failed", 0)}
    assert value(monitor, "task_owned", shard="1") == 1
    assert fetch(f"{monitor.url}/live/overview").body == b"null"
    monitor.task(NETWORK, 0)
    assert value(monitor, "commits_total", shard="0", result="failed") == 1
    assert value(monitor, "last_frame_timestamp_seconds", shard="0") is None


def test_a_failure_is_shown_until_the_task_starts_or_moves(monitor):
    monitor.expect_task("city", 0)
    assert (value(monitor, "task_owned"), value(monitor, "task_failed")) == (0, 0)
    for ending in (lambda: monitor.task_released("city", 0), lambda: monitor.task(NETWORK, 0)):
        monitor.task_failed("city", 0)
        assert value(monitor, "task_failed") == 1
        ending()
        assert value(monitor, "task_failed") == 0


def test_only_new_readings_and_new_slots_count_as_signs_of_life(monitor, monkeypatch):
    def signs():
        return [value(monitor, f"last_{what}_timestamp_seconds") for what in ("reading", "publish")]

    monkeypatch.setattr(time, "time", lambda: 1000)
    task = monitor.task(NETWORK, 0)
    monkeypatch.setattr(time, "time", lambda: 2000)
    task.readings(np.array([], int))
    task.messages("duplicate", "", 5)
    task.messages("rejected", "malformed", 5)
    task.published([frame(8, revision=1)], None)
    assert signs() == [1000, 1000]
    task.messages("rejected", "unknown_station", 1)
    task.readings(np.array([0]))
    task.published([frame(9)], None)
    assert signs() == [2000, 2000]
    assert value(monitor, "last_frame_timestamp_seconds") == 10 * 3600


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        (health((9, 7, None)), (2, 0, 1)),
        (health((9, 6, None)), (1, 1, 1)),
        (health((9, 9, 9), watermark=500 * HOUR), (3, 0, 0)),  # a backlog, waiting in open slots
        (health((9, 9, 9), watermark=13 * HOUR, open_slots=0), (0, 3, 0)),  # restored during a blackout
        (health((9, 9, 9), watermark=13 * HOUR - 1, open_slots=0), (3, 0, 0)),
        (health((9, 0, None), owned=np.array([True, False, False])), (1, 0, 0)),
    ],
)
def test_a_station_is_silent_after_three_slots(monitor, state, expected):
    monitor.task(NETWORK, 0).health(state)
    assert tuple(value(monitor, "stations", state=name) for name in ("reporting", "silent", "unheard")) == expected


@pytest.mark.parametrize(
    ("last_slot", "wait", "state"),
    [(12, 0, "late"), (10, 0, "late"), (9, 0, "silent"), (18, 8 * HOUR, "reporting"), (17, 8 * HOUR, "silent")],
)
def test_a_station_that_is_eight_hours_late_is_silent_only_once_it_is_overdue(last_slot, wait, state):
    found = health((20, last_slot, None), lateness=np.array([0, 8 * HOUR, np.nan]), wait=wait)
    assert [name for name, stations in station_states(found, NETWORK.grid, None).items() if stations[1]] == [state]


def test_the_live_page_is_told_which_stations_are_late(monitor):
    task = monitor.task(NETWORK, 0)
    task.published([frame(9)], None)
    task.health(health((9, 9, 1), lateness=np.array([0, 0, 8 * HOUR])))
    overview = json.loads(fetch(f"{monitor.url}/live/overview").body)
    assert (overview["lateCount"], overview["silent"]) == (1, []) and value(monitor, "stations", state="late") == 1


def test_silence_is_counted_in_the_networks_own_slots():
    days = Grid(DAY, "Europe/London")
    first = days.slot(parse_time("2024-03-29T12:00Z"))  # the third day has 23 hours
    for watermark, silent in (days.start(first + 4) - 1, 0), (days.start(first + 4), 3):
        found = health(last_seen=np.full(3, days.start(first)), watermark=watermark, open_slots=0)
        assert station_states(found, days, None)["silent"].sum() == silent


def test_lateness_is_counted_into_buckets_that_include_their_bound(monitor):
    task = monitor.task(NETWORK, 0)
    task.readings(np.array([-HOUR, 0, 1, HOUR]))
    task.readings(np.array([HOUR + 1, 200 * HOUR]))
    counts = [value(monitor, "reading_lateness_seconds_bucket", le=le) for le in ("0.0", "3600.0", "7200.0", "+Inf")]
    assert counts == [2, 4, 5, 6] and value(monitor, "reading_lateness_seconds_sum") == pytest.approx(202 * 3600)


def test_a_station_that_is_added_or_moved_has_one_series(monitor):
    task = monitor.task(replace(NETWORK, stations=("a", ODD_NAME, "removed")), 0)
    task.published([replace(frame(8, value=1), stations=("a", ODD_NAME, "removed"))], None)
    task.follow(NETWORK)
    task.published([replace(frame(9, value=2), tile=1)], None)
    task.health(health())
    assert value(monitor, "station_value", station="a") == 2
    assert value(monitor, "station_latitude_degrees", station="c") == 50.2


def test_drifts_from_before_a_restore_are_not_counted_again(monitor):
    task = monitor.task(NETWORK, 0)
    task.health(health(drifts=7))
    task.health(health(drifts=9))
    assert value(monitor, "drifts_total") == 2


def test_station_series_show_the_newest_slot_under_any_name(monitor):
    task = monitor.task(NETWORK, 0)
    task.published([frame(9, value=11), frame(8, revision=1, value=99)], None)
    task.health(health())

    def series(station):
        names = "value", "status", "lower", "upper", "last_seen_timestamp_seconds", "latitude_degrees"
        return [value(monitor, f"station_{name}", station=station) for name in names]

    assert series("a") == [11, Status.MEASURED, None, None, 9 * 3600, 50]
    assert series(ODD_NAME) == [20, Status.REPLACED, 15, 25, 9 * 3600, 50.1]
    assert [value(monitor, "station_lateness_seconds", station=station) for station in "ac"] == [60, None]
    assert series("c") == [None, Status.MISSING, None, None, None, 50.2]


@pytest.mark.parametrize(
    ("settings", "expected"), [({}, set()), ({"per_station": True, "max_stations": 2}, {"a", ODD_NAME})]
)
def test_station_series_are_off_by_default_and_capped(settings, expected, caplog):
    with serve(**settings) as monitor:
        task = monitor.task(NETWORK, 0)
        task.published([frame(9)], None)
        task.health(health())
        assert {sample.labels["station"] for sample in samples(monitor.url) if "station" in sample.labels} == expected
    assert ("the first 2 of 3 stations" in caplog.text) == bool(expected)


def test_the_guards_acts_are_counted_and_a_restart_shows_while_the_tile_learns(monitor):
    task = monitor.task(NETWORK, 0)
    lost = replace(frame(9), held=2, relearning_since=9 * HOUR)
    task.published([lost, replace(frame(10), relearning_since=9 * HOUR)], None)
    names = "estimates_held_total", "model_restarts_total", "relearning_tiles"
    assert [value(monitor, name) for name in names] == [2, 1, 1]
    task.published([frame(57)], None)
    assert [value(monitor, name) for name in names] == [2, 1, 0]
