"""Checks a run from its topics alone, with a stock consumer and none of airfill's code."""

import json
from collections import Counter, defaultdict
from datetime import datetime
from statistics import fmean

import pytest


def verify(broker, readings_topic, frames_topic, dead_letter_topic, reference_topic=None):
    """Raises AssertionError unless each frame is there once and each input is accounted for. Returns counts."""
    inputs, letters = broker.read(readings_topic), broker.read(dead_letter_topic)
    frames = [json.loads(record.value) for record in broker.read(frames_topic)]
    check_exactly_once(frames)
    check_inputs(inputs, letters, frames)
    if reference_topic:
        check_equal(frames, [json.loads(record.value) for record in broker.read(reference_topic)])
    return {"inputs": len(inputs), "frames": len(frames), "dead letters": len(letters)}


def check_exactly_once(frames):
    assert frames, "there are no frames"
    revisions, slots = defaultdict(list), defaultdict(list)
    for frame in frames:
        revisions[frame["tile"], frame["start"]].append(frame["revision"])
        if frame["revision"] == 0:
            slots[frame["tile"]].append((frame["start"], frame["end"]))
    for key, numbers in revisions.items():
        assert numbers == list(range(len(numbers))), f"frame {key} has revisions {numbers}"
    for tile, spans in slots.items():
        spans.sort()
        assert [end for _, end in spans[:-1]] == [start for start, _ in spans[1:]], f"tile {tile} skips a slot"
    assert len({tuple(spans) for spans in slots.values()}) == 1, "the tiles do not cover the same slots"


def check_equal(frames, reference):
    ours, theirs = (
        {(frame["tile"], frame["start"], frame["revision"]): frame | {"network": None} for frame in each}
        for each in (frames, reference)
    )
    assert ours.keys() == theirs.keys(), f"only one of the runs has {sorted(ours.keys() ^ theirs.keys())[:5]}"
    differing = sorted(key for key in ours if ours[key] != theirs[key])
    assert not differing, f"{len(differing)} frames differ from the undisturbed run's, first {differing[0]}"


def check_inputs(inputs, letters, frames):
    """An input is dead-lettered once with its bytes, or its values are in the frames, or its slot is still open."""
    sources = [(int(dict(each.headers)["partition"]), int(dict(each.headers)["offset"])) for each in letters]
    assert max(Counter(sources).values(), default=1) == 1, "a message was dead-lettered twice"
    dead = dict(zip(sources, letters, strict=True))
    published, interval, end = _own_values(frames)
    received = defaultdict(dict)
    for record in inputs:
        if letter := dead.pop((record.partition, record.offset), None):
            assert (letter.key, letter.value) == (record.key, record.value), "a dead letter's bytes were changed"
            continue
        try:
            body = json.loads(record.value)
            readings = [(_seconds(each["time"]), each) for each in (body if isinstance(body, list) else [body])]
            cells = [(time, each, *pair) for time, each in readings for pair in each["values"].items()]
        except (ValueError, KeyError, TypeError):
            raise AssertionError(f"{record.value!r} is neither usable nor a dead letter") from None
        for time, reading, channel, value in cells:
            values = received[time // interval * interval, reading["station"], channel]
            if reading.get("withdrawn"):
                values.pop(time, None)
            elif value is not None and time < end:
                values[time] = value
    assert not dead, f"dead letters of messages that were never sent: {list(dead)[:5]}"
    expected = {cell: fmean(values.values()) for cell, values in received.items() if values}
    assert published.keys() == expected.keys(), f"lost or invented: {sorted(published.keys() ^ expected.keys())[:5]}"
    assert published == pytest.approx(expected, rel=1e-12), "a measured value is not the mean of its readings"


def _own_values(frames):
    """The stations' own values in the newest revisions, the interval, and the end of the newest slot."""
    own = {}
    newest = {(frame["tile"], frame["start"]): frame for frame in frames}
    for frame in newest.values():
        start = _seconds(frame["start"])
        for row, station in enumerate(frame["stations"]):
            for column, channel in enumerate(frame["channels"]):
                if frame["status"][row][column] == "measured":
                    own[start, station, channel] = frame["value"][row][column]
                elif "raw" in frame and frame["raw"][row][column] is not None:
                    own[start, station, channel] = frame["raw"][row][column]
    ends = [_seconds(frame["end"]) for frame in frames]
    return own, ends[0] - _seconds(frames[0]["start"]), max(ends)


def _seconds(text):
    return datetime.fromisoformat(text).timestamp()
