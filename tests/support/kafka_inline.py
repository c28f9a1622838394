"""A site's task and commands in the test's own process, which saves starting an interpreter for each."""

from contextlib import contextmanager

import pytest

from connectors.monitoring.monitor import Monitor
from connectors.monitoring.settings import MetricsSettings
from operators.basics.errors import InputError
from pipeline.cli.app import build_app
from pipeline.config.schema import load_config
from pipeline.wiring import log_of
from pipeline.worker.runner import TaskRunner
from pipeline.worker.task import Task
from tests.support.kafka import wait_until
from tests.support.kafka_worker import write_toml

either_log = pytest.mark.parametrize("new_site", ["store", "kafka"], indirect=True)


def config_file(site):
    return write_toml(site.folder / f"{site.name}.toml", site.tables())


def task_of(site, shard=0):
    config = load_config(config_file(site))
    return Task(log_of(config), config.select(None), shard)


def command(site, *arguments):
    """It raises what the real command would print before it exits."""
    build_app()([*map(str, arguments), "--config", str(config_file(site))], standalone_mode=False)


@contextmanager
def running(site, shard=0):
    """The task at work, or failed."""
    runner = TaskRunner(task_of(site, shard), Monitor(MetricsSettings()))
    runner.start()
    try:
        wait_until(lambda: runner.phase in ("working", "failed"), "the task to start")
        yield runner
    finally:
        runner.stop()
        runner.join(30)


def refusal(site, kind=InputError):
    with running(site) as runner:
        failure = wait_until(lambda: runner.failure, "the task to fail")
    assert isinstance(failure, kind), failure
    return str(failure)


def wait_for_slot(site, runner, slot):
    wait_until(lambda: runner.failure or site.tiles_published(slot), f"the frame of slot {slot}")
    assert runner.failure is None
