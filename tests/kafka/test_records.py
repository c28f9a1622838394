"""From a file, through messages stamped with their end, to flat records."""

import json

from operators.basics.times import format_time
from tests.support.kafka import wait_until


def test_replayed_readings_come_out_as_records_of_their_own_slots(broker, new_site, tmp_path):
    site = new_site(stations=3, partitions=1, **{"messages.stamps": "end"})
    site.keys["records_topic"] = site.topic("records")
    cells = {
        (format_time(time), station): 10.0 + slot + row / 4
        for slot, time in enumerate(site.times[:8])
        for row, station in enumerate(site.network.stations)
    }
    rows = (f"{time},{station},{value},{2 * value}\n" for (time, station), value in cells.items())
    (path := tmp_path / "readings.csv").write_text("time,station,pm25,pm10\n" + "".join(rows))
    assert site.airfill("replay", path).returncode == 0
    assert json.loads(broker.read(site.topic("readings"))[0].value)["time"] == format_time(site.times[1])

    site.wait_for_slot(site.worker(), 4)
    wait_until(lambda: len(site.records("records")) >= 15, "the records")
    records = [json.loads(record.value) for record in site.records("records")[:15]]
    assert {(each["start"], each["station"]): each["pm25_measured"] for each in records} == dict([*cells.items()][:15])


def test_replay_refuses_a_mapping_that_would_change_its_values(new_site, tmp_path):
    site = new_site(partitions=0, **{"units.pm10": "µg/m³", "messages.units.pm10": "mg/m³"})
    (path := tmp_path / "readings.csv").write_text(
        f"time,station,pm25\n2020-01-01T00:00Z,{site.network.stations[0]},1\n"
    )
    done = site.airfill("replay", path)
    assert done.returncode == 2 and "replay with a config that lacks that table" in done.stderr
