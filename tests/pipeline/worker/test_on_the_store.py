"""A worker on one file: its commands, its faults, and the files of earlier releases."""

import gzip
import shutil
from pathlib import Path

import pytest

from connectors.store.database import FORMAT_VERSION
from operators.basics.errors import InputError
from operators.basics.times import format_time
from pipeline.config.schema import load_config
from tests.support.cli import airfill
from tests.support.kafka_inline import command, running, wait_for_slot
from tests.support.store import StoreSite
from tests.support.store_faults import FAULTS, StoreFaultRun, shuffled_faults

FIXTURES = Path(__file__).parents[2] / "fixtures"


def run_to(site, start, stop):
    site.feed(start, stop)
    with running(site) as runner:
        wait_for_slot(site, runner, stop - 1)


def test_a_kill_inside_a_commit_a_second_worker_and_no_room_lose_nothing(tmp_path):
    counts = StoreFaultRun(None, tmp_path, seed=0, slots=1000).run(["kill at half sent", *FAULTS[-2:]])
    assert counts["dead letters"] >= counts["slots"] - 3


@pytest.mark.long
def test_every_fault_once(tmp_path):
    counts = StoreFaultRun(None, tmp_path, seed=1, slots=2000).run(shuffled_faults(len(FAULTS), seed=1))
    assert counts["dead letters"] >= counts["slots"] - 3


def test_init_writes_a_config_that_check_leaves_alone_and_replay_fills(tmp_path):
    airfill("demo", "--save", "city", "--stations", 4, "--days", 1, cwd=tmp_path)
    done = airfill("init", "city/readings.csv", "--stations", "city/stations.csv", "--store", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    config = tmp_path / "airfill.toml"
    assert load_config(config).store.path == tmp_path / "airfill.db"
    assert airfill("check", "--config", config).returncode == 0 and not list(tmp_path.glob("airfill.db*"))
    assert airfill("replay", tmp_path / "city" / "readings.csv", "--config", config).returncode == 0
    shown = airfill("check", "--config", config).stdout
    assert "records, all sound" in shown and "pm25 = " in shown and "Kafka" not in shown
    config.write_text("[kafka]\n" + config.read_text())
    with pytest.raises(InputError, match="not both"):
        load_config(config)


def test_a_backup_of_a_running_worker_goes_on_from_its_moment(new_site, tmp_path):
    site = new_site()
    site.feed(0, 10)
    with running(site) as runner:
        wait_for_slot(site, runner, 9)
        command(site, "store", "backup", "--out", tmp_path / "backup.db")
        site.feed(10, 20)
        wait_for_slot(site, runner, 19)
    expected, site._tails = site.frames(), {}
    shutil.copy(tmp_path / "backup.db", site.path)
    run_to(site, 10, 20)
    assert site.frames() == expected


def test_a_damaged_model_stops_the_worker_which_goes_on_after_the_steps_that_it_names(new_site, tmp_path, capsys):
    site = new_site()
    run_to(site, 0, 10)
    site.path.write_bytes(site.path.read_bytes().replace(b"AIRFILL\0", b"AIRFILL\1"))
    worker = site.worker()
    assert worker.wait() == 2 and "airfill store salvage" in worker.log and "Traceback" not in worker.log
    with pytest.raises(InputError, match="fails its checksum"):
        command(site, "check")
    command(site, "store", "salvage", "--out", tmp_path / "new.db")
    assert "model reset" in capsys.readouterr().out
    (tmp_path / "new.db").replace(site.path)
    command(site, "model", "reset")
    run_to(site, 10, 20)
    assert site.verify()["inputs"] == 160


def test_a_worker_whose_store_is_deleted_says_so_and_stops(new_site):
    site = new_site()
    (worker := site.worker()).wait_for_log("working")
    site.path.unlink()
    assert worker.wait() == 1 and "has been deleted" in worker.log and "Traceback" not in worker.log


def test_a_worker_drops_only_the_readings_that_it_has_read(new_site):
    site = new_site()
    run_to(site, 0, 10)
    site.store["keep_readings"] = "0s"
    site.feed(10, 12)
    site.wait_for_slot(worker := site.worker(), 11)
    worker.wait_until(lambda: len(site.broker.read(site.topic("readings"))) <= 16, "retention")
    assert all("measured" in str(frame["status"]) for frame in site.frames())


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_store_of_each_format_goes_on(tmp_path, version):
    """Network `old` has published 10 slots and a dead letter, and the readings of 2 more slots are unread."""
    with StoreSite(tmp_path, stations=4) as site:
        site.name = "old"
        site.path.write_bytes(gzip.decompress((FIXTURES / f"store-{version}.db.gz").read_bytes()))
        run_to(site, 12, 14)
        assert [frame["start"] for frame in site.frames(revision=0)] == list(map(format_time, site.times[:14]))
        assert site.verify()["dead letters"] == 1
