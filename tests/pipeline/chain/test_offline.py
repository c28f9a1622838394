from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from operators.data.frames import Status
from operators.data.readings import Flag, Readings
from operators.settings import Settings
from pipeline.chain import parallel
from pipeline.chain.offline import fill_batches, fill_grid
from tests.support.cities import gappy_city, gappy_grid
from tests.support.streams import encoded, line_network, readings

few = settings(max_examples=8)


def frames_of(network, batches, delay=0, **options):
    return [frame for frames in fill_batches(network, Settings(**options), batches, delay) for frame in frames]


@few
@given(seed=st.integers(0, 99), cut=st.integers(5, 55), delay=st.sampled_from([0, 1, 3]))
def test_later_input_never_changes_a_slot_already_written(seed, cut, delay):
    network, times, values = gappy_grid(slots=60, seed=seed)
    changed = values.copy()
    changed[cut:] = 7 * gappy_grid(slots=60, seed=seed + 1)[2][cut:]
    first, second = (
        encoded(frames_of(network, [Readings.from_grid(times, each)], delay)) for each in (values, changed)
    )
    assert first[: cut - delay] == second[: cut - delay]
    assert first[cut] != second[cut]


@few
@given(seed=st.integers(0, 99), batches=st.integers(1, 30))
def test_the_order_of_rows_in_a_slot_and_the_batching_change_nothing(seed, batches):
    network, batch = gappy_city(slots=120, seed=seed)
    network = replace(network, interval=3 * network.interval)
    order = np.lexsort((np.random.default_rng(seed).random(len(batch)), batch.time // network.interval))
    shuffled = [batch[rows] for rows in np.array_split(order, batches)]
    assert encoded(frames_of(network, shuffled)) == encoded(frames_of(network, [batch]))


@few
@given(seed=st.integers(0, 99), factor=st.sampled_from([1e-9, 1e-3, 0.532, 1000.0, 1e9]), delay=st.sampled_from([0, 2]))
def test_the_unit_of_a_channel_changes_nothing_beyond_rounding(seed, factor, delay):
    network, times, values = gappy_grid(slots=80, seed=seed, channels=("a", "b"))
    scale = np.array([1, factor])
    plain, scaled = (fill_grid(network, Settings(), times, each, delay) for each in (values, values * scale))
    np.testing.assert_array_equal(scaled.status, plain.status)
    for name in ("value", "lower", "upper"):
        np.testing.assert_allclose(getattr(scaled, name) / scale, getattr(plain, name), rtol=1e-4, atol=2e-3)


def test_measured_values_are_unaltered_and_only_estimates_have_intervals():
    network, times, values = gappy_grid()
    values = values + 1e-11
    grid = fill_grid(network, Settings(), times, values)
    given = ~np.isnan(values)
    np.testing.assert_array_equal(grid.value[given], values[given])
    np.testing.assert_array_equal(grid.status == Status.MEASURED, given)
    np.testing.assert_array_equal(np.isnan(grid.lower), given)
    assert ((grid.lower <= grid.value) & (grid.value <= grid.upper))[~given].all()


def test_a_channel_that_a_station_never_measured_is_missing():
    network, times, values = gappy_grid(hidden=0)
    values[:, 0, 1] = values[:40, 1, 1] = values[50, 1, 1] = np.nan
    grid = fill_grid(network, Settings(), times, values)
    assert (grid.status[:, 0, 1] == Status.MISSING).all()
    assert np.isnan(grid.value[:, 0, 1]).all()
    assert grid.status[[39, 40, 50], 1, 1].tolist() == [Status.MISSING, Status.MEASURED, Status.FILLED]


def test_a_station_is_filled_up_to_the_limit_on_silence():
    network, times, values = gappy_grid(hidden=0)
    values[10:, 0] = np.nan
    grid = fill_grid(network, Settings(max_silence="1d"), times, values)
    assert grid.status[9:, 0, 0].tolist() == [Status.MEASURED] + [Status.FILLED] * 24 + [Status.MISSING] * 66


def test_a_blackout_is_forecast_for_48_slots():
    network, times, values = gappy_grid(hidden=0)
    values[40:] = np.nan
    grid = fill_grid(network, Settings(), times, values)
    assert grid.status[40:, 0, 0].tolist() == [Status.FORECAST] * 48 + [Status.MISSING] * 12


def test_a_value_that_its_source_doubts_is_replaced_and_kept_beside_the_estimate():
    batch = readings(*((hour, station, 20 + station + hour) for hour in range(9) for station in range(4)))
    batch.values[-1], batch.flags[-1] = 5000, Flag.INVALID
    frame = frames_of(line_network(), [batch])[-1]
    assert (frame.status[3, 0], frame.raw[3, 0], frame.reason[3, 0]) == (Status.REPLACED, 5000, Flag.INVALID)
    assert 25 < frame.value[3, 0] < 35


def test_several_processes_give_the_frames_and_the_model_of_one(monkeypatch):
    network, batch = gappy_city(stations=48, slots=30)
    results = []
    for cores in (1, 2):
        monkeypatch.setattr(parallel, "_cores", lambda cores=cores: cores)
        chains = []
        slots = list(fill_batches(network, Settings(tile_stations=4), [batch], 2, finished=chains.append))
        assert all(sorted(sum((frame.stations for frame in slot), ())) == sorted(network.stations) for slot in slots)
        results.append(([encoded(slot) for slot in slots], chains[0].tiles[5].model.spectrum().jpsd.tolist()))
    assert results[0] == results[1]


@pytest.mark.parametrize("delay", [0, "all"])
def test_the_order_in_which_stations_are_listed_changes_no_fill(delay):
    network, times, values = gappy_grid(stations=9, slots=300)
    order = np.random.default_rng(0).permutation(9)
    listed = fill_grid(network, Settings(), times, values, delay)
    shuffled = fill_grid(network.subset(order), Settings(), times, values[:, order], delay)
    np.testing.assert_allclose(shuffled.value, listed.value[:, order], atol=0.02)
