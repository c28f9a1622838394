import numpy as np
import pytest

from operators.basics.times import HOUR
from operators.data.frames import Status
from operators.data.network import Network
from operators.evaluation.availability import MAX_GROUPS, MAX_PERIODS, Availability
from operators.evaluation.scores import Scorer

NETWORK = Network("two", ("a", "b"), np.zeros((2, 2)), ("small", "large", "unhidden"), HOUR, {"small": "ppb"})


@pytest.fixture
def scores():
    """Station a loses `small` for one slot, and b loses `small` for three and `large` for one."""
    truth = np.full((6, 2, 3), (10.0, 1000.0, 5.0))
    miss = np.zeros(truth.shape)
    miss[1, 0, 0], miss[2:5, 1, 0], miss[3, 1, 1] = 1, (-1, 3, -5), 100
    hidden = miss != 0
    scorer = Scorer(NETWORK, truth, np.where(hidden, np.nan, truth), hidden)
    scorer.add("twice as far", truth - 2 * miss)
    reach = np.array([2, 200, 1])
    return scorer.scores(truth + miss, truth + miss - reach, truth + miss + reach, level=0.9)


def test_a_channel_is_scored_in_its_own_unit(scores):
    small = scores.by_channel["small"]
    assert (small.unit, small.overall.readings) == ("ppb", 4)
    assert small.overall.error == {"airfill": 2.5, "twice as far": 5}
    assert (small.overall.coverage, small.overall.width) == (0.5, 4)
    assert small.overall.interval_score == pytest.approx(4 + 20 * (1 + 3) / 4)
    assert list(scores.by_channel) == ["small", "large"]


def test_groups_hold_their_own_readings(scores):
    small = scores.by_channel["small"]
    assert {name: score.error["airfill"] for name, score in small.by_station.items()} == {"a": 1, "b": 3}
    assert {name: score.readings for name, score in small.by_gap_length.items()} == {"1h": 1, "2h-3h": 3}
    assert [sum(small.places[start : start + 8]) for start in (0, 8, 16)] == [1, 2, 1]


def test_channels_count_alike_whatever_their_size_and_number_of_readings(scores):
    assert scores.headline.overall.error["airfill"] == pytest.approx((25 + 10) / 2)


def test_the_highest_tenth_of_slots_is_scored_apart():
    truth = np.arange(100.0)[:, None, None] + np.zeros(NETWORK.shape)
    hidden = np.zeros(truth.shape, bool)
    hidden[:, 0, 0] = True
    filled = truth + (truth >= 90)
    scores = Scorer(NETWORK, truth, np.where(hidden, np.nan, truth), hidden).scores(filled, filled, filled, 0.9)
    coverage = {name: (score.readings, score.coverage) for name, score in scores.headline.by_level.items()}
    assert coverage == {"lowest tenth": (10, 1), "middle": (80, 1), "highest tenth": (10, 0)}


def test_availability_counts_every_value_in_a_bounded_table():
    availability = Availability((1000, 2), first=50, last=10**6)
    status = np.zeros((1000, 2), np.uint8)
    status[-1, 1] = Status.FILLED
    for slot in (50, 10**6):
        availability.add(slot, np.arange(1000), status)
    assert availability.over_time.size <= MAX_PERIODS * MAX_GROUPS * len(Status)
    assert availability.over_time.sum() == 4000
    assert availability.over_time[[0, -1], -1, Status.FILLED].tolist() == [1, 1]
    assert availability.by_station[-1, :, Status.FILLED].tolist() == [0, 2]
