"""Verdicts that reach frames beyond the horizon."""

from dataclasses import replace

import numpy as np

from operators.basics.times import HOUR
from operators.data.frames import Status
from operators.data.readings import Flag
from operators.tiles.amend import empty_frame, widened
from operators.tiles.revisions import Revisions
from tests.support.streams import line_network

NETWORK = line_network(2)


def frame(slot, values=(20.0, 30.0), reasons=(0, 0), **fields):
    cells = {"value": np.array([values]).T, "reason": np.array([reasons], np.uint8).T}
    blank = widened(empty_frame(NETWORK, 0, slot), NETWORK.stations)
    return replace(blank, revision=0, status=np.full((2, 1), Status.MEASURED, np.uint8), **cells, **fields)


def ten_slots():
    revisions = Revisions(2, NETWORK.grid, reach=20)
    for slot in range(10):
        revisions.select([frame(slot)])
    return revisions


def test_a_new_verdict_is_published_unless_a_late_reading_has_changed_the_value():
    revisions = ten_slots()
    revisions.amend(revisions.stored(3 * HOUR), frame(3, (20.0, 31.0)))
    revised, _ = revisions.select([frame(3, reasons=(Flag.GAIN, Flag.GAIN)), frame(10)])
    assert (revised.revision, revised.value[:, 0].tolist(), revised.reason[:, 0].tolist()) == (
        2,
        [20, 31],
        [Flag.GAIN, 0],
    )


def test_a_lasting_fault_marks_each_value_since_it_began_once():
    revisions, since = ten_slots(), np.array([[5 * HOUR], [np.nan]])
    frames = [
        each for slot in (10, 11) for each in revisions.select([frame(slot, reasons=(Flag.GAIN, 0), since=since)])
    ]
    assert [(each.start // HOUR, each.revision) for each in frames] == [
        (5, 1),
        (6, 1),
        (7, 1),
        (8, 1),
        (10, 0),
        (9, 1),
        (11, 0),
    ]
    assert all(
        each.reason[:, 0].tolist() == [Flag.GAIN, 0] and (each.status == Status.MEASURED).all() for each in frames
    )
