"""Places in the chain: beside the stations, across tiles and shards, and through checkpoints and edits."""

import json
from dataclasses import replace

import numpy as np
import pytest

from connectors import checkpoint
from connectors.messages.encode import encode_frame, frame_key
from operators.data.frames import Status
from operators.data.places import Places
from operators.data.readings import Readings
from operators.places import stage
from operators.settings import Settings
from operators.settings.interpolation import InterpolationSettings
from pipeline.chain.chain import Chain
from tests.support.cities import gappy_grid

BARE, TIMES, VALUES = gappy_grid(stations=8, slots=16)
PLACES = Places((*"abcdefgh", "far"), np.vstack([BARE.coordinates + 0.003, [-30, 100]]))
NETWORK, SETTINGS = replace(BARE, places=PLACES), Settings(tile_stations=4, horizon=3)


def feed(chain, slots, values=VALUES):
    frames = []
    for at in slots:
        chain.add(Readings.from_grid(TIMES[at : at + 1], values[at : at + 1]))
        frames += chain.close(NETWORK.grid.slot(TIMES[at]))
    return frames


def encoded(frames, places=None):
    return [encode_frame(frame) for frame in frames if places is None or bool(frame.places) == places]


@pytest.fixture(scope="module")
def whole():
    return feed(Chain(NETWORK, SETTINGS), range(16))


def test_stations_get_what_they_get_without_places(whole):
    assert encoded(whole, places=False) == encoded(feed(Chain(BARE, SETTINGS), range(16)))


def test_every_place_has_each_slot_once_and_is_revised(whole):
    places = [frame for frame in whole if frame.places]
    first = [(frame.start, name) for frame in places if not frame.revision for name in frame.stations]
    assert sorted(first) == sorted((time, name) for time in TIMES.tolist() for name in PLACES.ids)
    assert any(frame.revision for frame in places)
    for frame in places:
        near = np.array(frame.stations) != "far"
        assert (frame.status[near] == Status.INTERPOLATED).all() and (frame.status[~near] == Status.MISSING).all()
        assert ((frame.lower < frame.value) & (frame.value < frame.upper))[near].all()
    assert {frame_key(frame) for frame in places}.isdisjoint(frame_key(frame) for frame in whole if not frame.places)


def test_shards_and_checkpoints_change_nothing(whole):
    frames = []
    for shard in range(2):
        chain = Chain(NETWORK, SETTINGS, (shard, 2))
        frames += feed(chain, range(9))
        frames += feed(Chain.restore(checkpoint.decode(checkpoint.encode(chain.state()))), range(9, 16))
    assert sorted(encoded(frames)) == sorted(encoded(whole))


def test_a_late_reading_revises_the_places_and_leaves_hardly_a_trace(whole):
    withheld, chain = VALUES.copy(), Chain(NETWORK, SETTINGS)
    withheld[10, :4] = np.nan
    feed(chain, range(12), withheld)
    chain.add(Readings.from_grid(TIMES[10:11], VALUES[10:11, :4]))
    assert any(frame.places and frame.revision and frame.start == TIMES[10] for frame in chain.publish_late())
    after = [frame for frame in feed(chain, range(12, 16)) if not frame.revision]
    punctual = [frame for frame in whole if not frame.revision and frame.start >= TIMES[12]]
    assert encoded(after, places=False) == encoded(punctual, places=False)
    for frame, other in zip(after, punctual, strict=True):  # the interpolators have learned from its fill instead
        np.testing.assert_allclose(frame.value, other.value, rtol=0.03)


@pytest.mark.parametrize("now", [13, 16], ids=["within the horizon", "beyond it"])
def test_places_are_forecast_in_a_blackout_and_revised_when_its_readings_come(whole, now):
    silent, chain = VALUES.copy(), Chain(NETWORK, SETTINGS)
    silent[10] = np.nan

    def places(frames):
        newest = {frame.tile: frame for frame in frames if frame.places and frame.start == TIMES[10]}
        near = {
            name: (each.status[row, 0], each.value[row, 0])
            for each in newest.values()
            for row, name in enumerate(each.stations)
        }
        return np.array([near[name] for name in "abcdefgh"]).T

    assert (places(feed(chain, range(now), silent))[0] == Status.FORECAST).all()
    chain.add(Readings.from_grid(TIMES[10:11], VALUES[10:11]))
    status, value = places(Chain.restore(checkpoint.decode(checkpoint.encode(chain.state()))).publish_late())
    assert (status == Status.INTERPOLATED).all()
    np.testing.assert_allclose(value, places(whole)[1], rtol=0.15)


def test_a_map_shows_no_border_between_tiles():
    network, times, values = gappy_grid(stations=40, slots=30, hidden=0)
    west, east = network.coordinates.min(axis=0), network.coordinates.max(axis=0)
    line = np.linspace(west, east, 900)
    chain = Chain(
        replace(network, places=Places(tuple(f"p{n:03}" for n in range(900)), line)),
        Settings(tile_stations=8, horizon=0),
    )
    for at in range(30):
        chain.add(Readings.from_grid(times[at : at + 1], values[at : at + 1]))
        frames = [frame for frame in chain.close(network.grid.slot(times[at])) if frame.places]
    rows = sorted(
        (name, frame.tile, frame.value[row, 0]) for frame in frames for row, name in enumerate(frame.stations)
    )
    _, tiles, value = map(np.array, zip(*rows, strict=True))
    steps, border = np.abs(np.diff(value)), np.diff(tiles) != 0
    assert border.sum() > 1
    assert steps[border].max() < 0.02 * np.ptp(value)


def test_places_can_come_change_and_go_between_runs(whole):
    fewer = Places(PLACES.ids[:3], PLACES.coordinates[:3])
    chain, frames = Chain(BARE, SETTINGS), []
    for first, places in zip(range(0, 16, 4), (None, fewer, PLACES, None), strict=True):
        chain = chain.adapted(replace(BARE, places=places), SETTINGS)
        twin = Chain.restore(chain.state())
        new = feed(chain, range(first, first + 4))
        assert encoded(new) == encoded(feed(twin, range(first, first + 4)))
        listed = [name for frame in new if frame.places and not frame.revision for name in frame.stations]
        assert sorted(listed) == sorted(4 * places.ids if places else ())
        frames += new
    assert encoded(frames, places=False) == encoded(whole, places=False)


def test_places_go_on_when_stations_are_edited():
    chain = Chain(NETWORK.subset(np.arange(7)), SETTINGS)
    feed(chain, range(10), VALUES[:, :7])
    frames = feed(chain.adapted(NETWORK.subset(np.arange(1, 8)), SETTINGS), range(10, 12), VALUES[:, 1:])
    status = np.concatenate([frame.status for frame in frames if frame.places and frame.start == TIMES[11]])
    assert (status == Status.INTERPOLATED).sum() == 16


def test_a_blackout_widens_places_and_then_leaves_them_missing():
    silent = np.where(np.arange(16)[:, None, None] < 10, VALUES, np.nan)
    frames = feed(Chain(NETWORK, Settings(max_blackout=4, horizon=0)), range(16), silent)
    widths = [np.mean((frame.upper - frame.lower)[:8]) for frame in frames if frame.places]
    assert widths[13] > widths[9] and np.isnan(widths[14])


def test_many_places_go_out_in_several_frames(monkeypatch):
    monkeypatch.setattr(stage, "FRAME_PLACES", 4)
    messages = [json.loads(each) for each in encoded(feed(Chain(NETWORK, Settings()), [0]), places=True)]
    assert [(each["places"], len(each["stations"])) for each in messages] == [(1, 4), (2, 4), (3, 1)]


def test_lacking_channels_change_only_missing_cells():
    values = VALUES.copy()
    values[:, 2, 1] = np.nan
    settings = Settings(horizon=0, interpolation=InterpolationSettings(lacking_channels=True))
    plain, filled = (feed(Chain(BARE, each), range(12), values)[-1] for each in (Settings(horizon=0), settings))
    changed = plain.status != filled.status
    assert np.argwhere(changed).tolist() == [[2, 1]] and filled.status[2, 1] == Status.INTERPOLATED
    assert np.array_equal(plain.value[~changed], filled.value[~changed]) and filled.value[2, 1] >= filled.value[2, 0]
