"""Places in the worker, through a real broker."""

import json
import signal

from operators.basics.times import format_time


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
