"""The worker's main thread: it stays in the group, and runs the tasks that the group gives it."""

import logging
import signal
import time
from collections.abc import Collection

from connectors.log.errors import LoginFailed, Unavailable
from connectors.monitoring.monitor import Monitor
from operators.basics.errors import AirfillError, InputError
from pipeline.config.schema import Config
from pipeline.wiring import log_of
from pipeline.worker.runner import TaskRunner
from pipeline.worker.task import Task

STOP_SECONDS = 15.0
STUCK_SECONDS = 300.0
MAX_PAUSE_SECONDS = 5.0

log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, config: Config, monitor: Monitor) -> None:
        self._log, self._monitor = log_of(config), monitor
        networks = config.networks.values()
        self._tasks = [Task(self._log, network, shard) for network in networks for shard in range(network.shards)]
        self._runners: dict[Task, TaskRunner] = {}
        self._owned: list[Task] | None = None
        self._watched = time.monotonic()
        # Plain flags: a signal handler must not take a lock that the code it interrupts may hold.
        self._stopping = self._reloading = False
        for task in self._tasks:
            monitor.expect_task(task.network.name, task.shard)

    def run(self) -> None:
        """Until SIGTERM or SIGINT, or until no task can work."""
        signal.signal(signal.SIGTERM, self._request_stop)
        signal.signal(signal.SIGINT, self._request_stop)
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, self._request_reload)
        failures = 0
        has_logged_in = False
        while not self._stopping:
            self._monitor.set_phase("connecting")
            try:
                self._log.reach()
                failures = 0
                has_logged_in = True
                self._serve()
            except (Unavailable, LoginFailed) as error:
                if isinstance(error, LoginFailed) and not has_logged_in:
                    raise
                failures += 1
                if failures % 10 == 1:
                    log.warning("%s. Trying again", error)
                self._pause(min(failures / 2, MAX_PAUSE_SECONDS))
        log.info("stopped")

    def _serve(self) -> None:
        shards = {task.network.state_topic: task.shard + 1 for task in sorted(self._tasks, key=lambda task: task.shard)}
        with self._log.join(shards) as membership:
            try:
                while not self._stopping:
                    self._assign(membership.poll())
                    self._watch()
            finally:
                self._stop_runners()

    def _assign(self, places: Collection[tuple[str, int]] | None) -> None:
        owned = [task for task in self._tasks if (task.network.state_topic, task.shard) in (places or ())]
        if places is None and self._owned is not None:
            log.warning("dropped from the group %s: giving up its tasks and joining again", self._log.group)
        elif places is not None and owned != self._owned:
            log.info("tasks: %s", ", ".join(map(str, owned)) or "none, standing by")
        self._owned = None if places is None else owned
        for task, runner in list(self._runners.items()):
            if task not in owned:
                runner.stop()
            if not runner.is_alive():
                del self._runners[task]
        for task in owned:
            if task not in self._runners:
                self._runners[task] = TaskRunner(task, self._monitor)
                self._runners[task].start()

    def _watch(self) -> None:
        now, runners = time.monotonic(), list(self._runners.values())
        elapsed, self._watched = min(now - self._watched, 1.0), now  # a frozen process is not a stuck task
        reloading, self._reloading = self._reloading, False
        for runner in runners:
            if reloading:
                log.info("%s: reading the stations file again", runner.task)
                runner.reload()
            runner.stalled_seconds += elapsed
            if runner.stalled_seconds > STUCK_SECONDS:
                self._monitor.fail(reason := f"{runner.task} has been stuck for {STUCK_SECONDS:.0f} s")
                raise AirfillError(f"{reason}: start the worker again, and it goes on from the checkpoint")
        failures = [runner.failure for runner in runners if runner.failure]
        if len(failures) == len(self._tasks):
            kind = InputError if isinstance(failures[0], InputError) else AirfillError
            raise kind(f"no task can run. {runners[0].task}: {failures[0]}")
        self._show_phase({runner.phase for runner in runners if not runner.stopping})
        self._monitor.beat()

    def _show_phase(self, phases: Collection[str]) -> None:
        if "restoring" in phases:
            self._monitor.set_phase("restoring")
        elif "working" in phases:
            self._monitor.set_phase("working")
        else:
            self._monitor.set_phase("connecting" if self._owned is None or "connecting" in phases else "standby")

    def _stop_runners(self) -> None:
        deadline, self._owned = time.monotonic() + STOP_SECONDS, None
        for runner in self._runners.values():
            runner.stop()
        for runner in self._runners.values():
            runner.join(max(deadline - time.monotonic(), 0))
            if runner.is_alive():
                log.warning("%s: no last commit in time; its next owner goes on from the checkpoint", runner.task)

    def _pause(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not self._stopping and time.monotonic() < deadline:
            self._monitor.beat()
            time.sleep(0.1)

    def _request_stop(self, *_: object) -> None:
        self._stopping = True

    def _request_reload(self, *_: object) -> None:
        self._reloading = True
