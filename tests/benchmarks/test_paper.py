"""The orderings that the paper states, at one repetition."""

import numpy as np
import pytest

from benchmarks.paper.completion import channel_correlations, consecutive, uniform
from benchmarks.paper.denoising import denoising
from benchmarks.paper.recovery import recovery
from benchmarks.paper.sampling import choice, molene
from tests.support.shared import shared_data


def ranked(curves):
    """The methods of a curve with one point, from the lowest result up."""
    return sorted(curves, key=lambda method: next(iter(curves[method].values())))


def test_the_learned_basis_denoises_best():
    assert ranked(denoising(shared_data(), 1, snrs=[0]))[-2:] == ["time-vertex", "GRP"]


@pytest.mark.parametrize("experiment", [consecutive, uniform])
def test_the_learned_basis_completes_best(experiment):
    assert ranked(experiment(shared_data(), 1, shares=[0.1]))[0] == "GRP"


def test_krakows_channels_correlate_as_stated():
    np.testing.assert_allclose(
        channel_correlations(shared_data())[np.triu_indices(3, 1)], [0.9954, 0.9898, 0.9955], atol=0.002
    )


@pytest.mark.parametrize("equally_spaced", [True, False])
def test_graph_and_sinusoids_together_recover_best(equally_spaced):
    assert ranked(recovery(equally_spaced, 1, {0: (40, 8.6)}, realisations=12))[0] == "GRP"


def test_the_closed_form_error_matches_the_empirical_one():
    theory, found = np.array([pair for curve in molene(shared_data(), sets=3).values() for pair in curve.items()]).T
    assert np.corrcoef(theory, found)[0, 1] > 0.95
    assert found.mean() == pytest.approx(theory.mean(), rel=0.15)


@pytest.mark.long
def test_the_planned_stations_beat_random_ones():
    result = choice(shared_data(), "molene", slots=300, keep=6, draws=5)
    assert result["planned"] < np.median(result["random"])
