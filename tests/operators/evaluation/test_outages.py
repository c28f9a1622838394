import numpy as np
import pytest

from operators.evaluation.outages import Outage, gap_lengths, outage_mask, scored_cells

COMPLETE = np.zeros((6000, 12, 3), bool)


def outages(mask):
    """The length of each outage that has ended."""
    return gap_lengths(mask)[:-1][mask[:-1] & ~mask[1:]]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("kind", [Outage.POINTS, Outage.CHANNEL, Outage.STATION, Outage.BLACKOUT])
def test_outages_have_their_share_length_and_extent(kind, exact):
    mask = outage_mask(COMPLETE, kind, share=0.3, length=5, exact=exact, warm_up=100)
    length = 1 if kind == Outage.POINTS else 5
    assert not mask[:100].any()
    assert mask[100:].mean() == pytest.approx(0.3, abs=0.04)
    assert outages(mask).mean() == pytest.approx(length, rel=0.15)
    assert (outages(mask) == length).all() == (exact or length == 1)
    assert (mask == mask[:, :, :1]).all() == (kind in (Outage.STATION, Outage.BLACKOUT))
    assert (mask == mask[:, :1]).all() == (kind == Outage.BLACKOUT)


def test_the_pattern_is_the_real_gaps_at_another_time():
    absent = np.zeros((200, 3, 1), bool)
    absent[10:17, 0] = absent[12:15, 1] = True
    absent[:90, 2] = True  # a station that starts late has no gap
    mask = outage_mask(absent, Outage.PATTERN)
    shift = mask[:, 0, 0].argmax() - 10
    assert 50 <= shift <= 150
    assert np.array_equal(mask[:, :2], np.roll(absent[:, :2], shift, axis=0))
    assert not mask[:, 2].any()


def test_gap_lengths():
    absent = np.array([1, 0, 1, 1, 1, 0, 0, 1, 1], bool)[:, None, None]
    assert gap_lengths(absent).ravel().tolist() == [1, 0, 3, 3, 3, 0, 0, 2, 2]


def test_only_known_readings_of_an_established_series_count():
    truth = np.array([1, 2, 3, 4, np.nan, 6])[:, None, None]
    given = np.array([1, np.nan, 3, np.nan, np.nan, 6])[:, None, None]
    assert np.flatnonzero(scored_cells(truth, given, history=2)).tolist() == [3]
