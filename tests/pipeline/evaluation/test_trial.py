from dataclasses import replace

import numpy as np
import pytest

from operators.evaluation.outages import Outage, with_outages
from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from pipeline.evaluation.results import verdict
from pipeline.evaluation.sample import Sample
from pipeline.evaluation.trial import Hiding, NothingToScore, baselines, run_trial, run_trials

CITY = simulate_city(stations=6, slots=120, channels=("pm25", "no2"))
SAMPLE = Sample(CITY.network, CITY.times, CITY.values)


@pytest.mark.parametrize("delay", [0, 3])
def test_no_baseline_sees_past_the_delay(delay):
    given = with_outages(CITY.values, "channel", share=0.3, length=4, warm_up=10)
    changed = given.copy()
    changed[80 + delay :] *= 3
    for method, fill in baselines(SAMPLE, Settings(), delay).items():
        np.testing.assert_array_equal(fill(given)[:80], fill(changed)[:80], err_msg=method)


def test_no_method_sees_the_hidden_readings():
    trial = run_trial(SAMPLE, Settings(), Hiding(), delay=2)
    shifted = run_trial(replace(SAMPLE, values=CITY.values + 1000 * trial.hidden), Settings(), Hiding(), delay=2)
    np.testing.assert_array_equal(shifted.filled.value, trial.filled.value)
    assert min(shifted.scores.by_channel["pm25"].overall.error.values()) > 950


def test_readings_left_missing_are_reported_and_not_scored():
    trial = run_trial(SAMPLE, Settings(max_blackout=2), Hiding(Outage.BLACKOUT, share=0.3, length=5))
    assert trial.unfilled > trial.scores.headline.overall.readings > 0
    assert trial.unfilled + trial.scores.headline.overall.readings == trial.hidden.sum()
    assert f"left {trial.unfilled} more as missing" in " ".join(verdict(trial))


def test_the_verdict_admits_a_defeat():
    steps = np.repeat(np.random.default_rng(0).uniform(1, 99, (1, 6, 2)), 120, axis=0)
    steps[60:] = steps[60:, ::-1]
    trial = run_trial(replace(SAMPLE, values=steps), Settings(), Hiding(Outage.POINTS))
    assert "above the best baseline (carry forward" in verdict(trial)[0]


def test_a_way_of_hiding_that_finds_nothing_is_skipped_unless_it_is_the_only_one():
    pattern = Hiding(Outage.PATTERN)
    assert [trial.title for trial in run_trials(SAMPLE, Settings(), [pattern, Hiding()], 0)] == ["Station outages"]
    with pytest.raises(NothingToScore, match="no gaps of their own"):
        list(run_trials(SAMPLE, Settings(), [pattern], 0))
