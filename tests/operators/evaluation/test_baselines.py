import numpy as np
import pandas as pd
import pytest

from operators.data.graph import distances
from operators.evaluation.baselines import carry_forward, interpolate, inverse_distance
from operators.evaluation.outages import with_outages
from operators.evaluation.simulation import simulate_city

CITY = simulate_city(stations=7, slots=120)
GIVEN = with_outages(CITY.values, "channel", share=0.2, length=4)
PLACES = CITY.network.coordinates


def test_carrying_forward_and_the_straight_line_agree_with_pandas():
    table = pd.DataFrame(GIVEN.reshape(len(GIVEN), -1))
    np.testing.assert_array_equal(carry_forward(GIVEN).reshape(table.shape), table.ffill())
    line = table.interpolate(limit=2, limit_direction="backward", limit_area="inside").fillna(table.ffill())
    np.testing.assert_allclose(interpolate(GIVEN, 2).reshape(table.shape), line)


def test_inverse_distance_is_the_weighted_mean_of_the_others():
    filled, apart = inverse_distance(GIVEN, PLACES), distances(PLACES)
    for slot, station, channel in np.argwhere(np.isnan(GIVEN)):
        others = ~np.isnan(GIVEN[slot, :, channel])
        expected = np.average(GIVEN[slot, others, channel], weights=apart[station, others] ** -2)
        assert filled[slot, station, channel] == pytest.approx(expected, rel=1e-5)


def test_offsets_are_learned_as_a_factor_or_as_a_difference():
    common = CITY.values[:, :1, :1]
    steps = np.arange(1.0, 8)[:, None]
    truth = np.concatenate([common * steps, common + 10 * steps], axis=2)
    given = truth.copy()
    given[100:, 6] = np.nan
    np.testing.assert_allclose(inverse_distance(given, PLACES, offsets=True), truth)
    assert np.abs(inverse_distance(given, PLACES) - truth)[100:, 6].min() > 5


@pytest.mark.parametrize("stations", [1, 2])
def test_without_a_neighbour_the_last_value_stands(stations):
    given = np.array([3.0, 5.0, np.nan])[:, None, None].repeat(stations, axis=1)
    assert (inverse_distance(given, np.zeros((stations, 2)), offsets=True)[2] == 5).all()
