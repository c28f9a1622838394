import numpy as np

from operators.data.frames import Status
from operators.data.readings import Flag
from tests.support.faults import Town


def test_short_runs_of_a_loggers_codes_are_replaced_and_leave_no_trace():
    town = Town(slots=130, channels=("pm25", "pm10"), stations=8)
    runs = np.zeros(town.values.shape, bool)
    for start, code in (70, 0), (90, -1), (110, 999):
        town.values[start : start + 3, 3] = code
        runs[start : start + 3, 3] = True
    filled = town.fill()
    np.testing.assert_array_equal(filled.status == Status.REPLACED, runs)
    assert (filled.reason[runs] == Flag.DROPOUT).all()
    town.values[runs] = np.nan
    np.testing.assert_allclose(filled.value, town.fill().value, rtol=0.01)


def test_zero_and_999_are_true_where_the_air_allows_them():
    town = Town(slots=130, channels=("pm25", "temperature", "pressure"), stations=8)
    noisy = np.random.default_rng(0).normal(town.values[..., 0] / 8, 3)
    town.values = np.round(np.dstack([noisy, town.values[..., 1] - 2, town.values[..., 2] - 13]))
    assert {0, -1} <= set(town.values[60:, :, 0].flat) & set(town.values[60:, :, 1].flat) and 999 in town.values[60:]
    assert (town.fill().status == Status.MEASURED).all()


def test_steady_low_readings_stay_measured_in_clean_air_but_not_in_smoke():
    town = Town(slots=150, stations=8)
    town.values = np.round(town.values / 5, 1)
    town.values[140:] += 60
    town.values[:, 3] = 0.6
    filled = town.fill()
    assert (filled.status[:140, 3] == Status.MEASURED).all() and filled.reason[120:, 3].all()
    assert (filled.status[140:, 3] != Status.MEASURED).all()
