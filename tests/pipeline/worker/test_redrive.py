"""Dead letters sent through again, in what does not depend on the log."""

import json

from connectors.log.dead_letters import dead_letters
from connectors.log.letters import read_letters
from connectors.log.records import Record
from connectors.log.topics import Topic
from pipeline.worker.redrive import redrive
from tests.support.kafka import wait_until
from tests.support.kafka_inline import command, running, task_of, wait_for_slot


def tally(site, *reasons, dry_run=False):
    task = task_of(site)
    return redrive(task.log, task.network, reasons, dry_run=dry_run)


def test_the_readings_of_a_station_that_is_added_later_are_published(new_site):
    site = new_site()
    listed, station = site.stations.read_text(), site.network.stations[7]
    site.stations.write_text(listed[: listed.rindex(station + ",")])
    site.send([site.reading(slot, row, {"pm25": 20 + slot + row}) for slot in range(12) for row in range(8)])
    with running(site):
        wait_until(lambda: len(site.records("dead")) == 12, "the dead letters")
    site.stations.write_text(listed)
    assert tally(site) == {("unknown_station", "sent"): 12}

    def values():
        newest = {frame["start"]: frame for frame in site.frames()}.values()
        return [frame["value"][-1][0] for frame in newest if frame["stations"][-1] == station]

    with running(site):
        wait_until(lambda: values() == list(range(27, 39)), lambda: f"all of its values, not {values()}", 30)


def test_letters_that_would_only_die_again_are_left_until_the_config_allows_them(new_site, capsys):
    site = new_site(partitions=1, max_new_stations=0, max_lateness="1d")

    def message(*readings):
        return 0, None, json.dumps(readings).encode()

    sound = json.loads(site.reading(4, 0, minute=30)[2])
    old, here = sound | {"time": int(site.times[0]) - 400 * 3_600_000}, {"latitude": 50.0, "longitude": 19.9}
    site.feed(0, 6)
    with running(site) as runner:
        wait_for_slot(site, runner, 4)
        strangers = [sound | {"station": "a"} | here, sound | {"station": "b"} | here, sound | {"station": "c"}]
        corrected = sound | {"values": {"pm25": 17.0}}
        site.send([message(old), message(sound, old), message(corrected), *map(message, strangers)])
        site.send([message(old, strangers[0] | {"time": int(site.times[3])})])
        wait_until(lambda: len(site.records("dead")) == 6, "the dead letters")
    left = {("late", "too late"): 3, ("unknown_station", "no room"): 2, ("unknown_station", "still unknown"): 1}
    assert tally(site) == left
    command(site, "redrive")
    assert "Left 2 (no room): max_new_stations" in capsys.readouterr().err

    site.keys["max_new_stations"] = 1
    mended = {("late", "too late"): 2, ("unknown_station", "no room"): 1, ("late", "sent"): 1}
    assert tally(site) == left | mended | {("unknown_station", "sent"): 1}
    with running(site):
        wait_until(lambda: len(site.records("dead")) == 7, "the letter of the message that is late in part")
    assert not any(fate == "sent" for _, fate in tally(site))


def test_parts_are_joined_across_other_letters_and_a_letter_without_its_start_is_not_whole(monkeypatch):
    topic, values = (
        Topic("dead", "id", 1, 4000, "delete", True),
        [json.dumps([each] * 3000).encode() for each in (1, 2)],
    )
    facts = {"network": "n", "source": "in", "partition": 0, "reason": "late", "detail": ""}
    one, two = (dead_letters(topic, Record(offset, 5, None, value), **facts) for offset, value in enumerate(values))
    parts = [part for pair in zip(one, two, strict=True) for part in pair][1:]
    monkeypatch.setattr(Record, "headers", lambda record: parts[record.offset].headers)
    cut, whole = read_letters([Record(place, 9, part.key, part.value) for place, part in enumerate(parts)], "n")
    assert not cut.is_whole and whole.is_whole
    assert (whole.key, whole.value, whole.timestamp) == (None, values[1], 5)
