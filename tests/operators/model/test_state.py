"""Storing and restoring a model."""

import numpy as np

from connectors import checkpoint
from operators.data.graph import GraphSettings, station_weights
from operators.model.calibration.gaps import GapGrowth
from operators.model.calibration.kinds import STATION
from operators.model.model import Model
from operators.settings.model import ModelSettings
from tests.support.cities import gappy_grid


def test_a_kept_or_encoded_state_goes_on_bit_for_bit_beside_unmeasured_cells():
    network, _, values = gappy_grid(stations=5, slots=50)
    values[:, 1, 0] = values[:35, 3] = values[38:41] = np.nan
    first, *others = (Model(network, station_weights(network, GraphSettings()), ModelSettings(), 2) for _ in range(3))

    def run(model, slots):
        return [vars(each) for slot in slots for each in (model.update(slot, values[slot]), *model.revised())]

    run(first, range(30))
    kept = first.state()
    encoded = checkpoint.encode(kept)
    expected = run(first, range(30, 50))
    for model, state in zip(others, (kept, checkpoint.decode(encoded)), strict=True):
        model.restore(state)
        np.testing.assert_equal(run(model, range(30, 50)), expected)


def test_format_1s_factors_for_a_gaps_age_carry_over():
    gaps = GapGrowth((2, 1), miss_rate=0.1, step=3)
    gaps.restore({"age": np.array([[3], [50]]), "gap_factor": np.tile([1, 1.1, 1.2, 1.3, 1.5, 1.5], (3, 1))})
    np.testing.assert_allclose(gaps.advance(np.zeros((2, 1), bool), np.full(2, STATION)), [[1.2], [1.5]])
