"""A task on a thread of its own, started again from its checkpoint after every failure."""

import logging
import threading
from typing import Literal

from connectors.log import pulse
from connectors.log.errors import Fenced, LoginFailed, OffsetsLost, Unavailable
from connectors.log.topics import Finding
from connectors.monitoring.monitor import Monitor
from operators.basics.errors import AirfillError, InputError
from pipeline.worker.loop import TaskLoop, open_loop
from pipeline.worker.restore import reset_command
from pipeline.worker.task import Task, prepare_topics

# Long enough for a heartbeat to tell that the task has moved, so that a retry does not fence its new owner.
RETRY_SECONDS = 2.0
FAILED_RETRY_SECONDS = 30.0
MAX_CRASHES = 3
LOG_EVERY = 15  # retries in a row

log = logging.getLogger(__name__)


class TaskRunner(threading.Thread):
    def __init__(self, task: Task, monitor: Monitor) -> None:
        super().__init__(name=str(task), daemon=True)
        self.task = task
        self.phase: Literal["connecting", "restoring", "working", "failed"] = "connecting"
        self.failure: AirfillError | None = None  # one that needs a person
        self.stalled_seconds = 0.0  # the supervisor counts them, and every step clears them
        self.stopping = False
        self._monitor = monitor
        self._wake = threading.Event()
        self._crashes = self._retries = 0

    def stop(self) -> None:
        self.stopping = True
        self._wake.set()

    def reload(self) -> None:
        """Read the stations file again or, after a failure, try again now."""
        self._wake.set()

    def run(self) -> None:
        pulse.listener.set(self._note_progress)
        while not self.stopping:
            self._wake.clear()
            self._note_progress()
            try:
                self._work()
            except Exception as error:
                pause = self._recover(error)
                self._wake.wait(0 if self.stopping else pause)
        self._monitor.task_released(self.task.network.name, self.task.shard)

    def _note_progress(self) -> None:
        self.stalled_seconds = 0.0

    def _work(self) -> None:
        topics = prepare_topics(self.task.log, self.task.network, self._heed)
        if self.stopping:
            return
        if not self.failure:
            self.phase = "restoring"
        with open_loop(self.task, topics, self._monitor) as loop:
            while not self.stopping:
                self._step(loop)
            loop.flush()
        log.info("%s: stopped, with everything committed", self.task)

    def _heed(self, finding: Finding) -> None:
        if finding.stops_worker:
            raise InputError(finding.text)
        log.log(logging.ERROR if finding.loses_data else logging.WARNING, "%s: %s", self.task, finding.text)

    def _step(self, loop: TaskLoop) -> None:
        if self._wake.is_set() and not self.stopping:
            self._wake.clear()
            loop.reload()
        loop.step()
        phase: Literal["connecting", "working"] = "working" if loop.source.is_answered() else "connecting"
        if (self.phase, phase) == ("working", "connecting"):
            log.warning("%s: %s does not answer; time stands still until it does", self.task, self.task.log.name)
        elif (self.phase, phase) == ("connecting", "working"):
            log.info("%s: %s answers again", self.task, self.task.log.name)
        self.phase, self.failure, self.stalled_seconds = phase, None, 0.0
        self._retries = 0
        if loop.has_committed:
            self._crashes = 0

    def _recover(self, error: Exception) -> float:
        """Report the error, and return the seconds to wait."""
        if isinstance(error, Unavailable | LoginFailed):
            self.phase = "connecting"
            if self._retries % LOG_EVERY == 0:
                log.warning("%s: %s. Uncommitted work is dropped; the checkpoint stands", self.task, error)
            self._retries += 1
            return self.task.log.session_seconds if isinstance(error, Fenced) else RETRY_SECONDS
        if isinstance(error, OffsetsLost):
            error = OffsetsLost(
                f"{error}. To go on with what the topic holds, run {reset_command(self.task, '--keep-model')}"
            )
        if not isinstance(error, AirfillError):
            log.error("%s: unexpected error", self.task, exc_info=error)
            self._crashes += 1
            if self._crashes < MAX_CRASHES:
                self.phase = "connecting"
                return RETRY_SECONDS
            error = AirfillError(f"it crashed {self._crashes} times in a row ({error!r}): please report the log")
        log.error("%s has failed: %s", self.task, error)
        self._monitor.task_failed(self.task.network.name, self.task.shard)
        self.phase, self.failure = "failed", error
        return FAILED_RETRY_SECONDS
