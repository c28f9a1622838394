"""A confirmed fault is revised back to where it began."""

import numpy as np
import pytest

from connectors import checkpoint
from operators.data.frames import Status
from operators.data.readings import Flag, Readings
from pipeline.chain.stream import Stream
from tests.support.faults import Town
from tests.support.streams import Feed, encoded, newest

FAULT = slice(80, 110)


def spoiled(value=None):
    """One sensor is pinned at a value, or frozen at its last."""
    town = Town(slots=120, stations=8)
    town.values[FAULT, 3] = value or town.values[FAULT.start, 3]
    return town


def send(feed, town, slots):
    for slot in slots:
        feed.send_batch(Readings.from_grid(town.times[[slot]], town.values[[slot]]))
        feed.wait(2)


@pytest.mark.parametrize("value", [500, None])
def test_a_delayed_fill_is_what_it_would_be_with_a_gap(value):
    filled, gap = spoiled(value).fill(delay=24), spoiled(np.nan).fill(delay=24)
    assert (filled.status[FAULT, 3] == Status.REPLACED).all()
    for name in ("value", "lower", "upper"):
        np.testing.assert_allclose(getattr(filled, name), getattr(gap, name), rtol=0.02)


def test_the_model_is_unharmed_even_with_no_delay():
    filled, gap = spoiled(500).fill(), spoiled(np.nan).fill()
    assert filled.reason[FAULT, 3].all()
    np.testing.assert_allclose(filled.value[90:], gap.value[90:], rtol=0.01)


def test_no_slot_sees_past_its_delay():
    town = spoiled(500)
    whole = town.fill(delay=3)
    assert whole.status[80, 3] == Status.MEASURED and whole.status[87, 3] == Status.REPLACED
    town.values[85:] = town.truth[85:]
    np.testing.assert_array_equal(town.fill(delay=3).value[:82], whole.value[:82])


def test_a_worker_revises_beyond_its_horizon_and_across_restores():
    town = spoiled()
    unbroken, restored = Feed(town.network), Feed(town.network)
    send(unbroken, town, range(110))
    for slots in np.split(np.arange(110), [82, 86, 89, 92, 95, 98]):
        send(restored, town, slots)
        restored.stream = Stream.restore(checkpoint.decode(checkpoint.encode(restored.stream.snapshot())))
    first = [frame for frame in unbroken.frames if frame.revision == 0]
    assert all(frame.status[3, 0] == Status.MEASURED for frame in first[80:87])
    assert all(frame.status[3, 0] == Status.REPLACED for frame in newest(unbroken.frames)[FAULT])
    assert encoded(restored.frames) == encoded(unbroken.frames)
    np.testing.assert_equal(restored.stream.chain.group.state(), unbroken.stream.chain.group.state())


def test_a_correction_takes_a_fault_back():
    town = spoiled(500)
    feed = Feed(town.network, horizon=12)
    send(feed, town, range(90))
    assert newest(feed.frames)[80].reason[3, 0] == Flag.CEILING
    town.values = town.truth
    send(feed, town, range(80, 92))
    assert not any(frame.reason[3, 0] for frame in newest(feed.frames)[80:])


def test_a_fault_that_was_dated_back_outlasts_an_edit_of_the_stations():
    town = spoiled(500)
    feed = Feed(town.network)
    send(feed, town, range(89))
    rows = np.arange(1, 8)
    feed.stream.adapt(town.network.subset(rows), feed.stream.chain.settings)
    town.values = town.values[:, rows]
    send(feed, town, range(89, 92))
    frames = newest(feed.frames)[80:]
    assert [frame.status[frame.stations.index("s4"), 0] for frame in frames] == [Status.REPLACED] * 12
