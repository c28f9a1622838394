"""The read routes, on a real server on loopback, over the frames of a simulated stream."""

import csv
import io
import json
import urllib.error
import urllib.request
from contextlib import ExitStack, closing
from dataclasses import replace

import jsonschema
import numpy as np
import pytest

from connectors.files.output.form import Form
from connectors.files.output.writer import write_slots
from connectors.messages.encode import encode_frame
from connectors.monitoring.live import LiveView
from connectors.web import history as history_module
from connectors.web.history import History
from connectors.web.routes import ReadApi, Served
from connectors.web.server import serve
from connectors.web.settings import HttpSettings
from connectors.web.sheets import sheet_of
from operators.data.places import Places
from operators.places.listing import as_listed
from pipeline.serving.page_feed import PageFeed
from tests.support.streams import Feed, line_network

ODD = '=odd,"id"'
NETWORK = replace(
    line_network(6),
    stations=("s0", "s1", "s2", "s3", "s4", ODD),
    places=Places(("school",), np.array([[50.001, 19.02]])),
)
LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@pytest.fixture(scope="module")
def frames():
    feed = Feed(NETWORK, tile_stations=3)
    feed.send_hours(range(10), range(6))
    feed.send_hours([10], range(5))
    feed.send_hours([11], range(1, 6))
    feed.send_hours([12], range(6))
    feed.send((10, 5, 41.5), (9, 0, -999))
    feed.wait(2)
    return feed.frames


def keep(history, frames):
    sheets = [sheet_of(encode_frame(frame, NETWORK.locate(frame.stations)), "line") for frame in frames]
    history.add("line", "frames", sheets, "somewhere")


@pytest.fixture
def site(tmp_path, frames, monkeypatch):
    monkeypatch.setattr(history_module, "PAGE_CELLS", 12)
    with ExitStack() as stack:
        history, served = stack.enter_context(closing(History(tmp_path / "history"))), Served(NETWORK, ready=True)
        keep(history, frames)
        api = stack.enter_context(closing(ReadApi(history, {"line": served})))
        url = stack.enter_context(
            serve(HttpSettings(listen="127.0.0.1:0", cors_origins=("https://map.example",)), api.routes())
        )

        def get(path, **headers):
            address = url + (path if path.startswith("/") else f"/v1/networks/line/{path}")
            try:
                reply = LOCAL.open(urllib.request.Request(address, headers=headers), timeout=20)
            except urllib.error.HTTPError as error:
                reply = error
            with reply:
                return reply.status, reply.read().decode(), reply.headers

        get.history, get.served = history, served
        yield get


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_csv_is_what_fill_would_write_of_the_newest_revisions(site, frames, tmp_path):
    newest = {}
    for frame in frames:
        newest.setdefault(frame.start, {})[frame.tile, frame.places] = frame
    write_slots(
        tmp_path / "expected.csv", as_listed(NETWORK), (list(each.values()) for each in newest.values()), Form()
    )
    expected, found = (tmp_path / "expected.csv").read_text().splitlines(), site("values.csv")[1].splitlines()
    assert (found[0], sorted(found)) == (expected[0], sorted(expected))
    assert [line[:20] for line in found] == [line[:20] for line in expected]
    assert any("replaced" in line for line in found) and any(
        line.endswith("""",pm25,41.5,measured,,,,""") for line in found
    )


def test_a_range_of_some_stations_and_places(site):
    query = "values.csv?from=2017-01-15T11:00+01:00&to=2017-01-15T12:00&station=s0&station=school"
    found = [(row["time"][11:13], row["station"], row["status"]) for row in rows_of(site(query)[1])]
    assert found == [
        ("10", "s0", "measured"),
        ("10", "school", "interpolated"),
        ("11", "s0", "filled"),
        ("11", "school", "interpolated"),
    ]
    assert (
        site("values.csv?from=2030-01-01&to=&station=")[1]
        == "time,station,channel,value,status,lower,upper,raw,reason\n"
    )


def test_json_pages_hold_whole_slots_and_fit_the_description(site):
    described = json.loads(site("/v1/openapi.json")[1])["paths"]
    schema = described["/v1/networks/{network}/values.json"]["get"]["responses"]["200"]["content"]["application/json"][
        "schema"
    ]
    rows, address = [], "values.json?limit=10"
    while address:
        page = json.loads(site(address)[1])
        jsonschema.validate(page, schema)
        assert len(page["values"]) in (14, 7)
        rows, address = rows + page["values"], page["next"]
    assert [(row["time"], row["value"]) for row in rows] == [
        (row["time"], float(row["value"])) for row in rows_of(site("values.csv")[1])
    ]
    assert {site(path.format(network="line"))[0] for path, methods in described.items() if "get" in methods} == {200}


def test_latest_has_a_point_for_each_station_and_place_and_follows_revisions(site, frames):
    def points():
        return {each["id"]: each for each in json.loads(site("latest")[1])["features"]}

    assert set(points()) == {*NETWORK.stations, "school"}
    assert points()["s1"]["geometry"] == {"type": "Point", "coordinates": [19.01, 50.0]}
    wanted = {"start": "2017-01-15T12:00:00Z", "pm25_value": 23, "pm25_status": "measured", "place": False}
    assert wanted.items() <= points()["s1"]["properties"].items()
    last = next(
        frame
        for frame in reversed(frames)
        if "s1" in frame.stations and frame.start == max(each.start for each in frames)
    )
    keep(site.history, [replace(last, revision=9, value=last.value + 1), frames[0]])
    assert points()["s1"]["properties"]["pm25_value"] == 24


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/v1/networks/other/latest", 404, "use one of line"),
        ("values.csv?station=nobody", 404, "'nobody'"),
        ("values.csv?from=yesterday", 400, "`from` must be a time"),
        ("values.csv?from=2018-01-01&to=2017-01-01", 400, "before"),
        ("values.csv?start=2017-01-01", 400, "unknown parameter 'start'"),
        ("values.json?limit=0", 400, "limit"),
    ],
)
def test_mistakes_are_named(site, path, status, words):
    found, body, _ = site(path)
    assert (found, words in json.loads(body)["error"]) == (status, True)


def test_half_a_history_is_not_given_out(site):
    site.served.ready = False
    status, _, headers = site("values.csv")
    assert (status, headers["Retry-After"]) == (503, "2")


def test_only_listed_origins_may_read_from_a_browser(site):
    allowed = [
        site("values.csv", Origin=origin)[2]["Access-Control-Allow-Origin"]
        for origin in ("https://map.example", "https://else.example")
    ]
    assert allowed == ["https://map.example", None]


def test_the_history_outlasts_a_restart_and_feeds_the_live_page(tmp_path, frames):
    with closing(History(tmp_path / "history")) as history:
        keep(history, frames)
    with closing(History(tmp_path / "history")) as history:
        assert history.position("line", "frames") == "somewhere"
        PageFeed(live := LiveView(), history, NETWORK).begin()
    assert sorted(json.loads(live.respond("/live/overview", {})[2])["stations"]) == sorted(NETWORK.stations)
    assert len(json.loads(live.respond("/live/series", {"station": "s1"})[2])["status"]) == 13


def test_a_damaged_history_starts_again_from_the_log(tmp_path, caplog):
    (tmp_path / "history").write_bytes(b"not a database" * 1000)
    with closing(History(tmp_path / "history")) as history:
        assert history.position("line", "frames") is None
    assert "built again" in caplog.text


@pytest.mark.parametrize("message", [b"x", b"{}", b'{"network": "line"}', b"[1]"])
def test_what_is_not_a_frame_is_told_from_one(message):
    with pytest.raises(ValueError):
        sheet_of(message, "line")
