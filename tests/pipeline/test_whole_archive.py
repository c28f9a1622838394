"""`--delay all`, `--max-gap` and gap lengths."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from operators.data.frames import Status
from operators.data.readings import Readings
from operators.evaluation.outages import gap_lengths
from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from pipeline.chain import hindsight, second_pass
from pipeline.chain.offline import fill_batches, fill_grid
from pipeline.filling import gaps
from tests.support.cities import gappy_grid

CITY = simulate_city(stations=8, slots=400, channels=("pm25", "pm10"), seed=1)
GIVEN = CITY.values.copy()
GIVEN[:30, 0] = np.nan  # a gap at the start
for station, start in enumerate(range(10, 370, 25)):
    GIVEN[start : start + 14, station % 7 + 1] = np.nan
GIVEN[200:208] = np.nan
GAPS = np.isnan(GIVEN)


@pytest.fixture(scope="module")
def whole():
    return fill_grid(CITY.network, Settings(), CITY.times, GIVEN, "all")


def error(filled, cells):
    return np.abs(filled.value - CITY.values)[cells].mean()


def test_every_gap_is_filled_and_labelled_and_no_reading_changes(whole):
    expected = np.where(GAPS, Status.FILLED, Status.MEASURED)
    expected[200:208] = Status.FORECAST
    np.testing.assert_array_equal(whole.status, expected)
    np.testing.assert_array_equal(whole.value[~GAPS], GIVEN[~GAPS])
    np.testing.assert_array_equal((whole.lower < whole.value) & (whole.value < whole.upper), GAPS)
    assert 0.8 < ((whole.lower <= CITY.values) & (CITY.values <= whole.upper))[GAPS].mean() < 0.97


def test_it_errs_less_than_a_delay_and_most_of_all_at_the_start(whole):
    delayed = fill_grid(CITY.network, Settings(), CITY.times, GIVEN, 6)
    both = GAPS & (delayed.status != Status.MISSING)
    early = both & (np.arange(400) < 60)[:, None, None]
    assert error(whole, both) < 0.95 * error(delayed, both)
    assert error(whole, early) < 0.9 * error(delayed, early)


def test_windows_and_blocks_join_without_a_seam(whole, monkeypatch):
    monkeypatch.setattr(hindsight, "MAX_BLOCK_SLOTS", 13)
    monkeypatch.setattr(second_pass, "WINDOW", 150)
    cut = fill_grid(CITY.network, Settings(), CITY.times, GIVEN, "all")
    np.testing.assert_array_equal(cut.status, whole.status)
    assert (np.abs(cut.value - whole.value) / (whole.upper - whole.lower))[GAPS].max() < 0.25


def test_a_stuck_sensor_s_first_hours_are_replaced():
    given = CITY.values[:260].copy()
    given[200:, 2, 0] = given[199, 2, 0]
    filled = fill_grid(CITY.network, Settings(), CITY.times[:260], given, "all")
    assert (filled.status[200:, 2, 0] == Status.REPLACED).all()
    assert (filled.status[:199] == Status.MEASURED).all()
    errors = [np.abs(each - CITY.values[:260])[200:212, 2, 0].mean() for each in (filled.value, given)]
    assert errors[0] < 0.5 * errors[1]


def test_a_direction_is_blended_the_short_way_round():
    turning = np.random.default_rng(0).normal(0, 8, (60, 4, 1)) % 360
    turning[20:30, 0] = np.nan
    network = replace(CITY.network.subset(np.arange(4)), channels=("wind_direction",), units={})
    value = fill_grid(network, Settings(), CITY.times[:60], turning, "all").value[20:30, 0]
    assert ((value >= 0) & (value < 360) & (np.abs(value - 180) > 160)).all()


@pytest.mark.parametrize("block_cells", [30, 10_000])
def test_a_long_gap_stays_empty_as_a_whole_and_the_others_say_their_length(monkeypatch, block_cells):
    monkeypatch.setattr(gaps, "BLOCK_CELLS", block_cells)
    network, times, values = gappy_grid(stations=5, slots=30, hidden=0.3)
    values[5:9, 0] = values[-5:, 1] = np.nan
    slots = fill_batches(network, Settings(), [Readings.from_grid(times, values)])
    frames = [frame for [frame] in gaps.with_gaps(network, slots, longest=3, lengths=True)]
    lengths = gap_lengths(np.isnan(values))
    assert {1, 2, 3} < set(lengths.ravel())
    np.testing.assert_array_equal([frame.status == Status.MISSING for frame in frames], lengths > 3)
    np.testing.assert_array_equal([np.isnan(frame.value) for frame in frames], lengths > 3)
    expected = np.where((lengths > 0) & (lengths <= 3), lengths, np.nan)
    np.testing.assert_array_equal([frame.gap_length for frame in frames], expected)


UNGUARDED = """
import numpy as np, pandas as pd
import airfill
from pipeline.chain import parallel

print("started")
random = np.random.default_rng(0)
readings = pd.DataFrame(random.normal(20, 1, (10, 8)), pd.date_range("2024", periods=10, freq="h"))
readings.iloc[:4, 3] = np.nan
stations = dict(enumerate(random.uniform(50, 51, (8, 2))))
alone = airfill.fill(readings, stations, settings={"tile_stations": 4})
parallel.TILES_PER_PROCESS, parallel._cores = 1, lambda: 2
spread = airfill.fill(readings, stations, settings={"tile_stations": 4})
print(spread.long().equals(alone.long()), spread.values.notna().all(axis=None))
"""


def test_a_script_with_no_main_guard_runs_once_and_processes_change_no_value(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["started", "True", "True"], done.stderr


@pytest.mark.parametrize("name", ["pipeline.py", "operators.py", "connectors/__init__.py"])
def test_a_module_of_the_user_s_that_shadows_ours_is_named_and_not_run(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("print('ran')")
    done = subprocess.run([sys.executable, "-c", "import airfill"], cwd=tmp_path, capture_output=True, text=True)
    assert f"{tmp_path / name.partition('/')[0]} shadows airfill's own package" in done.stderr
    assert not done.stdout


def test_a_fault_s_first_values_are_replaced_under_its_reason_and_do_not_guide_other_fills():
    given = CITY.values[:260].copy()
    given[200:230, 2, 0], given[200:206, 3] = 500, np.nan
    filled = fill_grid(CITY.network, Settings(), CITY.times[:260], given, "all")
    assert (filled.status[200:230, 2, 0] == Status.REPLACED).all()
    assert len(set(filled.reason[200:230, 2, 0].tolist())) == 1
    assert np.abs(filled.value / CITY.values[:260] - 1)[200:206, 2:4, 0].max() < 0.5
