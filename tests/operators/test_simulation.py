import numpy as np

from operators.basics.times import HOUR, MINUTE
from operators.data.graph import distances
from operators.evaluation.simulation import simulate_city


def test_the_seed_decides_the_city():
    assert np.array_equal(simulate_city(seed=3).values, simulate_city(seed=3).values)
    assert not np.array_equal(simulate_city(seed=3).values, simulate_city(seed=4).values)


def test_the_stations_do_not_depend_on_the_time_simulated():
    other = simulate_city(slots=5, interval=MINUTE, start=10**12)
    assert np.array_equal(other.network.coordinates, simulate_city().network.coordinates)
    assert np.array_equal(other.times, 10**12 // MINUTE * MINUTE + np.arange(5) * MINUTE)


def test_any_channel_and_size_gives_complete_values():
    for stations, slots in ((1, 1), (1200, 3)):
        city = simulate_city(stations, slots, channels=("radon", "o3", "temperature", "pressure"))
        assert city.values.shape == (slots, stations, 4)
        assert np.isfinite(city.values).all()
        assert (city.values[:, :, :2] > 0).all()


def test_the_air_behaves_like_a_city_s():
    city = simulate_city(stations=60, slots=24 * 60)
    fine, coarse, nitrogen = np.log(city.values).transpose(2, 0, 1)
    assert np.corrcoef(fine[1:].ravel(), fine[:-1].ravel())[0, 1] > 0.85
    assert np.corrcoef(fine.ravel(), coarse.ravel())[0, 1] > np.corrcoef(fine.ravel(), nitrogen.ravel())[0, 1] > 0.3
    hour = city.times // HOUR % 24
    assert nitrogen[hour == 8].mean() > nitrogen[hour == 3].mean() + np.log(1.5)
    alike, apart = np.corrcoef((fine - fine.mean(axis=1, keepdims=True)).T), distances(city.network.coordinates)
    assert alike[(apart > 0) & (apart < 6)].mean() > alike[apart > 20].mean() + 0.3
