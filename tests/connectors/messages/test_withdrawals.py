import pytest

from operators.data.readings import Flag
from tests.support.messages import TIME, Read, message

GONE = 0, Flag.WITHDRAWN
BARE = {"station": "147", "time": TIME}
LONG = {"channel": "k", "value": "v", "withdrawn": "__deleted"}


@pytest.mark.parametrize(
    ("document", "settings", "values"),
    [
        (BARE | {"withdrawn": ["PM2.5", "co2"]}, {}, {"pm25": GONE}),
        (BARE | {"withdrawn": True}, {}, {"pm25": GONE, "pm10": GONE}),
        (message(withdrawn=True), {}, {"pm25": GONE}),
        (message(withdrawn=True, values={"co2": 1}), {}, {}),
        (message(withdrawn=["pm10"]), {}, {"pm25": 88, "pm10": GONE}),
        (message(withdrawn={"pm25": False, "pm10": 1}), {}, {"pm25": 88, "pm10": GONE}),
        (message(withdrawn=["pm25"], invalid=True, values={"pm25": "err"}), {}, {"pm25": GONE}),
        (message(withdrawn=False), {}, {"pm25": 88}),
        (message(withdrawn=[], values={"pm25": None}), {}, {}),
        (BARE | {"k": "pm10", "v": 5, "__deleted": "true"}, LONG, {"pm10": GONE}),
        (BARE | {"k": "pm10", "__deleted": "true"}, LONG, {"pm10": GONE}),
        (BARE | {"k": "pm10", "v": 5, "__deleted": "false"}, LONG, {"pm10": 5}),
        (BARE | {"b": None, "withdrawn": 1}, {"values": {"pm25": "a", "pm10": "b"}}, {"pm10": GONE}),
        (BARE | {"withdrawn": True}, {"values": "."}, {"pm25": GONE, "pm10": GONE}),
    ],
)
def test_a_source_withdraws_what_it_names(document, settings, values):
    read = Read(document, **settings)
    assert read.rows == [("147", TIME, values)] and not read.rejected


def test_a_value_and_its_withdrawal_keep_their_order():
    read = Read([message(), message(withdrawn=True), message(values={"pm25": 90})])
    assert read.values == [{"pm25": 88}, {"pm25": GONE}, {"pm25": 90}]


@pytest.mark.parametrize("flag", ["perhaps", [1.5], {"pm25": "soon"}])
def test_a_value_beside_an_unreadable_withdrawal_is_not_used(flag):
    read = Read(message(withdrawn=flag))
    assert read.reasons == ["wrong_type"] and "withdrawn" in read.rejected[0].detail and not read.rows
