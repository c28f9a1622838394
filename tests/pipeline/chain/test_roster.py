"""Stations that messages add and move."""

from dataclasses import replace

import numpy as np
import pytest

from operators.assembly.whereabouts import Region
from operators.data.readings import Outcome
from operators.settings import Settings
from pipeline.chain.stream import Stream
from tests.support.deliveries import Run, Send, each
from tests.support.streams import encoded, line_network, newest


def place(station, north=50.0):
    return {"latitude": north, "longitude": 19 + 0.01 * station}


def growing(stations=10):
    """Stations from 4 on are not listed. Each begins in the slot of its number, and gives its place only then."""
    sends = each(lambda s, k: k + 1.1 + s / 1000 if s < 4 or k >= s else None, stations, range(16))
    return [Send(at, s, [(s, k, place(s) if s == k else None)]) for at, s, [(_, k)] in sends]


def test_a_message_with_coordinates_adds_its_station_and_none_of_its_readings_is_lost():
    sends = growing()
    run = Run(sends, 4, max_new_stations=10).live(restarts=[5.2, 7.11])
    assert (len(run.cells()), run.refused) == (len(sends), 0)
    assert run.frames[-1].stations == line_network(10).stations
    assert run.wait(range(2, 16), max) < 0.12


def test_within_the_cap_and_only_with_coordinates():
    run = Run(
        [*growing(7), Send(3.5, 0, [(20, 3)]), Send(3.5, 0, [(21, 3, {"latitude": 0, "longitude": 0})])],
        4,
        max_new_stations=2,
    )
    assert run.live().frames[-1].stations == line_network(6).stations
    assert (run.outcomes[Outcome.FULL], run.outcomes[Outcome.UNKNOWN]) == (1, 2 + 9)


def test_every_shard_takes_them_in_the_same_slot_and_tile():
    def run(shard):
        return Run(growing(14), 4, shard=shard, tile_stations=2, max_new_stations=10).backlog(sum(shard), 2)

    whole, *parts = map(run, [(0, 1), (0, 2), (1, 2)])
    assert len(whole.stream.chain.layout) > 2
    assert len(whole.cells()) >= len(growing(14)) - 1
    assert sorted(encoded(whole.frames)) == sorted(encoded(parts[0].frames + parts[1].frames))


@pytest.mark.parametrize(("north", "stands"), [(50.0005, 50), (50.02, 50.02)])
def test_a_station_moves_unless_it_is_jitter_and_old_readings_do_not_move_it_back(north, stands):
    sends = each(lambda s, k: k + 1.1, 4, range(8))
    sends += [Send(4.1, 0, [(0, 3, place(0, north))]), Send(5.1, 0, [(0, 2, place(0))])]
    run = Run(sends, 4, max_new_stations=0).live()
    assert run.stream.chain.network.coordinates[0, 0] == stands


def test_added_stations_outlast_a_reload_of_the_file_until_it_lists_them_or_the_setting_goes():
    stream = Run(growing(7), 4, max_new_stations=3).live().stream
    settings = stream.chain.settings
    assert not stream.adapt(line_network(4), settings)
    assert stream.adapt(line_network(5).subset(np.arange(1, 5)), settings)
    assert stream.chain.network.stations == ("s1", "s2", "s3", "s4", "s5", "s6")
    assert stream.adapt(line_network(4), settings)
    assert stream.chain.network.stations == ("s0", "s1", "s2", "s3", "s5", "s6")
    assert stream.adapt(line_network(4), Settings())
    assert stream.chain.network.stations == line_network(4).stations


def test_a_late_station_that_moves_to_another_tile_is_in_each_frame_once_with_all_its_readings():
    sends = each(lambda s, k: k + 1.1 + 2 * (s == 0), 4, range(10))
    sends = [Send(at, s, [(s, k, place(3.5) if (s, k) == (0, 4) else None)]) for at, s, [(_, k)] in sends]
    run = Run(sends, 4, tile_stations=2, max_new_stations=0).live()
    assert sorted(map(len, run.stream.chain.layout)) == [1, 3]
    assert run.share(range(10)) == 1
    assert sum(len(frame.stations) for frame in newest(run.frames) if run.slot(frame) < 10) == 40


def joining_late():
    """While slot 20 is open, station 4 registers with old readings, and then two values are withdrawn."""
    sends = each(lambda s, k: k + 1.1, 4, range(20)) + each(lambda s, k: k + 1.1, 5, range(20, 22))
    sends.append(Send(20.3, 4, [(4, k, place(4)) for k in (2, 3, 18, 19)]))
    return [*sends, Send(20.4, 1, [(1, k, {"withdrawn": True}) for k in (3, 18)])]


@pytest.mark.parametrize("horizon", [1, 6])
def test_a_station_that_waits_to_join_holds_up_no_withdrawal_and_loses_no_reading(horizon):
    settings = {"max_new_stations": 1, "horizon": horizon}
    early = Run(joining_late(), 4, **settings).live(until=20.9)
    assert early.stream.chain.roster.pending
    assert {(1, 2), (1, 3), (1, 18), (1, 19)} & early.cells().keys() == {(1, 2), (1, 19)}
    run = Run(joining_late(), 4, **settings).live()
    assert run.share([2, 3, 18, 19, 20, 21], [4]) == 1
    assert encoded(Run(joining_late(), 4, **settings).live(restarts=[20.9]).frames) == encoded(run.frames)


def test_what_a_waiting_station_is_owed_outlasts_a_snapshot():
    stream = Run(joining_late(), 4, max_new_stations=1).live(until=20.9).stream
    front = stream.chain.assembler.front
    frames = Stream.restore(stream.snapshot()).chain.close(front)
    assert encoded(frames) == encoded(stream.chain.close(front))
    assert len({frame.start for frame in frames if "s4" in frame.stations}) == 5


def test_shards_agree_on_a_newcomer_though_only_one_publishes_late_readings_early():
    def run(shard):
        return Run(joining_late(), 4, shard=shard, tile_stations=2, max_new_stations=1)

    whole, live, behind = run((0, 1)).live(), run((0, 2)).live(), run((1, 2)).backlog()
    assert live.stream.chain.layout == behind.stream.chain.layout == whole.stream.chain.layout
    assert live.cells() | behind.cells() == whole.cells()


def moving(*places):
    """From slot 2 on, station 0 gives these places in turn."""
    fields = {(0, 2 + k): {"latitude": north, "longitude": east} for k, (north, east) in enumerate(places)}
    sends = [Send(at, s, [(s, k, fields.get((s, k)))]) for at, s, [(_, k)] in each(lambda s, k: k + 1.1, 4, range(8))]
    return Run(sends, 4, max_new_stations=0).live()


def where(stream):
    return tuple(stream.chain.network.coordinates[0].tolist())


@pytest.mark.parametrize(
    "absurd", [(19, 50), (19.02, 50.01), (-50, 19), (50, -19), (50, 0), (1, 1), (5, 1.9), (90, 180)]
)
def test_an_absurd_place_moves_nothing_and_loses_no_reading(absurd):
    run = moving(absurd, absurd)
    assert where(run.stream) == (50, 19) and run.share(range(8)) == 1
    assert "was not moved" in run.stream.chain.roster.doubts["s0"]
    assert where(moving((50.02, 19), absurd).stream) == (50.02, 19)


def test_real_moves_are_believed_however_far_they_lead_step_by_step():
    assert where(moving((52.2, 21), (54.4, 18.6), (57, 18), (59.3, 18)).stream) == (59.3, 18)
    assert where(moving((52.2, 21), (50, 19)).stream) == (50, 19)


def test_slips_are_told_from_moves_near_the_meridian_and_in_a_worldwide_network():
    london, sydney = (51.5, -0.12), (-33.9, 151.2)
    region = Region(np.array([london, sydney]))
    assert "wrong sign" in region.doubt((51.5, 0.12), london)
    assert "swapped" in region.doubt(london[::-1], london)
    assert not any(region.doubt(each, london) for each in [(51.48, 0.1), (40.7, -74.0)])


def edited(north):
    network = line_network(4)
    return replace(network, coordinates=np.array([(north, 19), *network.coordinates[1:]]))


def test_a_move_outlasts_a_reload_until_the_file_is_edited_and_the_same_message_does_not_undo_the_edit():
    run = moving(*[(50.02, 19)] * 6)
    stream = Stream.restore(run.stream.snapshot())
    assert not stream.adapt(line_network(4), run.settings)
    assert not stream.adapt(stream.chain.roster.listed(stream.chain.network), run.settings)
    assert stream.adapt(edited(50.05), run.settings) and where(stream) == (50.05, 19)
    places = [50.02, 50.02, 50.0501, 50.08]
    for count, stands in (3, 50.05), (4, 50.08):
        sends = [
            Send(9.1 + k, s, [(s, 8 + k, place(0, places[k]) if s == 0 else None)])
            for k in range(count)
            for s in range(4)
        ]
        later = Run([*sends, *each(lambda s, k: k + 1.1, 4, range(8 + count, 14))], 4, max_new_stations=0)
        later.stream = Stream.restore(stream.snapshot())
        assert where(later.live().stream) == (stands, 19)


@pytest.mark.parametrize(("moved", "stands"), [((50.02, 19), (50.02, 19)), ((19, 50), (50, 19))])
def test_of_an_earlier_releases_moves_only_the_absurd_are_undone(monkeypatch, moved, stands):
    with monkeypatch.context() as credulous:
        credulous.setattr(Region, "doubt", lambda *_: None)
        snapshot = moving(moved).stream.snapshot()
    del snapshot["chain"]["roster"]["filed"]
    stream = Stream.restore(snapshot)
    assert where(stream) == moved
    stream.adapt(line_network(4), stream.chain.settings)
    assert where(stream) == stands


@pytest.mark.parametrize("shard", [(0, 1), (0, 2), (1, 2)])
def test_a_network_may_begin_with_no_station(shard):
    sends = each(lambda s, k: k + 1.1 + s / 1000 if k >= s - 2 else None, 7, range(16))
    sends = [Send(at, s, [(s, k, place(s))]) for at, s, [(_, k)] in sends]
    run = Run(sends, 0, shard=shard, max_new_stations=10).live(restarts=[0.5, 1.1005, 5.2])
    assert run.refused == 0
    assert run.stream.chain.network.stations == line_network(7).stations
    assert len(run.cells()) == (len(sends) if shard[0] == 0 else 0)
    assert not run.stream.adapt(line_network(0), run.stream.chain.settings, shard)
