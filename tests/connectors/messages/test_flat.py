import json
from dataclasses import replace

import numpy as np

from connectors import checkpoint
from connectors.messages.flat import encode_records
from operators.basics.times import HOUR, parse_time
from operators.data.frames import Frame, Status
from operators.data.readings import Flag
from pipeline.chain.stream import Stream
from tests.support.messages import TIME
from tests.support.streams import Feed, line_network

START, NONE = parse_time(TIME), np.nan
FRAME = Frame(
    *("city", 3, START, START + HOUR, 2, ("147", "a/b"), ("pm25", "pm25_raw")),
    value=np.array([[88, 93.4], [20, NONE]]),
    status=np.array([[Status.MEASURED, Status.FILLED], [Status.REPLACED, Status.MISSING]], np.uint8),
    lower=np.array([[NONE, 71.2], [15, NONE]]),
    upper=np.array([[NONE, 119.8], [25, NONE]]),
    raw=np.array([[NONE, NONE], [9999, NONE]]),
    reason=np.array([[0, 0], [Flag.SENTINEL, 0]], np.uint8),
)


def records(frame=FRAME, with_schema=False):
    return {key.decode(): json.loads(value) for key, value in encode_records(frame, with_schema)}


def test_a_record_for_each_station_with_only_measurements_under_measured():
    first, second = (found := records()).values()
    assert list(found) == [f"city/147/{TIME}", f"city/a/b/{TIME}"] == list(records(replace(FRAME, revision=3, tile=0)))
    assert first.keys() == second.keys() and len(first) == 5 + 2 * 7
    assert {name: cell for name, cell in first.items() if cell is not None} == {
        **{"network": "city", "station": "147", "start": TIME, "end": "2017-01-15T09:00:00Z", "revision": 2},
        **{"pm25_value": 88, "pm25_status": "measured", "pm25_measured": 88},
        **{"pm25_raw_value": 93.4, "pm25_raw_status": "filled", "pm25_raw_lower": 71.2, "pm25_raw_upper": 119.8},
    }
    assert [second[f"pm25_{name}"] for name in ("value", "measured", "raw", "reason")] == [20, None, 9999, "sentinel"]
    assert (second["pm25_raw_value"], second["pm25_raw_status"]) == (None, "missing")


def test_the_schema_describes_every_field_of_the_payload():
    kinds = {"string": str, "double": float, "int32": int, "int64": int}
    for message in records(
        replace(FRAME, denoised=FRAME.value, completeness=FRAME.value / 100), with_schema=True
    ).values():
        assert list(message) == ["schema", "payload"]
        fields, payload = message["schema"]["fields"], message["payload"]
        assert [field["field"] for field in fields] == list(payload) and {"pm25_denoised", "pm25_completeness"} < {
            *payload
        }
        for field, cell in zip(fields, payload.values(), strict=True):
            assert field.get("optional") if cell is None else type(cell) is kinds[field["type"]]
        assert (payload["start"], payload["end"]) == (START, START + HOUR)


def compacted(frames):
    return {key: record | {"revision": None} for frame in frames for key, record in records(frame).items()}


def test_a_late_reading_writes_only_its_own_record():
    feed = Feed(line_network(8))
    feed.send_hours(range(10), range(7))
    feed.send((8, 7, 25))
    feed.wait(3600)
    assert [record["station"] for record in records(feed.frame(8)).values()] == ["s7"]


def test_the_newest_records_agree_with_the_newest_frames_across_restarts():
    feed, random = Feed(line_network(8)), np.random.default_rng(0)
    for hour in range(30):
        feed.send_hours([hour], np.flatnonzero(random.random(8) < 0.8))
        feed.send((max(hour - random.integers(1, 12), 0) + 0.5, random.integers(8), random.uniform(15, 30)))
        feed.stream = Stream.restore(checkpoint.decode(checkpoint.encode(feed.stream.snapshot())))
    whole = [replace(frame, changed=None) for frame in feed.frames]
    assert compacted(feed.frames) == compacted(whole)
    assert sum(len(records(frame)) for frame in feed.frames) < 0.75 * sum(len(records(frame)) for frame in whole)
