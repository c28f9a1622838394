import subprocess
import sys

import numpy as np

from operators.basics.times import DAY
from operators.data.frames import Status
from operators.data.readings import Flag
from tests.support.faults import Town


def test_a_step_too_early_to_be_judged_a_break_is_reported_and_the_model_adapts():
    start, end = 80, 110
    town = Town(slots=end + 24, interval=DAY)
    town.truth[start:, 3] *= 2.5
    town.values = town.truth.copy()
    town.values[::7, 3] = town.values[end:, 3] = np.nan
    filled = town.fill()
    assert (filled.reason[start:, 3] == Flag.DRIFT).any() and not (filled.reason[:start, 3] == Flag.DRIFT).any()
    assert (filled.status[filled.reason == Flag.DRIFT] == Status.MEASURED).all()
    assert filled.chain.tiles[0].drifts == (filled.reason == Flag.DRIFT).sum() <= 4
    assert town.error(filled, slice(end, None), 3) < 0.25


def test_a_slow_drift_is_reported():
    town = Town(slots=600)
    town.values[250:, 3, 0] *= np.linspace(1, 3, 350)
    drifted = town.fill().reason == Flag.DRIFT
    assert drifted[250:, 3].any() and drifted.sum() - drifted[250:, 3].sum() <= 2


def test_a_change_of_the_whole_town_is_no_drift():
    town = Town(slots=420, channels=("temperature",))
    town.values[300:] += 15
    assert not (town.fill().reason[300:] == Flag.DRIFT).any()


def test_river_is_not_imported_until_a_sensor_is_under_suspicion():
    script = "import sys, tests.support.faults as faults; faults.Town(slots=30).fill(); print('river' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
