from dataclasses import replace

import numpy as np
import pytest

from benchmarks.networks import load_case
from operators.data.graph import GraphSettings, station_weights
from operators.model.covariance.bases import other_bases
from operators.model.model import Model
from operators.settings.model import ModelSettings
from tests.support.shared import shared_data

PAIR_AND_LONER = np.array([[0, 1e-200, 0], [1e-200, 0, 0], [0, 0, 0]])
UNEVEN_PATH = np.diag([1e6, 1, 1e-6], 1) + np.diag([1e6, 1, 1e-6], -1)


@pytest.mark.parametrize("weights", [PAIR_AND_LONER, UNEVEN_PATH])
def test_every_basis_is_orthonormal_whatever_the_weights(weights):
    bases = np.array(other_bases(weights, "laplacian"))
    np.testing.assert_allclose(bases.mT @ bases, np.tile(np.eye(len(weights)), (5, 1, 1)), atol=1e-9)


def test_stations_without_edges_have_no_other_basis():
    assert other_bases(np.zeros((3, 3)), "laplacian") == []


@pytest.mark.parametrize("absent", [(), ("no2",)])
def test_the_mean_over_bases_fills_a_real_network_better_than_the_graphs_own(absent, monkeypatch):
    case = load_case(shared_data("molene").parent, "molene-station")
    network = replace(case.network, channels=(*case.network.channels, *absent))
    given = np.pad(case.given, [(0, 0), (0, 0), (0, len(absent))], constant_values=np.nan)

    def error():
        model = Model(network, station_weights(network, GraphSettings()), ModelSettings())
        filled = np.array([model.update(slot, frame).value for slot, frame in enumerate(given)])
        return case.error(filled[..., :1])

    averaged = error()
    monkeypatch.setattr("operators.model.covariance.learner.other_bases", lambda *_: [])
    assert averaged < error()
