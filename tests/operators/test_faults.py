from dataclasses import replace

import numpy as np

from operators.data.frames import Frame, Status
from operators.data.readings import Flag
from operators.findings.faults import Fault, FaultLog


def frame(slot, reason=Flag.NONE, raw=np.nan, since=np.nan, size=np.nan):
    def cell(value, dtype=float):
        return np.full((1, 1), value, dtype)

    status = cell(Status.MEASURED if np.isnan(raw) else Status.REPLACED, np.uint8)
    matrices = cell(7), status, cell(np.nan), cell(np.nan), cell(raw), cell(reason, np.uint8)
    return Frame("city", 0, slot, slot + 1, 0, ("a",), ("pm25",), *matrices, since=cell(since), size=cell(size))


def listed(frames, **options):
    log = FaultLog(**options)
    log.add_all(frames)
    return log.faults()


def test_values_in_a_row_with_one_reason_are_one_fault():
    frames = [frame(0, Flag.SENTINEL, -999), frame(1, Flag.SENTINEL, -999), frame(2), frame(3, Flag.SPIKE)]
    assert listed(frames) == [
        Fault("a", "pm25", 0, 2, "sentinel", -999, 2, 2),
        Fault("a", "pm25", 3, 4, "spike", 7, 1, 0),
    ]


def test_a_lasting_fault_starts_at_its_onset_and_outlasts_a_short_one():
    frames = [frame(5, Flag.GAIN, since=2, size=0.4), frame(6, Flag.SPIKE), frame(7, Flag.GAIN, since=2, size=0.5)]
    fault, _ = listed(frames)
    assert (fault, fault.describe_size()) == (Fault("a", "pm25", 2, 8, "gain", 0.5, 2, 0), "×0.5")
    assert replace(fault, reason="clock", size=-8).describe_size() == "8 h early"


def test_a_start_that_moves_back_joins_the_stretches_that_it_passes():
    frames = [frame(slot, Flag.GAIN, since=since, size=slot) for slot, since in [(2, 2), (5, 5), (8, 8), (11, 4)]]
    assert [(each.start, each.end, each.values, each.size) for each in listed(frames)] == [(2, 3, 1, 2), (4, 12, 3, 11)]


def test_a_revision_replaces_its_frame_while_it_is_revisable():
    first = [frame(0, Flag.SPIKE), frame(1, Flag.SPIKE), frame(2, Flag.STUCK, 500)]
    revisions = [frame(0, Flag.STUCK, 500), frame(1, Flag.STUCK, 500)]
    assert listed(first + revisions, revisable=3) == [Fault("a", "pm25", 0, 3, "stuck", 500, 3, 3)]
    assert [fault.values for fault in listed(first + revisions, revisable=2)] == [1, 2]


def test_a_limit_keeps_the_latest():
    frames = [frame(slot, Flag.SPIKE) for slot in range(0, 20, 2)]
    assert [fault.start for fault in listed(frames, revisable=1, limit=3)] == [14, 16, 18]


def test_how_a_value_was_made_is_no_fault():
    assert not listed([frame(0, Flag.INCOMPLETE), frame(1, Flag.LONGER_MEAN)])
