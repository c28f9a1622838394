"""The promise under the habits, on simulated feeds at true scale. Slots are hours, and so is `max_wait`."""

import random

import pytest

from operators.basics.times import DAY, HOUR, MINUTE
from operators.data.frames import Status
from pipeline.chain.stream import Stream
from tests.support.deliveries import Run, Send, each, jitter, value
from tests.support.seeds import seeds
from tests.support.streams import Feed, encoded, hour_of, line_network

SLOTS = 30
POLL = 2 / 60  # of a slot: the simulated worker looks at its clock once a minute
TROUBLES = ("loss", "outage", "batches", "back-fill", "second readings", "wrong clock", "stragglers")


def troubled_feed(seed):
    """The stations, the sends, and the stations whose clocks are wrong."""
    draw = random.Random(seed)
    stations = draw.choice([2, 4, 7, 10])
    troubles = {TROUBLES[seed % len(TROUBLES)], *draw.sample(TROUBLES, 2)}
    down, hours, batch = draw.randint(6, 12), draw.randint(3, 12), draw.choice([3, 6, 12])
    wrong = {stations - 1} if "wrong clock" in troubles and stations > 2 else set()
    sends = []
    for slot in range(SLOTS):
        for station in range(stations):
            moment = slot + 1 + draw.uniform(0.01, 1.4 if "stragglers" in troubles else 0.04)
            if "batches" in troubles and station % 2:
                moment += batch - 1 - slot % batch
            if "back-fill" in troubles and draw.random() < 0.2:
                moment += draw.randint(1, 12)
            if "outage" in troubles and down <= moment < down + hours:
                moment = down + hours - 0.08 + (moment - down) / (6 * hours)
            if "loss" in troubles and slot > 1 and draw.random() < 0.1:
                continue
            sends.append(Send(moment, station, [(station, slot + 10 * (station in wrong and slot > 4))]))
            if "second readings" in troubles:  # as a channel from a laboratory comes
                sends.append(Send(slot + 25.1, station, [(station, slot + 0.5)]))
    return stations, sends, wrong


def half_reported(sends, stations):
    """By slot, the moment at which it had ended and half of all stations had reported in it."""
    heard, moments = {}, {}
    for moment, _, [(station, time)] in sorted(sends):
        heard.setdefault(int(time), set()).add(station)
        if 2 * len(heard[int(time)]) >= stations:
            moments.setdefault(int(time), max(moment, int(time) + 1))
    return moments


@pytest.mark.parametrize("seed", seeds(14, quick=4))
def test_any_feed_keeps_the_deadline_and_its_values_and_restarts_change_nothing(seed):
    stations, sends, wrong = troubled_feed(seed)
    draw = random.Random(seed)
    restarts = sorted(draw.uniform(2, SLOTS) for _ in range(3))
    run = Run(sends, stations).live(until=max(sends).moment + 2, restarts=restarts)
    for slot, moment in half_reported(sends, stations).items():
        if 0 < slot < SLOTS:  # the first also waits for the roll call
            assert slot + 1 + run.waits[slot] <= moment + 1 + POLL, slot

    given = {}
    for _, _, [(station, time)] in sends:
        given.setdefault((station, int(time)), []).append(value(station, time))
    cells = run.cells()
    for (station, slot), readings in given.items():
        if station not in wrong:
            assert cells[station, slot] == pytest.approx(sum(readings) / len(readings))
    assert (run.refused, run.stream.take_stale()) == (0, [])

    if seed % 2:
        plain, restarted = Run(sends, stations).backlog(), Run(sends, stations).backlog(1, restart_every=1)
        assert encoded(plain.frames) == encoded(restarted.frames)


def test_a_lost_reading_costs_minutes_after_an_outage_that_was_caught_up_across_the_hour():
    def when(station, slot):
        moment = slot + 1 + station / 1000
        return None if (station, slot) == (3, 26) else max(moment, 24.92 + (moment - 13) / 72) if slot > 11 else moment

    assert Run(each(when, 8, range(30)), 8).live().wait(range(25, 30), max) < 0.2


def test_half_the_stations_do_not_wait_for_the_other_halfs_batches():
    run = Run(each(lambda s, k: k // 6 * 6 + 6.1 if s % 2 else k + 1.02, 8, range(30)), 8).live()
    assert run.wait(range(14, 30), max) < 0.1
    assert run.share(range(30)) == 1


@pytest.mark.parametrize(("settings", "minutes"), [({}, 60), ({"max_wait": "10m"}, 10), ({"grace": "2h"}, 120)])
def test_max_wait_overrules_a_long_idle_timeout_but_not_a_grace(settings, minutes):
    sends = each(lambda s, k: None if (s, k) == (0, 5) else k + 1.001, 4, range(6))
    run = Run(sends, 4, idle_timeout="1d", **settings).live(until=9)
    assert minutes <= 60 * run.wait([5]) < minutes + 2.5


def test_the_deadline_is_at_least_a_quarter_of_an_hour_and_is_told():
    sends = each(lambda s, k: None if (s, k) == (0, 5) else k + 1.001, 4, range(6))
    health = Run(sends, 4, MINUTE, idle_timeout="1d").live(until=8).stream.health()
    assert health.max_wait == 15 * MINUTE
    assert health.deadline - health.watermark == pytest.approx(13 * MINUTE, abs=0.1 * MINUTE)


def test_a_dead_daily_feed_that_is_restarted_twice_a_day_is_still_forecast():
    feed = Feed(line_network(interval=DAY))
    feed.send_hours(range(0, 96, 24))
    snapshot, journals = feed.stream.snapshot(), []
    for _ in range(7):
        for _ in range(12):
            feed.wait(HOUR / 1000)
        journals.append(feed.stream.drain_journal())
        feed.stream = Stream.restore(snapshot, journals)
        feed.wait(0)
    assert [
        hour_of(frame) for frame in feed.frames if (frame.status == Status.FORECAST).all() and not frame.revision
    ] == [96, 120, 144]


def test_late_readings_that_keep_coming_share_revisions_but_a_withdrawal_does_not_wait():
    minutes = [(s, k + part / 60) for s in range(3) for k in range(7) for part in range(60)]
    sends = [Send(time + 0.003 + 2 * (s == 2) + jitter(s, 0, 0, 0.001), s, [(s, time)]) for s, time in minutes]
    sends.append(Send(6.3, 0, [(0, 5.5, {"withdrawn": True})]))
    run = Run(sends, 3).live(until=6.25)
    assert len([frame for frame in run.frames if run.slot(frame) == 3]) <= 10
    before, after = (Run(sends, 3).live(until=until).cells()[0, 5] for until in (6.29, 6.35))
    assert before != after
