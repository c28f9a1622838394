"""Posts, and through them the formats. All messages are simulated."""

import asyncio
import base64
import json
import time
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer, make_mocked_request
from hypothesis import given, settings
from hypothesis import strategies as st

from connectors.sources.formats import FORMATS, format_for
from connectors.sources.translator import Incoming, Translator
from operators.basics.times import parse_time
from operators.data.readings import Readings
from pipeline.chain.stream import Stream
from tests.support.sources import Site, decoded, write_config

CHANNELS = '["pm25", "pm10", "temperature", "pressure", "no2"]'
BASE, STAMP = "/v1/networks/city/readings/", "2024-05-04T09:15:02Z"
THEN, READING = parse_time(STAMP), {"station": "roof", "time": STAMP, "values": {"pm25": 3}}


def community(**values):
    return [{"value_type": name, "value": value} for name, value in values.items()]


# The route, the message, its station, its time (None for the arrival) and its values.
MESSAGES = [
    ("airfill", READING, "roof", THEN, {"pm25": 3}),
    (
        "airgradient",
        {"serialno": "0a", "pm02": 10.5, "pm02Compensated": 6, "atmp": -4},
        "0a",
        None,
        {"pm25": 10.5, "temperature": -4},
    ),
    (
        "airgradient?station=0b",
        {"pm10": -1, "channels": {"1": {"pm02": 10.1}, "2": {"pm02": 10.9}}},
        "0b",
        None,
        {"pm25": 10.5},
    ),
    ("../sensors/airgradient:0c/measures", {"pm02": 0, "wifi": -50}, "0c", None, {"pm25": 0}),
    ("esphome?station=porch&channel=pm_2_5", 10.5, "porch", None, {"pm25": 10.5}),
    ("esphome?station=porch&channel=particulate_matter__10_0__m_concentration", 7, "porch", None, {"pm10": 7}),
    ("esphome?station=porch&channel=pm25", b"nan", "porch", None, {}),
    (
        "purpleair",
        {
            "SensorId": "a:b",
            "DateTime": "2024/05/04T09:15:02z",
            "current_temp_f": 68,
            "pressure": 1009.1,
            "pm2_5_cf_1": 10.9,
            "pm2_5_cf_1_b": 10.1,
            "pm2_5_atm": 9,
            "pm10_0_atm": 12,
        },
        "a:b",
        THEN,
        {"pm25": 10.5, "pm10": 12, "temperature": 20, "pressure": 1009.1},
    ),
    (
        "purpleair",
        {"SensorId": "a:b", "DateTime": "2024/05/04T09:15:02z", "pm2_5_cf_1": "nan", "pm2_5_cf_1_b": "4.5"},
        "a:b",
        THEN,
        {"pm25": 4.5},
    ),
    (
        "sensor-community",
        {
            "esp8266id": "12",
            "sensordatavalues": community(
                SDS_P1="14.10",
                SDS_P2="9.80",
                PMS_P2="7",
                durP2="900",
                BME280_pressure="100910.00",
                temperature="3",
                GPS_lat="-200",
                GPS_lon="-200",
            ),
        },
        "12",
        None,
        {"pm25": 9.8, "pm10": 14.1, "pressure": 1009.1, "temperature": 3},
    ),
    (
        "sensor-community",
        {"esp8266id": 12, "sensordatavalues": community(SPS30_N25="80", SPS30_P2="2")},
        "12",
        None,
        {"pm25": 2},
    ),
    (
        "tasmota?station=shed",
        {
            "Time": "2024-05-04T11:15:02",
            "ESP32": {"Temperature": 120},
            "PMS5003": {"CF2.5": 12, "PM2.5": 11, "PB10": 1},
            "BME280": {"Temperature": 50, "Pressure": 750},
            "PressureUnit": "mmHg",
            "TempUnit": "F",
        },
        "shed",
        THEN,
        {"pm25": 11, "temperature": 10, "pressure": 999.918},
    ),
    (
        "tasmota?station=shed",
        {"Time": "1970-01-01T00:00:12", "SPS30": {"PM2_5": 4, "PM1_0": 1, "NCPM2_5": 80}},
        "shed",
        None,
        {"pm25": 4},
    ),
    (
        "things-stack",
        {
            "end_device_ids": {"device_id": "n7"},
            "received_at": "2024-05-04T09:15:02.000456789Z",
            "uplink_message": {"decoded_payload": {"PM2_5": 10.5, "status": "ok", "NO2": 8}},
        },
        "n7",
        THEN,
        {"pm25": 10.5, "no2": 8},
    ),
]


def post(site, *requests, headers=None):
    """All at once. Returns the status and the answer of each."""

    async def one(client, route, body):
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        answer = await client.post(BASE + route, data=data, headers=headers)
        return answer.status, await answer.json()

    async def all_of_them(routes):
        (app := web.Application()).add_routes(routes)
        async with TestClient(TestServer(app, host="127.0.0.1")) as client:
            return await asyncio.gather(*(one(client, *each) for each in requests))

    with site.running() as routes:
        return asyncio.run(all_of_them(routes))


def site_with(tmp_path, http="", network=""):
    return Site(
        write_config(tmp_path, f'messages.timezone = "Europe/Warsaw"\n{network}\n[http]\n{http}', CHANNELS, "1h")
    )


@pytest.mark.parametrize(
    "mapping", ["", 'messages.station = "$key"\nmessages.values.pm25 = "a[].b"\nmessages.time_format = "%d/%m/%Y"']
)
@pytest.mark.parametrize(
    ("route", "body", "station", "when", "values"), MESSAGES, ids=[each[0][:12] for each in MESSAGES]
)
def test_each_format_reaches_the_worker_whatever_its_mapping(tmp_path, mapping, route, body, station, when, values):
    site, began = site_with(tmp_path, network=mapping), time.time() * 1000 - 1
    assert post(site, (route, body)) == [(200, {"readings": 1})]
    cells, rejected = site.read()
    assert rejected == []
    assert {channel: value for _, _, channel, value in cells} == pytest.approx(values)
    for found, moment, _, _ in cells:
        assert found == station
        assert moment == when if when else began <= moment <= time.time() * 1000


def test_values_come_in_the_networks_units(tmp_path):
    site = site_with(tmp_path, network='units = { temperature = "K", pressure = "kPa", pm25 = "mg/m³" }')
    post(site, MESSAGES[7][:2])
    assert site.values() == pytest.approx([0.0105, 12, 293.15, 100.91])


@pytest.mark.parametrize(("stamps", "slot"), [("start", "09"), ("end", "08")])
def test_a_source_with_its_own_stamps_keeps_them_in_a_network_of_end_stamps(tmp_path, stamps, slot):
    own = f'[[networks.city.sources]]\npost = "own"\nmessages.stamps = "{stamps}"'
    site = site_with(tmp_path, network='messages.stamps = "end"\n' + own)
    post(site, ("own", READING | {"time": "2024-05-04T09:00:00Z"}))
    config = site.config.networks["city"]
    network = replace(config.load_network(), stations=("roof",), coordinates=np.ones((1, 2)))
    reading = Readings(np.array([site.read()[0][0][1]]), np.array([0]), np.ones((1, 5)), np.zeros((1, 5), np.uint8))
    placed, _ = Stream(network, config.settings()).chain.assembler.reducer.late_ends.place(reading)
    assert network.grid.slot(int(placed.time[0])) == network.grid.slot(parse_time(f"2024-05-04T{slot}:00:00Z"))


@pytest.mark.parametrize(
    ("route", "body", "status", "cause"),
    [
        ("airfill", b"{", 400, "not JSON"),
        ("airfill", b"", 400, "empty"),
        ("airfill", READING | {"time": "2999-01-01T00:00:00Z"}, 400, "ahead"),
        ("airfill", READING | {"values": {"dust": 1}}, 400, "messages.rename"),
        ("airgradient", {"pm02": 1}, 400, "serialno"),
        ("airgradient", {"serialno": "a", "pm02": True}, 400, "not a number"),
        ("airgradient", [{"serialno": "a", "pm02": each} for each in (1, 2)], 400, "no time for each"),
        ("purpleair", READING, 400, "no value of pm25"),
        ("tasmota", MESSAGES[11][1], 400, "names no station"),
        ("airfill", b" " * 20_001, 413, "max_post_bytes"),
        ("airfil", READING, 404, "airfill, airgradient"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_post_that_cannot_be_read_is_told_why(tmp_path, route, body, status, cause):
    site = site_with(tmp_path, "max_post_bytes = 20000")
    [(found, answer)] = post(site, (route, body))
    assert (found, site.appends) == (status, [])
    assert cause in answer["error"]


def test_the_good_part_is_used_and_the_message_is_a_dead_letter(tmp_path):
    site = site_with(tmp_path)
    [(status, answer)] = post(site, ("airfill", [READING | {"invalid": ["pm25"]}, {"station": "shed"}]))
    assert (status, answer["reason"], site.values()) == (200, "missing_field", [3])
    assert [(each.reason, each.station) for each in site.read()[1]] == [("missing_field", "shed")]
    assert json.loads(site.appends[0][0].value)["readings"][0]["invalid"] == ["pm25"]
    assert json.loads(json.loads(site.appends[0][1].value)["body"])[1] == {"station": "shed"}


@pytest.mark.parametrize(
    ("authorization", "status"),
    [("Bearer s3cret", 200), ("Basic " + base64.b64encode(b"any:s3cret").decode(), 200)]
    + [(each, 401) for each in ("", "Bearer", "Bearer s3cre", "s3cret", "Basic é", "Basic czNjcmV0")],
)
def test_a_token_that_is_set_is_needed_on_loopback_too(tmp_path, authorization, status):
    (tmp_path / "token").write_text("s3cret\n")
    site = site_with(tmp_path, 'write_token_file = "token"')
    assert post(site, ("airfill", READING), headers={"Authorization": authorization})[0][0] == status
    assert len(site.appends) == (status == 200)


def test_an_empty_token_does_not_open_the_door(tmp_path):
    (tmp_path / "token").write_text("\n")
    with pytest.raises(ValueError, match="token is empty"):
        post(site_with(tmp_path, 'write_token_file = "token"'))


def test_without_a_token_only_this_machine_may_write(tmp_path):
    site = site_with(tmp_path)
    for header in ("Origin", "X-Forwarded-For"):
        assert post(site, ("airfill", READING), headers={header: "elsewhere"})[0][0] == 403
    transport = Mock(get_extra_info={"peername": ("192.0.2.1", 1)}.get)  # a mock: nothing is sent
    request = make_mocked_request("POST", "/", match_info={"network": "city", "format": "airfill"}, transport=transport)
    with site.running() as routes:
        assert asyncio.run(routes[0].handler(request)).status == 403
    assert (site.appends, site.count("refused")) == ([], 3)


def test_posts_past_the_rate_are_refused(tmp_path):
    site = site_with(tmp_path, "max_posts_per_second = 2")
    statuses = [status for status, _ in post(site, *[("airfill", READING)] * 40)]
    assert set(statuses) == {200, 429}
    assert len(site.values()) == statuses.count(200)


def test_concurrent_posts_share_an_append(tmp_path):
    site = site_with(tmp_path)
    site.before = lambda: time.sleep(0.1)
    answers = post(site, *[("airfill", READING | {"values": {"pm25": each}}) for each in range(200)])
    assert ({status for status, _ in answers}, sorted(site.values())) == ({200}, list(range(200)))
    assert len(site.appends) < 50


def test_a_post_that_the_log_cannot_take_is_not_confirmed(tmp_path):
    (site := site_with(tmp_path)).break_log()
    assert post(site, ("airfill", READING))[0][0] == 503
    assert (site.metric("failing"), site.count("read")) == (1, 0)


def spoiled(node, junk):
    """Copies of a message, each with junk in one place."""
    yield junk
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        for inner in spoiled(node[key], junk):
            (copy := node.copy())[key] = inner
            yield copy


def test_no_message_makes_a_source_or_the_worker_raise(tmp_path):
    config = site_with(tmp_path).config
    city = config.networks["city"]
    readers = {
        name: Translator(name, city.load_network(), format_for(name, None, city.messages), True) for name in FORMATS
    }

    @settings(max_examples=10)
    @given(st.text(max_size=5) | st.integers())
    def check(drawn):
        survives(drawn)

    def survives(junk):
        values = []
        for route, body, *_ in MESSAGES:
            if (reader := readers.get(route.split("?")[0])) and not isinstance(body, bytes):
                for message in spoiled(body, junk):
                    incoming = Incoming(json.dumps(message).encode(), THEN, True, "s", "pm25")
                    arrivals = reader.arrivals(incoming, reader.translate(incoming))
                    assert arrivals
                    values += [each.value for each in arrivals]
        decoded(config, values)

    for junk in (None, True, [], {}, [[1]], {"a": {}}, "", 10**400, -1e308, "\ud800", "x" * 5000):
        survives(junk)
    check()
