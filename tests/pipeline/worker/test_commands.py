"""`replay`, `check` and `model`, as a user runs them on either log."""

import json

import pytest

from operators.basics.errors import InputError
from operators.basics.times import format_time
from pipeline.config.schema import load_config
from pipeline.worker.models import load_running_chains
from tests.support.cli import airfill
from tests.support.kafka_inline import command, either_log, running, wait_for_slot
from tests.support.kafka_site import Site
from tests.support.site_files import filled, succeeds, write_readings
from tests.support.store import StoreSite


def test_replay_keeps_to_its_speed_and_carries_the_invalid_flag(new_site, tmp_path, capsys):
    site = new_site(partitions=0)
    rows = [f"2020-01-01T0{hour}:00:00Z,{site.network.stations[0]},pm25,{hour + 5},{hour != 1}" for hour in range(3)]
    (path := tmp_path / "flagged.csv").write_text("\n".join(["time,station,channel,value,valid", *rows]) + "\n")
    assert "Published 3 readings" in succeeds(site.airfill("replay", path, "--speed", 1800)).stderr
    records = site.broker.read(site.topic("readings"))
    assert [json.loads(record.value).get("invalid") for record in records] == [None, ["pm25"], None]
    assert records[2].timestamp - records[0].timestamp > 1000  # due 4 s apart
    command(site, "check")
    assert "pm25 = 6 (invalid)" in capsys.readouterr().out
    with pytest.raises(InputError, match="--speed"):
        command(site, "replay", path, "--speed", 0)


def test_check_shows_files_and_doubts_about_stations_without_a_broker(new_site, tmp_path, capsys):
    site = new_site(partitions=0)
    site.stations.write_text(site.stations.read_text() + "astray,-40,120\n")
    command(site, "check", write_readings(site, tmp_path / "readings.csv", range(3)))
    shown = capsys.readouterr().out
    assert "astray" in shown and f"{site.values[0, 0, 0]:g}" in shown and "Kafka" not in shown


@either_log
def test_a_model_warmed_with_fill_starts_the_worker_and_moves_to_more_shards(new_site, tmp_path):
    site, model = new_site(stations=12, tile_stations=6), tmp_path / "warm.model"
    expected = filled(site, write_readings(site, tmp_path / "all.csv", range(60)))
    filled(site, write_readings(site, tmp_path / "history.csv", range(40)), "--save-model", model)
    assert format_time(site.times[40]) in succeeds(airfill("model", "inspect", model)).stdout
    command(site, "model", "import", model)
    site.feed(40, 50)
    site.wait_for_slot(worker := site.worker(), 49, tiles=2)

    (chain,) = load_running_chains(config := load_config(site.folder / f"{site.name}.toml"), config.select(None))
    assert chain.assembler.front * chain.network.interval == site.times[50]
    with pytest.raises(InputError, match="--replace"):
        command(site, "model", "import", model)
    command(site, "model", "export", "--out", model)
    assert worker.stop() == 0 and "fenced" not in worker.log

    site.keys["shards"] = 2
    refused = site.worker()
    assert refused.wait() == 2 and "shard count has changed from 1 to 2" in refused.log
    command(site, "model", "import", model, "--replace")
    site.feed(50, 60)
    site.wait_for_slot(worker := site.worker(), 59, tiles=2)
    assert worker.stop() == 0
    assert sorted(site.frames(revision=0), key=lambda frame: (frame["start"], frame["tile"])) == expected[80:]
    assert site.verify()["dead letters"] == 0


def test_a_model_moves_from_the_store_to_kafka_and_back(broker, new_site, tmp_path):
    site, model, frames = new_site(), tmp_path / "moved.model", []
    expected = filled(site, write_readings(site, tmp_path / "all.csv", range(60)))
    (later := tmp_path / "later").mkdir()
    with Site(broker, tmp_path, partitions=1) as on_kafka, StoreSite(later) as back:
        for first, each in zip((0, 20, 40), (site, on_kafka, back), strict=True):
            if first:
                command(each, "model", "import", model)
            each.feed(first, first + 20)
            with running(each) as runner:
                wait_for_slot(each, runner, first + 19)
            command(each, "model", "export", "--out", model)
            frames += each.frames(revision=0)
    assert [frame | {"network": site.name} for frame in frames] == expected
