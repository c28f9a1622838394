"""Feeds as real networks deliver them, simulated in virtual time. Slots are hours unless a test says otherwise."""

from statistics import fmean

import pytest

from operators.basics.times import DAY, HOUR, MINUTE
from operators.data.frames import Status
from operators.data.readings import Outcome
from tests.support.deliveries import Run, Send, each, jitter, value
from tests.support.streams import encoded

JUDGED = range(10, 20)
MINUTES = 1 / 60  # of an hourly slot
THIRD, OTHERS = range(0, 12, 3), [station for station in range(12) if station % 3]


def punctual(station, slot):
    return slot + 1 + jitter(station, slot, 0.5, 2) * MINUTES


def straggling(station, slot):
    return slot + 1 + jitter(station, slot, 20, 90) * MINUTES


def late_third(station, slot):
    return punctual(station, slot) + 8 * (station in THIRD)


def last_day(hours):
    """Every hour, each station's last 24 hours in one array, newest first."""
    return [Send(k + 1.2, s, [(s, old) for old in range(k, k - 24, -1)]) for k in range(hours) for s in range(6)]


def often(readings, stations=6, slots=range(12)):
    """Each station sends its readings as it takes them, at `readings(station, slot)` within the slot."""
    times = [(s, k + part) for k in slots for s in range(stations) for part in readings(s, k)]
    return [Send(time + 0.002, s, [(s, time)]) for s, time in times]


class TestPromptFeeds:
    @pytest.mark.parametrize(
        ("stations", "partitions", "interval"),
        [
            (12, 3, HOUR),
            (1, 1, HOUR),
            (1, 3, HOUR),
            (2, 2, HOUR),
            (6, 6, HOUR),
            (3, 8, HOUR),
            (4, 2, DAY),
            (4, 2, MINUTE),
        ],
    )
    def test_a_slot_goes_out_as_soon_as_it_is_complete(self, stations, partitions, interval):
        run = Run(each(punctual, stations, range(10)), stations, interval, partitions).live()
        assert run.wait(range(2, 10), max) < 2.7 * MINUTES
        assert run.share(range(10), revision=0) == 1

    def test_a_station_that_dies_is_waited_for_briefly_and_then_not_at_all(self):
        run = Run(each(lambda s, k: None if s == 0 and k > 14 else punctual(s, k))).live()
        assert 5 * MINUTES < run.wait([15]) < 10 * MINUTES
        assert run.wait(range(20, 30), max) < 2.1 * MINUTES

    def test_stations_that_are_listed_but_never_heard_hold_nothing_up(self):
        run = Run(each(punctual, 3, range(10)), stations=20).live()
        assert run.wait(range(3, 10), max) < 2.1 * MINUTES

    def test_a_reading_taken_at_the_start_of_its_slot_waits_for_the_end(self):
        run = Run(each(lambda s, k: punctual(s, k) - 1, slots=range(10))).live(until=11)
        assert 0 <= run.wait(range(2, 10), min) <= run.wait(range(2, 10), max) < 1.1 * MINUTES

    def test_a_grace_that_the_user_set_is_kept(self):
        run = Run(each(punctual, slots=range(10)), grace="30m").live(until=11)
        assert 30 * MINUTES <= run.wait(range(2, 10), min) <= run.wait(range(2, 10), max) < 34 * MINUTES

    def test_so_is_an_idle_timeout(self):
        sends = each(lambda s, k: None if (s, k) == (0, 8) else punctual(s, k), slots=range(10))
        assert 20 * MINUTES <= Run(sends, idle_timeout="20m").live().wait([8]) < 24 * MINUTES

    def test_a_station_that_reports_many_times_a_slot_is_not_done_at_its_first_reading(self):
        sixths = [part / 6 for part in range(6)]
        run = Run([send._replace(moment=send.moment + 0.3) for send in often(lambda s, k: sixths)], 6).live()
        assert run.share(range(12), revision=0, of=lambda s, k: fmean(value(s, k + part) for part in sixths)) == 1
        assert run.wait(range(2, 12), max) < 9.1 * MINUTES

    def test_nor_is_one_that_reports_at_odd_times(self):
        def parts(station, slot):
            return sorted(jitter(station, 20 * slot + n, 0, 0.99) for n in range(int(jitter(station, -slot, 2, 9))))

        run = Run(often(parts), 6).live(until=13)
        assert run.share(range(12), revision=0, of=lambda s, k: fmean(value(s, k + p) for p in parts(s, k))) == 1
        assert run.wait(range(2, 12)) < 0.6


class TestSlowFeeds:
    def test_stragglers_are_waited_for(self):
        run = Run(each(straggling, slots=range(22))).live()
        assert run.share(JUDGED, revision=0) > 0.98
        assert run.wait(JUDGED) < 1.5

    def test_so_is_a_poller_that_takes_most_of_an_hour_over_the_stations(self):
        run = Run(each(lambda s, k: k + 1.05 + s / 15, slots=range(10))).live()
        assert run.share(range(10), revision=0) == 1

    @pytest.mark.parametrize("hours", [0.7, 8])
    def test_a_minority_that_is_always_late_holds_nobody_up_and_is_published(self, hours):
        run = Run(each(lambda s, k: punctual(s, k) + hours * (s in THIRD), 6, range(14)), 6).live()
        assert run.wait(range(6, 14), max) < 2.1 * MINUTES
        assert (run.share(range(14), [1, 2, 4, 5], revision=0), run.share(range(14)), run.refused) == (1, 1, 0)

    def test_a_late_station_is_known_as_late_and_not_silent(self):
        run = Run(each(late_third)).live(until=12.5)
        health = run.stream.health()
        assert health.lateness[0] == pytest.approx(8 * HOUR, abs=3 * MINUTE)
        assert health.lateness[1] < 3 * MINUTE < health.wait < 10 * MINUTE
        assert health.last_seen[1] - health.last_seen[0] == 8 * HOUR

    def test_a_majority_that_is_late_is_waited_for(self):
        run = Run(each(lambda s, k: punctual(s, k) + 3 * (s in OTHERS))).live()
        assert run.share(JUDGED, revision=0) == 1

    @pytest.mark.parametrize("order", [1, -1])
    def test_five_minute_data_fetched_once_an_hour(self, order):
        fetches = [(hour, s, range(12 * hour, 12 * hour + 12)[::order]) for hour in range(5) for s in range(6)]
        sends = [
            Send(12 * h + 12.4 + s / 20 + jitter(0, h, 0, 0.2), s, [(s, k) for k in slots]) for h, s, slots in fetches
        ]
        run = Run(sends, 6, 5 * MINUTE).live()
        assert (run.share(range(60), revision=0), run.refused) == (1, 0)
        assert run.wait([35, 47, 59], max) < 1

    def test_habits_are_followed_when_a_feed_slows_down_and_when_it_recovers(self):
        run = Run(each(lambda s, k: punctual(s, k) + 3 * (8 <= k < 20), 6, range(36)), 6).live()
        # Slots 17 to 19 are overtaken by slot 20, which they must not hold up.
        assert (run.share(range(13, 17), revision=0), run.share(range(36))) == (1, 1)
        assert run.wait(range(24, 36), max) < 2.1 * MINUTES

    def test_one_outage_is_no_habit(self):
        sends = each(lambda s, k: 20.5 if 10 <= k < 20 else None if (s, k) == (0, 22) else punctual(s, k))
        run = Run(sends).live()
        assert run.wait(range(10, 30), max) < 12 * MINUTES
        assert {frame.status[0, 0] for frame in run.frames if frame.revision == 0 and 10 <= run.slot(frame) < 19} == {
            Status.FORECAST
        }
        assert run.share(range(22)) == 1


class TestUnrulyFeeds:
    @pytest.mark.parametrize("horizon", [6, 0])
    def test_a_poller_that_sends_the_last_day_newest_first(self, horizon):
        run = Run(last_day(12), 6, horizon=horizon).live()
        assert run.wait(range(2, 12), max) < 0.21
        assert run.share(range(12), revision=0) == 1
        if horizon:
            assert run.outcomes == {Outcome.USED: 6 * 35, Outcome.DUPLICATE: 6 * 11 * 23}

    @pytest.mark.parametrize(("delay", "producers_too"), [(8, False), (0, True)])
    def test_two_stations_of_one_partition_with_clocks_ten_hours_ahead(self, delay, producers_too):
        sends = each(lambda s, k: k + 1.2 + delay, stamp=lambda s, k: k + 10 * (s in (0, 3) and k > 5))

        def timestamp(sent, time):
            return sent + 10 * HOUR * (producers_too and time > sent - delay * HOUR)

        sound = [station for station in range(12) if station not in (0, 3)]
        run = Run(sends, timestamp=timestamp, idle_timeout="1s").live()
        assert (run.share(range(30), sound, revision=0), run.refused) == (1, 0)
        assert run.wait(JUDGED, max) < delay + 0.35
        assert Run(sends, timestamp=timestamp).backlog().share(range(29), sound, revision=0) == 1

    @pytest.mark.parametrize(
        "timestamp",
        [lambda sent, _: sent // 1000, lambda sent, _: sent * 1000, lambda *_: -1, lambda _, time: time, lambda *_: 7],
        ids=["seconds", "microseconds", "none", "the reading's time", "a constant"],
    )
    def test_odd_record_timestamps(self, timestamp):
        sends = each(lambda s, k: None if (s, k) == (0, 8) else punctual(s, k), slots=range(12))
        run = Run(sends, timestamp=timestamp).live()
        assert run.wait(range(2, 12), max) < 10 * MINUTES
        assert run.share(range(12), range(1, 12), revision=0) == 1
        assert Run(sends, timestamp=timestamp).backlog().share(range(11), range(1, 12), revision=0) == 1

    @pytest.mark.parametrize(("stations", "days"), [(1, 2), (1, 6000), (12, 60)])
    def test_a_stale_first_message_is_left_out_with_a_word(self, stations, days):
        stale = Send(0.5, 0, [(station, -24 * days) for station in range(stations)])
        run = Run([stale, *each(punctual, slots=range(6))]).live()
        assert sorted(run.waits) == list(range(6))
        assert run.share(range(6), revision=0) == 1
        assert run.stream.take_stale() == [f"s{station}" for station in range(stations)]

    @pytest.mark.parametrize("read", [Run.live, Run.backlog])
    @pytest.mark.parametrize(("moment", "history"), [(0.999, 1), (0.4, 1), (0.999, 24), (4.5, 1)])
    def test_the_last_words_of_long_dead_sensors_hold_nothing_up_and_are_not_filled_from(self, read, moment, history):
        last = {s: -int(jitter(s, 0, 200, 1900)) for s in range(4, 16)}
        poll = [Send(moment, s, [(s, slot - k) for k in range(history)]) for s, slot in last.items()]
        run = read(Run(poll + each(punctual, 4, range(10)), 16))
        assert sorted(run.waits) == list(range(10))
        assert run.share(range(10), range(4), revision=0) == 1
        assert (run.frames[-1].status[4:] == Status.MISSING).all()
        assert len(run.stream.take_stale()) + run.refused == 12 * history

    def test_a_station_with_a_long_history_of_its_own_is_not_stale(self):
        sends = [Send(0.5, 0, [(0, k) for k in range(-90, -50)]), *each(punctual, 4, range(4))]
        run = Run(sends, 4).backlog()
        assert (run.share(range(-90, -50), [0]), run.stream.take_stale()) == (1, [])

    def test_a_sensor_that_uploads_two_days_at_once(self):
        sends = each(lambda s, k: 58.5 if s == 0 and 10 <= k < 58 else punctual(s, k), 6, range(60))
        run = Run(sends, 6).live()
        assert (run.share(range(60)), run.refused) == (1, 0)
        assert run.wait(range(2, 60), max) < 10 * MINUTES

    @pytest.mark.parametrize("read", [Run.live, Run.backlog])
    def test_a_backfill_of_two_months_station_by_station(self, read):
        """In daily slots, with 17 seconds from one station to the next."""
        sends = [Send(60.1 + s * 0.0002, s, [(s, k)]) for s in range(7) for k in range(60)]
        run = read(Run(sends, 7, DAY, horizon=0))
        assert (run.share(range(60), revision=0), run.refused) == (1, 0)

    def test_a_backfill_after_the_live_feed_has_begun(self):
        backfill = [Send(5.5 + s * 0.02, s, [(s, k) for k in range(-48, 0)]) for s in range(4)]
        run = Run(each(punctual, 4, range(10)) + backfill, 4).live()
        assert (run.share(range(-48, 10)), run.refused) == (1, 0)
        assert run.wait(range(6, 10), max) < 2.1 * MINUTES

    @pytest.mark.parametrize("read", [Run.live, Run.backlog])
    def test_the_few_go_on_when_most_stations_die(self, read):
        run = read(Run(each(lambda s, k: None if s > 1 and k > 9 else punctual(s, k))))
        assert run.share(range(30), [0, 1], revision=0) == 1


class TestReplays:
    @pytest.mark.parametrize(("slots_ago", "seconds_a_slot"), [(60, 0.0002), (60, 60), (70_000, 0.01)])
    def test_old_readings_with_gaps_give_one_complete_frame_a_slot(self, slots_ago, seconds_a_slot):
        def when(station, slot):
            absent = jitter(station, slot, 0, 1) < 0.15 or (station == 0 and slot > 20)
            return None if absent and slot < 39 else slots_ago + (slot + station / 12) * seconds_a_slot / 3600

        sends = each(when, slots=range(40))
        run = Run(sends, horizon=0).live()
        assert len(run.cells(revision=0)) == len(sends)

    @pytest.mark.parametrize(
        "sends",
        [each(straggling, 6, range(16)), each(late_third, 6, range(16)), last_day(8)],
        ids=["straggling", "late", "resent"],
    )
    def test_neither_interleaving_nor_restarts_change_a_frame(self, sends):
        runs = Run(sends, 6).backlog(), Run(sends, 6).backlog(1, restart_every=2)
        assert len({(*encoded(run.frames), *sorted(run.outcomes.items())) for run in runs}) == 1

    @pytest.mark.parametrize("when", [punctual, straggling])
    def test_a_backlog_gives_the_first_frames_that_the_live_feed_did(self, when):
        sends = each(lambda s, k: None if jitter(s, -k, 0, 1) < 0.1 else when(s, k), 8, range(14))
        runs = Run(sends, 8).live(until=17, restarts=[6.01, 9.5]), Run(sends, 8).backlog()
        live, backlog = (encoded(frame for frame in run.frames if frame.revision == 0)[:12] for run in runs)
        assert live == backlog

    def test_shards_together_publish_what_one_task_does(self):
        sends, shards = each(late_third, 6, range(12)), [(0, 1), (0, 2), (1, 2)]
        whole, *parts = (Run(sends, 6, shard=shard, tile_stations=3).backlog(sum(shard)) for shard in shards)
        assert sorted(encoded(whole.frames)) == sorted(encoded(parts[0].frames + parts[1].frames))
