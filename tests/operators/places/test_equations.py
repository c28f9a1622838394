"""The fast forms against textbook kriging, solved point by point with a Lagrange multiplier."""

import numpy as np
import pytest
from scipy.optimize import minimize

from operators.basics.times import HOUR
from operators.data.network import Network
from operators.places import covariance as fitting
from operators.places.covariance import Covariance, mixed
from operators.places.interpolator import Interpolator
from operators.places.kernels import RANGES, Kernels
from operators.places.kriging import MIDDLE, VARIANTS, Kriging
from operators.places.neighbours import Neighbours
from operators.places.siting import TileErrors, choose_sites
from operators.settings import Settings

RANDOM = np.random.default_rng(0)
STATIONS, POINTS = (RANDOM.uniform((50, 19), (50.3, 19.5), (count, 2)) for count in (12, 5))
KERNELS = Kernels(STATIONS)


def textbook(among, to_point, at_point, values):
    """The estimate and its variance."""
    system = np.block([[among, np.ones((len(among), 1))], [np.ones(len(among)), 0]])
    *weights, multiplier = np.linalg.solve(system, [*to_point, 1])
    return weights @ values, at_point - weights @ to_point - multiplier


@pytest.fixture
def covariance():
    covariance, random = Covariance(KERNELS, 1), np.random.default_rng(1)
    covariance.shares, covariance.nuggets = random.random((1, len(RANGES))), random.uniform(0.05, 0.5, (1, 12))
    return covariance


@pytest.mark.parametrize("variant", [0, MIDDLE, len(VARIANTS) - 1])
def test_points_and_left_out_stations_get_ordinary_kriging_from_those_present(covariance, variant):
    present = ~np.isin(np.arange(12), (3, 7))
    values = np.where(present, np.random.default_rng(2).normal(size=12), 0)
    kriging, (tilt, factor) = Kriging(covariance, present[None]), VARIANTS[variant]
    evidence = np.where(np.arange(len(VARIANTS)) == variant, 0.0, -1e3)[:, None]
    fit = kriging.fit(values[None], kriging.errors(values[None])[0], evidence)
    shares = covariance.shares[0] * (RANGES / 0.3) ** tilt
    signal = np.tensordot(shares, KERNELS.among, 1)
    among, to_points = signal + np.diag(factor * covariance.nuggets[0]), KERNELS.to(POINTS)

    def reference(rows, to_point):
        return textbook(among[np.ix_(rows, rows)], to_point[rows], shares.sum(), values[rows])

    at_points = np.array([reference(present, each) for each in np.tensordot(shares, to_points, 1).T])
    left_out = np.array([reference(present & (np.arange(12) != row), signal[row]) for row in range(12)])
    assert np.tensordot(fit.coefficients[0], to_points, 2) + fit.level[0] == pytest.approx(at_points[:, 0], abs=1e-5)
    assert fit.left_out[0] == pytest.approx(left_out[:, 0], abs=1e-5)
    if variant == MIDDLE:
        for neighbours, expected in ((kriging.neighbours(to_points), at_points), (kriging.left_out, left_out)):
            assert (neighbours.deviation**2 - kriging.nugget)[0] == pytest.approx(expected[:, 1], abs=1e-5)


def test_refitting_finds_the_restricted_likelihood_s_maximum(covariance, monkeypatch):
    monkeypatch.setattr(fitting, "POOLING", 0)
    truth = mixed(KERNELS, covariance.shares, covariance.nuggets)[0]
    moments = np.cov(np.random.default_rng(3).multivariate_normal(np.zeros(12), truth, 300).T)
    contrasts = np.diff(np.eye(12), axis=0)

    def loss(logs):
        model = contrasts @ mixed(KERNELS, *np.split(np.exp(logs)[None], [len(RANGES)], axis=1))[0] @ contrasts.T
        return np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, contrasts @ moments @ contrasts.T))

    fitted = Covariance(KERNELS, 1)
    fitted.moments, start = moments[None], np.log([*fitted.shares[0], *fitted.nuggets[0]])
    fitted.refit(np.ones((1, 12), bool), 1500)
    best = minimize(loss, start, bounds=[(np.log(fitting.MIN_SHARE), 4)] * len(start)).fun
    assert loss(start) > best + 1
    assert loss(np.log([*fitted.shares[0], *fitted.nuggets[0]])) == pytest.approx(best, abs=2e-3)


def test_a_planned_sensor_gains_what_kriging_with_it_gains():
    network = Network("n", tuple("abcdefghijkl"), STATIONS, ("pm25",), HOUR)
    interpolator = Interpolator(network, Settings())
    for slot, values in enumerate(np.random.default_rng(5).uniform(10, 20, (3, 12, 1))):
        interpolator.update(slot, np.array((values, values * np.nan, values * np.nan)))
    interpolator.restore(interpolator.state())
    targets, candidates, fitted = POINTS[:2], POINTS[2:], interpolator.covariance
    everything, nugget = np.vstack([STATIONS, candidates, targets]), np.exp(np.log(fitted.nuggets).mean())
    signal = np.tensordot(fitted.shares[0], KERNELS.to(everything, everything), 1)
    among = signal + np.diag([*(VARIANTS[MIDDLE, 1] * fitted.nuggets[0]), *[nugget] * 5])

    def variance(*added):
        rows = [*range(12), *(12 + each for each in added)]
        return sum(
            textbook(among[np.ix_(rows, rows)], among[rows, at], among[at, at], among[rows, 0])[1] for at in (15, 16)
        )

    first, second = choose_sites([TileErrors(interpolator, targets, candidates, np.arange(3))], 2)
    assert first.candidate == min(range(3), key=variance) != second.candidate
    assert second.left.item() ** 2 == pytest.approx(variance(first.candidate, second.candidate) / variance())


def test_kernels_are_positive_definite_over_the_globe_and_the_date_line():
    everywhere = Kernels(np.random.default_rng(4).uniform((-89, -180), (89, 180), (40, 2)))
    assert np.linalg.eigvalsh(everywhere.among).min() > -1e-10
    across, beside = (Kernels(np.array([[-17, west], [-17.2, east]])) for west, east in ((179.9, -179.9), (9.9, 10.1)))
    assert across.among == pytest.approx(beside.among)


def test_one_smoky_neighbour_moves_the_median_less_than_the_mean():
    neighbours = Neighbours(np.full((1, 1, 5), 0.2), np.ones((1, 1)))
    skew, scatter = neighbours.skew_and_scatter(np.array([[0, 0, 0, 0, 10.0]]))
    assert (-2 < skew.item() < -1, scatter.item()) == (True, pytest.approx(3.2))
