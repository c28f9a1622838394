"""A running worker, in what does not depend on its log."""

import json
import signal

from operators.basics.times import format_time
from tests.support.kafka_inline import either_log
from tests.support.kafka_worker import write_stations


def reasons(site):
    return [dict(letter.headers)["reason"].decode() for letter in site.records("dead")]


@either_log
def test_late_and_corrected_readings_are_revised_exactly_once(new_site):
    site = new_site(horizon=4, max_lateness="12h")
    site.send(site.readings(range(18)) + site.readings([18])[1:] + site.readings([19, 20]))
    first = site.worker()
    site.wait_for_slot(first, 19)

    def cell(slot, row):
        frame = [frame for frame in site.frames() if frame["start"] == format_time(site.times[slot])][-1]
        return frame["status"][row][0], frame["value"][row][0]

    assert cell(18, 0)[0] == "filled"
    late, corrected = site.values[18, 2:, 0].max(where=site.values[18, 2:, 0] > 0, initial=0), 12.5
    site.send([site.reading(18, 0, {"pm25": late}), site.reading(2, 0, {"pm25": 7})])
    first.wait_until(lambda: cell(18, 0) == ("measured", late), "the late reading's revision")
    site.send([site.reading(19, 1, {"pm25": corrected})])
    first.kill()
    second = site.worker()
    second.wait_until(lambda: cell(19, 1) == ("measured", corrected), "the correction's revision")
    assert second.stop() == 0
    assert site.verify()["dead letters"] == 1 and reasons(site) == ["late"]


def test_an_edited_stations_file_is_taken_on_sighup_and_on_restart_and_a_bad_one_is_not(new_site):
    site = new_site()
    everyone = site.network
    write_stations(site.stations, everyone.subset(list(range(7))))
    site.feed(0, 30)
    site.wait_for_slot(worker := site.worker(), 28)
    assert set(worker.wait_until(lambda: reasons(site), "dead letters")) == {"unknown_station"}

    site.stations.write_text("station,latitude,longitude\nA,95,0\n")
    worker.signal(signal.SIGHUP)
    worker.wait_for_log("keeping the 7 stations")
    write_stations(site.stations, everyone)
    worker.signal(signal.SIGHUP)
    worker.wait_for_log("1 added, 0 retired")
    site.feed(30, 35)
    site.wait_for_slot(worker, 33)
    assert site.frames(revision=0)[-1]["stations"] == list(everyone.stations)
    assert worker.stop() == 0

    write_stations(site.stations, everyone.subset(list(range(1, 8))))
    site.send(site.readings([35, 36])[2:8] + site.readings([36])[1:])
    site.wait_for_slot(worker := site.worker(), 35)
    frame = site.frames(revision=0)[35]
    assert "0 added, 1 retired" in worker.log and frame["stations"] == list(everyone.stations[1:])
    assert frame["status"][0] == ["filled", "filled"]  # from what was learned before the restart


def test_places_go_to_their_own_topic_and_can_be_edited_while_it_runs(new_site, tmp_path):
    places = tmp_path / "places.csv"
    places.write_text("station,latitude,longitude\nschool,48.0,11.0\n")
    site = new_site(partitions=1, places=places)

    def newest(slot):
        key = f"{site.name}/0.1/{format_time(site.times[slot])}".encode()
        return [json.loads(record.value) for record in site.records("places") if record.key == key][-1:]

    site.feed(0, 6)
    worker = site.worker()
    site.wait_for_slot(worker, 4)
    places.write_text(places.read_text() + "far,10,10\n")
    worker.signal(signal.SIGHUP)
    worker.wait_for_log("took over")
    site.feed(6, 10)
    worker.wait_until(lambda: newest(8), "the places of slot 8")
    assert (newest(4)[0]["stations"], newest(8)[0]["status"]) == (["school"], [["interpolated"] * 2, ["missing"] * 2])
    assert all(frame["stations"] == list(site.network.stations) and "places" not in frame for frame in site.frames())
    assert 'status="interpolated"' not in worker.get("/metrics")[1]
    assert worker.stop() == 0
