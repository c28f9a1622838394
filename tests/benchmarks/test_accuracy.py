from dataclasses import replace

import numpy as np
import pytest

from benchmarks.networks import Case, load_case
from operators.evaluation.baselines import carry_forward
from operators.evaluation.outages import with_outages
from operators.simulation import simulate_city
from tests.support.shared import shared_data


def test_aqi36_is_the_published_case():
    case = load_case(shared_data("aqi36").parent, "aqi36")
    assert case.error(carry_forward(case.given)) == pytest.approx(21.09, abs=0.005)


def test_the_imputers_are_fitted_on_the_past_only():
    pytest.importorskip("sklearn", reason="scikit-learn comes with the benchmarks extra")
    from benchmarks.accuracy import IMPUTERS, refitted

    city = simulate_city(stations=5, slots=720, channels=("pm25",))
    given = with_outages(city.values, warm_up=336)
    case = Case("simulated", city.network, city.times, city.values, given, np.isnan(given))
    changed = replace(case, given=np.concatenate([given[:500], 3 * given[500:]]))
    for imputer in IMPUTERS.values():
        filled = refitted(case, imputer)
        np.testing.assert_allclose(filled[:500], refitted(changed, imputer)[:500])
        assert case.error(filled) < case.error(carry_forward(given))
