import json

import numpy as np
import pytest

from connectors.messages.decode import Decoder
from connectors.messages.encode import encode_readings
from connectors.messages.settings import MessageSettings
from operators.data.readings import Flag
from tests.support.cities import gappy_city
from tests.support.messages import NOW, TIME, Read, message, network


def raw(values='{"pm25": 1}', more=""):
    return f'{{"station": "147", "time": "{TIME}", "values": {values}{more}}}'.encode()


def test_what_is_encoded_is_decoded():
    city, readings = gappy_city(slots=5)
    readings.flags[::7, 1] = Flag.INVALID
    readings.values[1::7, 0] = np.nan
    readings.values[2::7, 0], readings.flags[2::7, 0] = 0, Flag.WITHDRAWN
    keys, values = zip(*encode_readings(readings, city), strict=True)
    decoded = Decoder(city, MessageSettings()).decode(values, keys, NOW)
    np.testing.assert_equal(vars(decoded.readings), vars(readings))
    assert decoded.message.tolist() == list(range(len(values))) and not decoded.rejected


BAD = [
    (None, "empty", "no value"),
    (b"", "empty", "no value"),
    (b"[]", "empty", "array is empty"),
    (b" " * 262_145, "oversized", "262,145 bytes"),
    (b"[" + b"0," * 50_000 + b"0]", "oversized", "50,001 items"),
    (b'{"station": ', "malformed", "truncated"),
    (raw() + b"x", "malformed", "trailing"),
    (raw('{"pm25": NaN}'), "malformed", "send null"),
    (raw('{"pm25": -Infinity}'), "malformed", "send null"),
    (raw('{"pm25": 1' + "0" * 5000 + "}"), "malformed", "out of range"),
    (raw().replace(b"147", b"\xff"), "malformed", "not UTF-8"),
    (raw(more=', "note": "?"').replace(b"?", b"\xc3"), "malformed", "not UTF-8"),
    (raw().decode().encode("utf-16"), "malformed", "not JSON"),
    (raw().replace(b"147", rb"\ud800"), "malformed", "not JSON"),
    (b"[" * 200_000, "malformed", "32 levels"),
    (raw(more=', "x": ' + "[" * 32 + "]" * 32), "malformed", "32 levels"),
    (b'"' + b'\\"[' * 80_000, "malformed", "not JSON"),
    (b"null", "wrong_type", "this is null"),
    (b"7", "wrong_type", "this is 7"),
    (message(station=1.5), "wrong_type", "station is 1.5"),
    (message(station=True), "wrong_type", "station is true"),
    (message(values=[1]), "wrong_type", "an array"),
    (message(values={"pm25": "high"}), "wrong_type", "pm25 is 'high'"),
    (message(values={"pm25": "NaN"}), "wrong_type", "pm25 is 'NaN'"),
    (message(values={"pm25": "1_000"}), "wrong_type", "not a number"),
    (message(values={"pm25": "1,5"}), "wrong_type", "not a number"),
    (message(values={"pm25": True}), "wrong_type", "pm25 is true"),
    (message(values={"pm25": 10**400}), "wrong_type", "beyond"),
    (message(values={"pm25": 1e308}), "wrong_type", "beyond"),
    (raw('{"pm25": 1e999}'), "wrong_type", "beyond"),
    (message(invalid="maybe"), "wrong_type", "valid_codes"),
    ({"station": "147", "time": TIME}, "missing_field", "'values'"),
    (message(station=None), "missing_field", "'station'"),
    (message(station="1"), "unknown_station", "'1' is not in the stations file"),
    (message(station="\x1b[2J\n" * 9000), "unknown_station", "stations file"),
    (message(time="yesterday"), "bad_time", "2017-01-15T08:00:00Z"),
    (message(time="2017-01-15T08:00:00"), "bad_time", "no zone"),
    (message(time="2017-02-30T08:00:00Z"), "bad_time", "not a time"),
    (message(time="0001-01-01T00:00:00+14:00"), "bad_time", "before 1970"),
    (message(time="1969-12-31T23:59:59.999Z"), "bad_time", "before 1970"),
    (message(time=3600), "bad_time", "epoch"),
    (message(time=10**400), "bad_time", "epoch"),
    (message(time=[2017]), "bad_time", "an array"),
    (message(time="9999-12-31T23:59:59-14:00"), "future", "worker's clock"),
]


@pytest.mark.parametrize(("bad", "reason", "words"), BAD, ids=[f"{reason}-{words}" for _, reason, words in BAD])
def test_a_bad_message_is_named_and_costs_no_other(bad, reason, words):
    read = Read(message(), bad, message(station="169"))
    [rejection] = read.rejected
    assert (rejection.message, rejection.reason) == (1, reason) and words in rejection.detail
    assert len(rejection.detail) < 200 and rejection.detail.isprintable()
    assert read.rows == [("147", TIME, {"pm25": 88}), ("169", TIME, {"pm25": 88})] and read.message == [0, 2]


def test_the_limits_themselves_are_allowed():
    deep, brackets = raw(more=', "x": ' + "[" * 31 + "]" * 31), message(note='\\"' + "[" * 99)
    assert Read(deep, brackets, raw().ljust(262_144)).message == [0, 1, 2]
    assert Read(raw(), max_bytes=len(raw()) - 1).reasons == ["oversized"]


@pytest.mark.parametrize(
    "time",
    [
        *("2017-01-15T08:00:00.123Z", "2017-01-15 09:00:00.1239+01:00", "2017-01-15t08:00:00.123999999z"),
        *(1484467200.123, 1484467200123, "1484467200123", 1484467200123456, 1484467200123456789),
    ],
)
def test_times(time):
    assert Read(message(time=time)).rows[0][1] == "2017-01-15T08:00:00.123Z"


def test_harmless_departures_from_the_standard_are_read():
    read = Read(
        b"\xef\xbb\xbf" + json.dumps(message()).encode(),
        message(station=147, firmware={"version": 2}),
        message(values={"pm25": " 88.0", "pm10": ""}),
        message(values={"PM2.5": 88, "pm10": None}),
        [message()],
    )
    assert read.rows == [("147", TIME, {"pm25": 88})] * 5 and not read.rejected and not read.unknown


def test_channels_that_differ_only_in_spelling_stay_apart():
    read = Read(message(values={"pm25": 1, "PM2.5": 2, "Pm25": 3}), into=network(("pm25", "PM2.5")))
    assert read.values == [{"pm25": 1, "PM2.5": 2}] and read.unknown == 1


def test_unknown_channels_are_counted_and_cost_nothing():
    read = Read(message(values={"pm25": 1, "co2": 400, "x": None}), message(values={"fan": {"rpm": "?"}, "pm10": 2}))
    assert read.values == [{"pm25": 1}, {"pm10": 2}] and read.unknown == 3 and not read.rejected


def test_the_sources_flag():
    values = {"pm25": 1, "pm10": 2}
    read = Read(*(message(values=values, invalid=flag) for flag in (["pm10", "co2"], {"pm10": True}, True, False)))
    some, every = {"pm25": 1, "pm10": (2, Flag.INVALID)}, {"pm25": (1, Flag.INVALID), "pm10": (2, Flag.INVALID)}
    assert read.values == [some, some, every, values]


def test_what_can_be_used_of_a_faulty_message_is_used_and_the_message_is_still_named():
    read = Read([message(), message(station="nowhere"), message(station="169", values={"pm25": "err", "pm10": 3}), 5])
    assert read.rows == [("147", TIME, {"pm25": 88}), ("169", TIME, {"pm10": 3})] and read.message == [0, 0]
    [rejection] = read.rejected
    assert rejection.reason == "unknown_station"
    assert rejection.detail.endswith("(the first of 3 problems); the rest of the message was used")


def test_readings_keep_the_order_of_their_messages_on_either_path():
    read = Read(*(message(values={"pm25": value}) for value in (0, "1", 2, "3", "4", 5)))
    assert [values["pm25"] for values in read.values] == read.message == list(range(6))


def test_an_empty_batch():
    decoded = Decoder(network(), MessageSettings()).decode([], [], NOW)
    assert decoded.readings.values.shape == (0, 2) and not decoded.rejected
