from connectors.log.dead_letters import dead_letters
from connectors.log.records import Record
from connectors.log.topics import Topic
from operators.basics.times import DAY, HOUR, MINUTE


def headers(**facts):
    topic, record = Topic("dead", "id", 1, 2**20, "delete", True), Record(5, 1484467200000, b"key", b"value")
    facts = {"network": "city", "source": "readings", "partition": 2, "reason": "late", "detail": "too old"} | facts
    [letter] = dead_letters(topic, record, **facts)
    return {name: value.decode() for name, value in letter.headers}


def test_a_dead_letter_names_the_station_and_its_lateness():
    found = headers(station="Nowa Huta", lateness=9 * DAY + 2 * HOUR + MINUTE)
    assert (found["station"], found["lateness"], found["timestamp"]) == ("Nowa Huta", "784860", "1484467200000")
    assert found["detail"] == "station 'Nowa Huta' sent it 9d 2h after its slot's end: too old"
    assert "sent it 10h before" in headers(station="1", lateness=-10 * HOUR)["detail"]


def test_what_is_unknown_is_left_out_and_what_is_long_is_cut():
    assert not headers().keys() & {"station", "lateness"}
    assert headers(station="a" + "ż" * 9000)["station"] == "a" + "ż" * 399
