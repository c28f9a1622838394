import json
from pathlib import Path

import pytest

from operators.basics.errors import InputError
from operators.data.readings import Flag
from pipeline.config.schema import load_config
from tests.support.messages import TIME, Read, message, network
from tests.support.shared import shared_data

MASS = {"pm25": "µg/m³", "pm10": "µg/m³"}


def documented(name, stations):
    """The network and the mapping of an example in the manual."""
    config = load_config(Path(__file__).parents[3] / "docs" / "examples" / "mappings.toml").select(name)
    return {"into": network(config.channels, stations, **config.units), **vars(config.messages)}


def test_openaq():
    def result(hour, name, value, unit, flagged=False):
        period = {
            "datetimeFrom": {"utc": f"2024-03-01T{hour:02}:00:00Z"},
            "datetimeTo": {"utc": "2024-03-02T00:00:00Z"},
        }
        parameter = {"id": 1, "name": name, "units": unit}
        return {"value": value, "parameter": parameter, "period": period, "flagInfo": {"hasFlags": flagged}}

    results = [result(5, "pm25", 4, "µg/m³"), result(5, "o3", 0.031, "ppm"), result(6, "pm25", 9, "µg/m³", True)]
    read = Read(
        {"meta": {}, "results": [*results, result(6, "bc", 1, "µg/m³")]}, key=b"77", **documented("openaq", ["77"])
    )
    assert read.rows == [
        ("77", "2024-03-01T05:00:00Z", {"pm25": 4, "o3": 31}),
        ("77", "2024-03-01T06:00:00Z", {"pm25": (9, Flag.INVALID)}),
    ]
    assert read.unknown == 1 and not read.rejected


def test_openaqs_own_sample():
    sample = shared_data("exports", "openaq", "v3_measurements.json").read_bytes()
    read = Read(sample, key=b"77", **documented("openaq", ["77"]))
    results = json.loads(sample)["results"]
    starts = [each["period"]["datetimeFrom"]["utc"].replace("+00:00", "Z") for each in results]
    assert read.rows == [("77", start, {"pm25": each["value"]}) for start, each in zip(starts, results, strict=True)]
    assert read.rows and not read.rejected


def test_sensor_community():
    def record(**values):
        entries = [{"id": 1, "value": value, "value_type": name} for name, value in values.items()]
        return {"timestamp": "2024-03-01 05:06:07", "location": {"id": 12}, "sensordatavalues": entries}

    read = Read(record(P1="8.50", P2="4.25"), [record(pressure="98765.00", P0="2")], **documented("community", ["12"]))
    time = "2024-03-01T05:06:07Z"
    assert read.rows == [("12", time, {"pm10": 8.5, "pm25": 4.25}), ("12", time, {"pressure": 987.65})]
    assert read.unknown == 1 and not read.rejected


def test_sensor_communitys_own_sample():
    sample = shared_data("exports", "sensor_community", "api_upstream.json").read_bytes()
    names = {"P1": "pm10", "P2": "pm25", "temperature": "temperature", "humidity": "humidity"}
    expected = [
        (
            str(record["location"]["id"]),
            record["timestamp"].replace(" ", "T") + "Z",
            {names[each["value_type"]]: float(each["value"]) for each in record["sensordatavalues"]},
        )
        for record in json.loads(sample)
    ]
    read = Read(sample, **documented("community", sorted({row[0] for row in expected})))
    assert read.rows == expected and len(expected) > 3 and not read.rejected


@pytest.mark.parametrize(
    ("document", "settings"),
    [
        ({"id": 147, "ts": 1484467200, "pm25": 88}, {"station": "id", "time": "ts", "values": "."}),
        ({"station": "147", "d": {"t": TIME, "pm25": 88}}, {"time": "d.t", "values": "d"}),
        (message(values={"a": {"2.5": [0, "88"]}}), {"values": {"pm25": 'values.a."2.5"[1]', "pm10": "values.b"}}),
        ({"station": "147", "time": TIME, "k": "PM2.5", "v": 88}, {"channel": "k", "value": "v"}),
        ({"data": [message()]}, {"station": "data[].station", "time": "data[].time", "values": "data[].values"}),
        ({"station": "147", "log": [{"time": TIME, "pm25": 88}]}, {"time": "log[].time", "values": "log[]"}),
        ({"station": "147", "log": [[TIME, 88]]}, {"time": "log[][0]", "values": {"pm25": "log[][1]"}}),
        ([message()], {"station": "[].station", "time": "[].time", "values": "[].values"}),
        (message(station="x"), {"station": "$key", "key": b"147"}),
        (message(station="x"), {"station": "$key", "key": b'"147"'}),
        (message(station="x"), {"station": "$key.device.id", "key": b'{"device": {"id": 147}}'}),
        (message(values={"fine": 88}), {"rename": {"fine": "pm25"}}),
        (message(time="2017-01-15 09:00"), {"timezone": "Europe/Warsaw"}),
        (message(time="2017-01-15 09:00"), {"timezone": "+01:00"}),
        (message(time="14/01/2017 24:00"), {"time_format": "%d/%m/%Y %H:%M", "timezone": "-08:00"}),
        (message(time="15/01/2017 09:00 +0100"), {"time_format": "%d/%m/%Y %H:%M %z"}),
        (message(time=2017011508), {"time_format": "%Y%m%d%H", "timezone": "UTC"}),
    ],
)
def test_other_shapes(document, settings):
    read = Read(document, **settings)
    assert read.rows == [("147", TIME, {"pm25": 88})] and not read.rejected and not read.unknown


@pytest.mark.parametrize(
    ("document", "settings", "reason", "words"),
    [
        (message(), {"station": "$key"}, "missing_field", "no key"),
        (message(), {"station": "$key", "key": b"\xff"}, "malformed", "key is not UTF-8"),
        (message(), {"station": "$key.id", "key": b"147"}, "missing_field", "$key.id"),
        (message(), {"time": "log[].time"}, "missing_field", "no array at 'log'"),
        (message(), {"time": "values[].time"}, "wrong_type", "no array at 'values'"),
        (message(log=[]), {"time": "log[].time"}, "empty", "array is empty"),
        (message(k="pm25"), {"channel": "k", "value": "v"}, "missing_field", "'v'"),
        (message(), {"values": {"pm25": "a", "pm10": "b"}}, "missing_field", "'a' or 'b'"),
        (message(time="2017-10-29 02:30"), {"timezone": "Europe/Warsaw"}, "bad_time", "clocks change"),
        (message(time="2017-03-26 02:30"), {"timezone": "Europe/Warsaw"}, "bad_time", "clocks change"),
        (message(), {"time_format": "%d/%m/%Y"}, "bad_time", "time_format"),
    ],
)
def test_a_message_that_does_not_fit_its_mapping(document, settings, reason, words):
    read = Read(document, **settings)
    assert read.reasons == [reason] and words in read.rejected[0].detail and not read.rows


def test_a_channel_given_twice_keeps_both_values():
    assert Read(message(values={"pm25": 1, "PM2.5": 2})).values == [{"pm25": 1}, {"pm25": 2}]


def test_flag_codes():
    read = Read(*(message(qc=code) for code in ("v", 1, None, "N", -1)), invalid="qc", valid_codes=("V", "1"))
    assert [values["pm25"] for values in read.values] == [88] * 3 + [(88, Flag.INVALID)] * 2


@pytest.mark.parametrize(
    ("declared", "stated", "value", "converted"),
    [
        ("µg/m³", "mg/m3", 0.07, 70),
        ("ug/m3", "μg/m³", 0.1 + 0.2, 0.1 + 0.2),
        ("°C", "°F", 50, 10),
        ("hPa", "Pa", 99900, 999),
    ],
)
def test_units_are_converted(declared, stated, value, converted):
    into, document = network(("x",), x=declared), message(values={"x": value}, u=stated, us={"x": stated})
    for settings in {"unit": "u"}, {"unit": "us"}, {"units": {"x": stated}}, {"unit": "absent", "units": {"x": stated}}:
        assert Read(document, into=into, **settings).values == [{"x": converted}]


@pytest.mark.parametrize("stated", ["ppb", "furlongs", 7, ["mg/m3"], "m" * 1000])
def test_units_are_never_mixed(stated):
    read = Read(message(values={"pm25": 1, "pm10": 2}, u={"pm25": stated}), into=network(**MASS), unit="u")
    assert read.values == [{"pm10": 2}] and read.reasons == ["bad_unit"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"station": "a..b"}, "not a path"),
        ({"time": ""}, "not a path"),
        ({"time": "a[-1]"}, "not a path"),
        ({"station": "$key.ids[]"}, "cannot hold"),
        ({"time": "a[].t", "values": "b[]"}, "different arrays"),
        ({"channel": "k"}, "go together"),
        ({"channel": "k", "value": "v", "values": "x"}, "either"),
        ({"values": {}}, "needs a path"),
        ({"timezone": "Mars/Olympus"}, "Europe/Warsaw"),
        ({"timezone": "../x"}, "Europe/Warsaw"),
        ({"time_format": "dd/MM/yyyy"}, "strptime"),
        ({"time_format": "%Y %Y"}, "strptime"),
        ({"max_bytes": 0}, "max_bytes"),
        ({"rename": {"P2": "pm52"}}, "'pm52', which is not a channel"),
        ({"values": {"pm52": "a"}}, "'pm52', which is not a channel"),
        ({"unit": "u"}, "pm25 needs its own"),
        ({"units": {"pm25": "ppb"}, "into": network(**MASS)}, "no certain conversion"),
    ],
)
def test_wrong_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        Read(**settings)
