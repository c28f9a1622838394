"""What only a file can suffer: retention, a full disk, damage, deletion, and copies."""

import json
import random
import sqlite3
import time
from contextlib import closing

import pytest

from connectors.log.appender import LogAppender
from connectors.log.edges import Arrival
from connectors.log.errors import OffsetsLost, Refused, Unavailable
from connectors.log.records import Message, Offsets
from connectors.log.tail import LogTail
from connectors.log.topics import Need
from connectors.store.copies import back_up, salvage, verify
from connectors.store.database import FORMAT_VERSION, Database
from connectors.store.errors import DamagedStore
from connectors.store.lock import sole_worker
from connectors.store.log import StoreLog
from connectors.store.retention import drop_some
from connectors.store.settings import StoreSettings
from operators.basics.errors import InputError
from operators.basics.times import DAY
from tests.support.store import StoreFile

ROLES = ("readings", "frames", "dead_letters", "state")
READINGS = 3000


@pytest.fixture
def path(tmp_path):
    """Each topic is named after its role. Group `a` has read 2,000 readings, and 50 frames have two revisions."""
    log = StoreLog(tmp_path / "air fill?#.db")
    with log.catalogue() as catalogue:
        for role in ROLES:
            catalogue.ensure(Need(role, role))
    messages = [Message("readings", b"k", b"reading %06d " % number * 3) for number in range(READINGS)]
    messages += [Message("frames", b"%d" % key, b"%d:%d" % (key, revision)) for revision in (0, 1) for key in range(50)]
    messages += [Message("dead_letters", None, b"junk"), Message("state", b"head", b"model")]
    with log.take_over("a", 1) as committer:
        committer.commit(messages, Offsets("a", "readings", {0: 2000}, ""))
    return tmp_path / "air fill?#.db"


def values(path, topic):
    return [record.value for record in StoreFile(path).read(topic)]


def age(path, days, groups=("a",), **settings):
    now = time.time_ns() // 10**6 + round(days * DAY)
    with closing(Database(path)) as database:
        while drop_some(database, StoreSettings(path=path, **settings), {"readings": groups}, now):
            pass
    return [len(values(path, role)) for role in ROLES]


def test_retention_keeps_unread_readings_the_newest_revisions_and_the_model(path):
    assert age(path, 0.9) == [READINGS, 100, 1, 1]
    assert age(path, 29) == [READINGS, 50, 1, 1]
    assert age(path, 31, groups=("a", "has not begun")) == [READINGS, 50, 0, 1]
    assert age(path, 9999) == [1000, 50, 0, 1]
    assert values(path, "frames") == [b"%d:1" % key for key in range(50)]
    assert age(path, 400, keep_frames="365d") == [1000, 0, 0, 1] and verify(path) == 1001
    log = StoreLog(path)
    with (
        log.catalogue() as catalogue,
        log.source(catalogue.describe("readings"), {0: 5}) as source,
        pytest.raises(OffsetsLost, match="offsets 5 to 1999"),
    ):
        source.poll(0)


def test_a_full_disk_acknowledges_nothing_and_passes(path):
    with closing(LogAppender(StoreLog(path), "readings")) as appender:
        appender.append([Arrival(None, b"before", 1)])
        appender._sender._database._sql.execute("PRAGMA max_page_count = 1")  # as many as it has
        with pytest.raises(Unavailable, match="the disk is full"):
            appender.append([Arrival(None, b"refused" * 40, 1)] * 100)
        appender.append([Arrival(None, b"after", 1)])
    assert values(path, "readings")[READINGS:] == [b"before", b"after"] and verify(path)


def test_nothing_is_acknowledged_into_a_deleted_file(path):
    with closing(LogAppender(StoreLog(path), "readings")) as appender:
        appender.append([Arrival(None, b"before", 1)])
        path.unlink()
        with pytest.raises(Refused, match="deleted"):
            appender.append([Arrival(None, b"lost", 1)])
        with pytest.raises(InputError, match="is missing, though its journal"):
            appender.append([Arrival(None, b"lost", 1)])


def test_a_file_that_is_no_store_of_this_release_is_refused_and_left_alone(path, tmp_path):
    with closing(sqlite3.connect(path)) as sql, closing(sqlite3.connect(tmp_path / "other")) as other:
        sql.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
        other.execute("CREATE TABLE mine (x)")
    (tmp_path / "text").write_text("station,latitude,longitude\n" * 99)
    (tmp_path / "empty").touch()
    for name, words in {path: "upgrade airfill", "other": "not an airfill", "text": "not an", "empty": "empty"}.items():
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=words), StoreLog(tmp_path / name).catalogue() as catalogue:
            catalogue.ensure(Need("new", "readings"))
        assert (tmp_path / name).read_bytes() == before
    with pytest.raises(InputError, match="does not exist"):
        StoreLog(tmp_path / "no" / "airfill.db").reach()


def test_a_second_worker_is_refused_by_any_name_of_the_file(path, tmp_path, monkeypatch):
    monkeypatch.setattr("connectors.store.lock.PATIENCE_SECONDS", 0)
    (tmp_path / "link.db").symlink_to(path)
    with sole_worker(path), pytest.raises(InputError, match="another worker"), sole_worker(tmp_path / "link.db"):
        pass
    with sole_worker(path):
        pass


def test_a_changed_byte_is_noticed_and_costs_one_reading(path, tmp_path):
    path.write_bytes(path.read_bytes().replace(b"reading 002500", b"reading 902500", 1))
    with pytest.raises(DamagedStore, match="offset 2500 of readings fails its checksum"):
        back_up(path, tmp_path / "backup.db")
    (loss,) = salvage(path, tmp_path / "new.db")
    assert "1 messages, at offsets 2500 to 2500" in loss and "not yet read 1 of" in loss
    assert values(tmp_path / "new.db", "readings").index(None) == 2500 and verify(tmp_path / "new.db")


@pytest.mark.parametrize("seed", range(30))
def test_after_any_damage_salvage_invents_nothing_and_names_every_topic_that_lost_something(path, tmp_path, seed):
    chance, data = random.Random(seed), bytearray(path.read_bytes())
    before = {role: StoreFile(path).read(role) for role in ROLES}
    place = chance.randrange(8192, len(data))
    if seed % 3 == 0:
        del data[place:]
    else:
        size = min(chance.choice([1, 512, 4096, 20_000]), len(data) - place)
        data[place : place + size] = bytes(size) if seed % 3 == 1 else chance.randbytes(size)
    path.write_bytes(data)
    losses = " ".join(salvage(path, new := tmp_path / "new.db"))
    verify(new)
    for role, records in before.items():
        kept = [record for record in StoreFile(new).read(role) if record.value is not None]
        assert kept == [records[record.offset] for record in kept]
        assert (len(kept) < len(records)) == (f"{role}: " in losses), losses
    if losses:
        with pytest.raises(DamagedStore):
            verify(path)


def test_a_backup_is_one_moment_of_a_store_in_use_and_its_frames_are_followed_anew(path, tmp_path):
    with closing(LogTail(StoreLog(path), "frames", None)) as tail, closing(Database(path)) as writer:
        assert len(tail.read(0)) == 100
        with writer.writing() as sql:
            sql.execute("DELETE FROM records_1")
            back_up(path, backup := tmp_path / "backup.db")
            sql.rollback()
            sql.execute("BEGIN")
    assert [each.name for each in tmp_path.glob("*backup*")] == ["backup.db"] and verify(backup) == verify(path)
    with closing(LogTail(StoreLog(backup), "frames", tail.position)) as anew:
        assert len(anew.read(0)) == 100 and json.loads(anew.position)["offsets"] == {"0": 100}
    with pytest.raises(InputError, match="in use"):
        back_up(path, path)
