"""Subscriptions, against Mosquitto."""

import json
import subprocess
import sys
import threading
import time

import pytest
import trustme

from tests.support.sources import Mosquitto, Site, decoded, free_port, until, write_config
from tests.support.tools import require

BARE, START = "porch/sensor/pm25/state", 1_700_000_000


def sources(port, timed=True, bare=True):
    table = f'[[networks.city.sources]]\nmqtt = "mqtt://127.0.0.1:{port}"\n'
    return timed * f'{table}topic = "air/+"\nformat = "airfill"\n' + bare * (
        table + 'topic = "{station}/sensor/{channel}/state"\nformat = "esphome"\n'
    )


def timed(*numbers):
    return [json.dumps({"station": "roof", "time": START + each, "values": {"pm25": each}}) for each in numbers]


def subscribed(mosquitto, count):
    until(lambda: mosquitto.logged("Sending SUBACK") >= count)


def send_until_taken(mosquitto, site, value):
    until(lambda: mosquitto.publish(BARE, str(value)) or time.sleep(0.1) or value in site.values())


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


def test_a_message_without_a_time_is_taken_only_when_it_is_new(mosquitto, tmp_path, caplog):
    site = Site(write_config(tmp_path, sources(mosquitto.port)))
    mosquitto.publish(BARE, "77", retain=True)
    with site.running():
        subscribed(mosquitto, 2)
        send_until_taken(mosquitto, site, 1)
        mosquitto.publish("porch/sensor/uptime/state", "5")
        mosquitto.publish(BARE, "high")
        until(lambda: site.count("rejected"))
    assert (site.count("retained"), site.count("ignored")) == (1, 1)
    assert "counted as retained" in caplog.text
    assert site.read()[1][-1].reason == "malformed"
    before = site.count("untimed")
    mosquitto.publish(BARE, *["88"] * 150)  # several times the broker's window
    mosquitto.publish("air/roof", *timed(*range(100, 150)))
    site.before = lambda: time.sleep(0.15)  # so that the queue outlasts any fixed wait
    with site.running():
        until(lambda: site.count("untimed") == before + 150)
        send_until_taken(mosquitto, site, 2)
        until(lambda: 149 in site.values())
    assert set(site.values()) == {1, 2, *range(100, 150)}
    assert sum(each.reason == "bad_time" for each in site.read()[1]) >= 150


def test_what_waits_behind_a_stalled_log_is_not_taken_as_new(mosquitto, tmp_path):
    site, stalled, go_on = (
        Site(write_config(tmp_path, sources(mosquitto.port, timed=False))),
        *(threading.Event() for _ in "ab"),
    )
    with site.running():
        subscribed(mosquitto, 1)
        send_until_taken(mosquitto, site, 1)
        site.before = lambda: stalled.set() or go_on.wait(30)
        mosquitto.publish(BARE, "1")
        assert stalled.wait(30)
        before = site.count("untimed")
        mosquitto.publish(BARE, *["88"] * 50)
        time.sleep(1.2)
        go_on.set()
        until(lambda: site.count("untimed") >= before + 50)
        send_until_taken(mosquitto, site, 2)
    assert set(site.values()) == {1, 2}


def test_nothing_is_acknowledged_until_the_log_has_it(mosquitto, tmp_path):
    site = Site(write_config(tmp_path, sources(mosquitto.port, bare=False)))
    site.break_log()
    with site.running():
        subscribed(mosquitto, 1)
        mosquitto.publish("air/roof", *timed(1))
        until(lambda: site.metric("failing"))
        assert mosquitto.logged("Received PUBACK") == 0
        site.before = lambda: None
        until(lambda: mosquitto.logged("Received PUBACK"))
        assert (site.values(), site.metric("failing")) == ([1], 0)


def test_it_starts_without_the_broker_and_outlasts_its_kill(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    site, go_on = Site(write_config(tmp_path, sources(mosquitto.port, bare=False))), threading.Event()
    site.before = lambda: go_on.wait(30)
    with site.running():
        until(lambda: site.metric("failing"))
        with mosquitto:
            subscribed(mosquitto, 1)
            mosquitto.publish("air/roof", *timed(*range(60)))
            mosquitto.publish("other", "so that the last is stored", retain=True)
        go_on.set()
        with mosquitto:
            until(lambda: set(site.values()) == set(range(60)))
            assert site.metric("failing") == 0


WORKER = """
import contextlib, os, pathlib, signal, sys, time
import pipeline.sources.running as running
from connectors.monitoring.monitor import Monitor
from pipeline.config.schema import load_config

class Log:
    def append(self, arrivals):
        if not arrivals:
            return
        with open("log", "ab") as log:
            log.writelines(arrival.value + b"\\n" for arrival in arrivals)
        os.kill(os.getpid(), signal.SIGKILL)

running.open_appender = lambda *_: contextlib.nullcontext(Log())
config = load_config(pathlib.Path(sys.argv[1]))
with running.open_sources(config, Monitor(config.metrics)):
    time.sleep(60)
"""


def test_a_worker_killed_before_it_acknowledges_makes_no_second_reading(mosquitto, tmp_path):
    config = write_config(tmp_path, sources(mosquitto.port, timed=False), interval="1h")
    with subprocess.Popen([sys.executable, "-c", WORKER, config.path], cwd=tmp_path) as worker:
        subscribed(mosquitto, 1)
        mosquitto.publish(BARE, "5")
        assert worker.wait(30) == -9
    assert [cell[-1] for cell in decoded(config, (tmp_path / "log").read_bytes().splitlines())[0]] == [5]
    with (site := Site(config)).running():
        until(lambda: site.count("untimed"))
    assert site.values() == []


def test_of_two_workers_on_kafka_one_takes_each_message(mosquitto, tmp_path):
    config = write_config(tmp_path, sources(mosquitto.port, timed=False), log="")
    first, second, network = Site(config), Site(config), config.networks["city"].load_network()
    task = first.monitor.task(network, 0)
    with first.running(), second.running():
        subscribed(mosquitto, 1)
        send_until_taken(mosquitto, first, 1)
        assert second.appends == []
        task.close()
        second.monitor.task(network, 0)
        send_until_taken(mosquitto, second, 2)
        mosquitto.publish(BARE, "3")
        until(lambda: 3 in second.values())
    assert (3 not in first.values(), mosquitto.logged("Sending SUBACK"), first.metric("failing")) == (True, 2, 0)


@pytest.mark.parametrize(
    ("password", "trusted", "cause"),
    [("right", True, None), ("wrong", True, "Not authorized"), ("right", False, "certificate verify failed")],
)
def test_tls_and_a_password(tmp_path, caplog, password, trusted, cause):
    authority = trustme.CA()
    (authority if trusted else trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "broker.pem")
    subprocess.run([require("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "air", "right"], check=True)
    (tmp_path / "password").write_text(password + "\n")
    files = f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem\npassword_file {tmp_path}/users\n"
    with Mosquitto(tmp_path, "listener {port} 127.0.0.1\n" + files) as mosquitto:
        text = sources(mosquitto.second_port, bare=False).replace("mqtt://", "mqtts://")
        site = Site(write_config(tmp_path, text + 'ca_file = "ca.pem"\nusername = "air"\npassword_file = "password"'))
        with site.running():
            if cause:
                until(lambda: cause in caplog.text)
                assert site.metric("failing") == 1
            else:
                subscribed(mosquitto, 1)
                mosquitto.publish("air/roof", *timed(*range(30)))
                until(lambda: site.values() == list(range(30)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("air/+", "air/x{station}"), "a whole level"),
        (("mqtt://", "mqtt://me:secret@"), "must not hold a login"),
        (("mqtt://", "tcp://"), "begins with mqtt://"),
        (('"airfill"', '"tasmota"'), "name no station"),
        (('"airfill"', '"airgradiant"'), "airgradiant"),
        (("format", 'username = "me"\npassword_file = "absent"\nformat'), "cannot read"),
        (("format", 'messages.rename = {a = "no2"}\nformat'), "not a channel"),
    ],
)
def test_a_wrong_source_is_refused_at_the_start(tmp_path, change, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        text = sources(free_port(), bare=False).replace(*change)
        with Site(write_config(tmp_path, text)).running():
            pass
    assert "secret" not in str(caught.value)
