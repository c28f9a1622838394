"""Means against pandas, and their intervals against the plain double sum."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm

from operators.basics.times import HOUR, parse_time
from operators.data.frames import Status
from operators.data.network import Network
from operators.data.readings import Flag
from operators.kinds.kinds import Kinds
from operators.means.maximum import DailyMaximum
from operators.means.mean import LEVEL, SHARED, Mean
from operators.means.periods import Calendar, summarise
from operators.means.persistence import Persistence
from operators.means.stretch import Stretch
from operators.means.summary import Terms
from operators.settings import Settings

FIRST = parse_time("2024-03-28T00:00Z") // HOUR
TERMS = Terms(0.9, np.array([21.0]), 0.75)


def network_of(channel="pm25", stations=1):
    places = np.column_stack([50 + np.arange(stations) / 100, np.full(stations, 20)])
    return Network("n", tuple(map(str, range(stations))), places, (channel,), HOUR)


def stretch_of(values, reach=0, reason=0):
    """One station's hours. Those with a reach are estimates."""
    values = np.array(values, float)
    reach = np.where(np.broadcast_to(reach, values.shape) > 0, reach, np.nan)
    status = np.where(np.isnan(values), Status.MISSING, np.where(reach > 0, Status.FILLED, Status.MEASURED))
    reason = np.broadcast_to(reason, values.shape)
    fields = (each.reshape(len(values), -1, 1) for each in (values, status, values - reach, values + reach, reason))
    return Stretch(FIRST + np.arange(len(values)), *fields)


def mean_of(stretch, channel="pm25", persistence=2.0):
    mean = Mean((1, 1), Kinds.of(network_of(channel), Settings()), TERMS)
    for part in (stretch[:7], stretch[7:]):
        mean.add(part, np.array([[persistence]]))
    return {name: cells.item() for name, cells in vars(mean.close(range(24))).items()}


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Kolkata", "+08:00", "-05:00", "Pacific/Kiritimati", None])
@pytest.mark.parametrize(("per", "rule"), [("day", "D"), ("month", "MS"), ("year", "YS")])
def test_periods_follow_the_local_calendar(zone, per, rule):
    network, values = network_of(), np.random.default_rng(0).random(150)
    stretch = stretch_of(values)
    mean = Mean((1, 1), Kinds.of(network, Settings()), Terms(0.9, np.array([np.nan]), 0))
    found = dict(
        summarise([stretch[:40], stretch[40:]], Calendar(network.grid, zone, per), Persistence(network, 1), mean)
    )
    hours = pd.to_datetime(stretch.slots * HOUR, unit="ms", utc=True).tz_convert(zone or "UTC")
    expected = pd.Series(values, hours).resample(rule).mean()
    assert [period.astype("datetime64[D]").item() for period in found] == list(expected.index.date)
    np.testing.assert_allclose([each.filled.item() for each in found.values()], expected)
    if per == "day":  # London's 31 March has 23 hours, and lacks none
        assert [each.measured_share.item() for each in found.values()][1:-1] == [1] * (len(found) - 2)


@pytest.mark.parametrize("persistence", [0.5, 2.0, 10.0])
def test_the_interval_sums_the_errors_covariances_within_each_gap(persistence):
    reach, gap = np.zeros(24), np.zeros(24)
    reach[2:14], gap[2:14] = np.linspace(4, 9, 12), 1
    reach[15:18], gap[15:18] = 5, 2
    lags = np.abs(np.subtract.outer(range(24), range(24)))
    correlation = SHARED + (1 - SHARED) * (gap[:, None] == gap) / (1 + lags / persistence)
    expected = np.sqrt(reach @ correlation @ reach) / 24
    found = mean_of(stretch_of(np.where(reach > 0, 26, 10), reach), persistence=persistence)
    assert (found["filled"], found["measured_only"], found["measured_share"]) == (20, 10, 9 / 24)
    assert found["upper"] - 20 == pytest.approx(20 - found["lower"]) == pytest.approx(expected, rel=0.03)
    assert found["chance_above"] == pytest.approx(norm.sf(21, 20, expected / norm.ppf(0.95)), abs=0.01)


def test_a_measured_day_is_certain_and_one_that_lacks_too_much_is_empty():
    whole, part = mean_of(stretch_of([22] * 24)), mean_of(stretch_of([22] * 17 + [np.nan] * 7))
    assert (whole["lower"], whole["upper"], whole["chance_above"]) == (22, 22, 1)
    assert np.isnan([part["filled"], part["upper"], part["chance_above"]]).all()
    assert (part["measured_only"], part["missing_share"]) == (22, pytest.approx(7 / 24))


def test_a_gap_of_a_month_leaves_the_level_uncertain_where_short_gaps_cancel():
    def reach(reaches):
        mean = Mean((1, 1), Kinds.of(network_of(), Settings()), TERMS)
        mean.add(stretch_of([20] * 1440, reaches), np.array([[1e-3]]))
        return mean.close(range(1440)).upper.item() - 20

    for long_gap in ([8] * 720 + [0] * 720, [0] * 720 + [8] * 720):
        assert reach(long_gap) == pytest.approx(4 * np.sqrt(LEVEL + SHARED), rel=0.02)
    assert reach([8, 0] * 720) == pytest.approx(4 * np.sqrt(SHARED), rel=0.05)


def test_the_interval_reaches_the_figure_without_the_suspects():
    stretch = stretch_of([10] * 23 + [490], reason=[0] * 23 + [Flag.SPIKE])
    mean = mean_of(stretch)
    assert [mean[name] for name in ("filled", "lower", "upper", "chance_above")] == [30, 10, 30, 0.5]
    maximum = DailyMaximum(HOUR, TERMS)
    maximum.add(stretch, np.array([[2.0]]))
    day = maximum.close(range(FIRST, FIRST + 24))
    assert (day.filled, day.lower, day.upper) == (70, 10, 70)
    assert mean["suspect_share"] == day.suspect_share == 1 / 24


def test_a_day_of_suspects_alone_has_no_bounds():
    mean = mean_of(stretch_of([30] * 24, reason=Flag.GAIN))
    assert (mean["filled"], mean["suspect_share"]) == (30, 1)
    assert np.isnan([mean["lower"], mean["upper"], mean["chance_above"]]).all()


def test_calms_have_no_direction():
    mean = mean_of(stretch_of([90] * 14 + [180] * 10, reason=[Flag.CALM] * 14 + [0] * 10), "wind_direction")
    assert mean["filled"] == 180
    assert np.isnan(mean_of(stretch_of([90] * 24, 5, Flag.CALM), "wind_direction")["filled"])


def test_rain_is_summed_and_directions_are_averaged_round_the_circle():
    assert mean_of(stretch_of([0.5] * 24), "rain")["filled"] == 12
    assert np.isnan(mean_of(stretch_of([0.5] * 23 + [np.nan]), "rain")["filled"])
    assert mean_of(stretch_of([350, 20] * 12), "wind_direction")["filled"] == pytest.approx(5)


def test_the_eight_hour_maximum_takes_the_running_means_that_end_in_the_day():
    network, values = network_of(), 20 + np.random.default_rng(0).normal(size=72)
    values[18:25] += 30
    reach = np.zeros(72)
    values[60], reach[60] = 40, 8
    stretch, calendar = stretch_of(values, reach), Calendar(network.grid, None, "day")
    found = [each for _, each in summarise([stretch], calendar, Persistence(network, 1), DailyMaximum(HOUR, TERMS))]
    expected = pd.Series(values).rolling(8, min_periods=6).mean().groupby(np.arange(72) // 24).max()
    np.testing.assert_allclose([each.filled.item() for each in found], expected)
    assert found[1].lower == found[1].upper
    assert (found[2].upper - found[2].lower).item() == pytest.approx(2, rel=0.1)
    assert found[2].measured_only < found[2].lower


@pytest.mark.parametrize("correlation", [0.3, 0.85])
def test_persistence_is_that_of_what_the_neighbours_do_not_explain(correlation):
    random = np.random.default_rng(0)
    values = lfilter([1], [1, -correlation], random.normal(size=(2000, 6)), axis=0)
    values += 5 * random.normal(size=(2000, 1)).cumsum(axis=0)
    persistence = Persistence(network_of(stations=6), 6).learn(stretch_of(values))
    np.testing.assert_allclose(persistence / (1 + persistence), correlation, atol=0.06)
