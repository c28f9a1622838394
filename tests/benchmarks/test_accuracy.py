from dataclasses import replace

import numpy as np
import pytest

from benchmarks.networks import Case, load_case
from operators.basics.times import MINUTE
from operators.evaluation.baselines import carry_forward
from operators.evaluation.outages import with_outages
from operators.evaluation.simulation import simulate_city
from tests.support.shared import shared_data


def test_aqi36_is_the_published_case():
    case = load_case(shared_data("aqi36").parent, "aqi36")
    assert case.error(carry_forward(case.given)) == pytest.approx(21.09, abs=0.005)


def test_a_network_keeps_its_own_interval():
    case = load_case(shared_data("troy").parent, "troy-station")
    assert case.network.interval == 10 * MINUTE and set(np.diff(case.times)) == {10 * MINUTE}
    assert 0.07 < case.scored.sum() / (~np.isnan(case.truth)).sum() < 0.13


@pytest.mark.parametrize("method", ["boosting", "iterative", "knn"])
def test_the_trained_peers_see_the_past_only(method):
    pytest.importorskip("sklearn", reason="scikit-learn comes with the benchmarks extra")
    from threadpoolctl import threadpool_limits

    from benchmarks.accuracy import IMPUTERS, refitted
    from benchmarks.boosting import boosted

    def fill(case):
        with threadpool_limits(1):
            return boosted(case, examples=1000) if method == "boosting" else refitted(case, IMPUTERS[method])

    city = simulate_city(stations=5, slots=600, channels=("pm25",))
    given = with_outages(city.values, warm_up=336)
    case = Case("simulated", city.network, city.times, city.values, given, np.isnan(given))
    cut = np.flatnonzero(case.scored[:500].any(axis=(1, 2)))[-1] + 1  # the slot just before it has a gap
    changed = replace(case, truth=None, given=np.concatenate([given[:cut], 3 * given[cut:]]))
    filled = fill(case)
    np.testing.assert_allclose(filled[:cut], fill(changed)[:cut])
    assert case.error(filled) < case.error(carry_forward(given))
