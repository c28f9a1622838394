"""A tile deep in a blackout does no work, and nothing that it publishes shows that."""

import numpy as np
import pytest

from connectors import checkpoint
from operators.data.frames import Status
from operators.data.readings import Observation
from operators.evaluation.simulation import simulate_city
from operators.quality.control import QualityControl
from operators.settings import Settings
from operators.tiles.group import WHOLE, TileGroup
from operators.tiles.layout import first_layout

CITY = simulate_city(stations=5, slots=200)
SILENT_FROM = 60


def group_of(settings):
    return TileGroup(CITY.network, settings, first_layout(CITY.network, None), WHOLE)


def slots(silent):
    """The first station is also out for some slots on either side of the blackout."""
    values = CITY.values[: SILENT_FROM + silent + 8].copy()
    values[SILENT_FROM : SILENT_FROM + silent] = np.nan
    values[SILENT_FROM - 3 : SILENT_FROM + silent + 3, 0] = np.nan
    return [Observation(slot, each, np.zeros(each.shape, np.uint8)) for slot, each in enumerate(values)]


def published(group, observations):
    return {frame.start: frame for each in observations for frame in group.advance([each])}


def assert_same(frames, expected, names=("value", "lower", "upper", "status", "reason")):
    assert frames.keys() == expected.keys()
    for start, frame in frames.items():
        for name in names:
            np.testing.assert_array_equal(getattr(frame, name), getattr(expected[start], name))


@pytest.mark.parametrize("silent", [56, 120])
def test_resting_keeps_every_label_and_nearly_the_fills_after_it(silent, monkeypatch):
    stepped_slots, screen = set(), QualityControl.screen
    monkeypatch.setattr(QualityControl, "screen", lambda *given: stepped_slots.add(given[1]) or screen(*given))
    rested = published(group_of(Settings(horizon=6)), slots(silent))
    assert stepped_slots == set(range(SILENT_FROM + 54)) | set(range(SILENT_FROM + silent, SILENT_FROM + silent + 8))

    monkeypatch.setattr("operators.tiles.tile.SETTLING_SLOTS", 1000)
    stepped = published(group_of(Settings(horizon=6)), slots(silent))
    assert_same(rested, stepped, ("status", "reason"))
    for start, frame in stepped.items():
        estimated = ~np.isnan(frame.lower)
        assert (np.abs(rested[start].value - frame.value) <= 0.01 * (frame.upper - frame.lower))[estimated].all()


def test_a_longer_max_blackout_is_forecast_to_its_end():
    frames = list(published(group_of(Settings(horizon=0, max_blackout=70)), slots(90)).values())
    assert (frames[SILENT_FROM + 69].status == Status.FORECAST).all()
    assert all((frame.status == Status.MISSING).all() for frame in frames[SILENT_FROM + 70 : SILENT_FROM + 90])


def test_a_tile_that_is_restored_while_it_rests_goes_on_alike():
    observations, original, restored = slots(90), group_of(Settings(horizon=3)), group_of(Settings(horizon=3))
    published(original, observations[:140])
    restored.restore(checkpoint.decode(checkpoint.encode(original.state())))
    assert_same(published(restored, observations[140:]), published(original, observations[140:]))


def test_a_late_reading_wakes_a_tile_as_a_punctual_one_would():
    observations, late, punctual = slots(90), group_of(Settings(horizon=3)), group_of(Settings(horizon=3))
    reading = Observation(138, CITY.values[138], observations[138].flags)
    published(late, observations[:140])
    late.advance([reading, observations[139]])
    published(punctual, [*observations[:138], reading, observations[139]])
    assert_same(published(late, observations[140:141]), published(punctual, observations[140:141]))
