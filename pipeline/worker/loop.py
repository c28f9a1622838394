"""One task at work: read, fill, commit. After any error it is thrown away whole, and restored from Kafka."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import msgspec
import numpy as np

from connectors.kafka.clients import open_consumer
from connectors.kafka.records import Record
from connectors.kafka.source import Source
from connectors.kafka.store import Progress
from connectors.monitoring.monitor import Monitor
from operators.times import format_time
from pipeline.chain.stream import Stream
from pipeline.worker.activity import ActivityLog
from pipeline.worker.checkpoints import Checkpoints, own_checkpoint
from pipeline.worker.intake import Intake, Outbox
from pipeline.worker.restore import adapt, restore
from pipeline.worker.task import Task, Topics

# Frames are committed at once when the task is caught up. Anything else waits for these limits.
COMMIT_SECONDS = 1.0
COMMIT_BYTES = 8 * 2**20
POLL_SECONDS = 0.1

log = logging.getLogger(__name__)


@contextmanager
def open_loop(task: Task, topics: Topics, monitor: Monitor) -> Iterator["TaskLoop"]:
    with own_checkpoint(task, topics) as checkpoints, open_consumer(task.kafka) as consumer:
        began = time.monotonic()
        stream, progress, changed = restore(task, topics.readings, checkpoints)
        seconds = time.monotonic() - began
        source = Source(consumer, topics.readings, progress.offsets)
        with closing(TaskLoop(task, topics, checkpoints, source, stream, progress, monitor)) as loop:
            loop.begin(seconds, changed)
            yield loop


class TaskLoop:
    def __init__(
        self,
        task: Task,
        topics: Topics,
        checkpoints: Checkpoints,
        source: Source,
        stream: Stream,
        progress: Progress,
        monitor: Monitor,
    ) -> None:
        self.source = source
        self.has_committed = False
        self._task, self._topics, self._checkpoints, self._monitor = task, topics, checkpoints, monitor
        self._stream, self._progress = stream, progress
        self._outbox = Outbox()
        self._flushed = time.monotonic()
        self._slots_waiting = self._journal_waiting = False
        self._activity = ActivityLog(task)
        self._follow_network()

    def begin(self, restore_seconds: float, changed: bool) -> None:
        self._metrics.restored(restore_seconds)
        self._checkpoints.add_work(restore_seconds)
        if changed:
            self._snapshot()
        published = self._progress.published
        since = "no frames yet" if published is None else f"frames published up to {format_time(published)}"
        log.info("%s: working, %s (restored in %.1f s)", self._task, since, restore_seconds)

    def step(self) -> None:
        if not self.source.is_fresh():
            # Time that passed without word from the broker must not count as a quiet feed.
            self._stream.tick(time.monotonic(), self.source.caught_up())
        if not self._slots_waiting:
            with self._metrics.stage("consume"):
                batches = self.source.poll(POLL_SECONDS)
            for partition, records in batches.items():
                self._take(partition, records)
        self._stream.tick(time.monotonic(), self.source.caught_up())
        self._slots_waiting = self._close_slots()
        self.source.pause_only(self._stream.ahead())
        if self._flush_is_due() or (self._outbox.frames and not self.source.lag()):
            self.flush()
            if self._checkpoints.snapshot_is_due():
                self._snapshot()  # in a transaction of its own, so that frames do not wait for it

    def flush(self) -> None:
        """Commit what has been read and made, if anything, and only then count it."""
        outbox, self._outbox = self._outbox, Outbox()
        if self._journal_waiting or self.source.offsets != self._progress.offsets:
            ends = [frame.end for frame in outbox.frames] + [self._progress.published]
            published = max((end for end in ends if end is not None), default=None)
            self._progress = msgspec.structs.replace(
                self._progress, offsets=dict(self.source.offsets), published=published
            )
            with self._committing():
                size = self._checkpoints.commit_journal(self._stream, self._progress, outbox.messages)
            self._metrics.checkpoint("journal", size)
            self._count(outbox)
            self.has_committed = True
        self._journal_waiting, self._flushed = False, time.monotonic()
        self._metrics.lag(self.source.lag())
        self._metrics.health(self._stream.health())
        self._activity.add(outbox, self.source.lag())

    def reload(self) -> None:
        self.flush()
        if adapt(self._task, self._stream):
            self._snapshot()
            self._metrics.close()
            self._follow_network()

    def close(self) -> None:
        self._metrics.close()

    def _follow_network(self) -> None:
        network, owned = self._stream.chain.network, self._stream.health().owned
        self._intake = Intake(self._task, self._topics, network, owned, self._progress.accounted)
        self._metrics = self._monitor.task(network, self._task.shard, self._task.network.model.level)
        self._newest_record: int | None = None

    def _take(self, partition: int, records: Sequence[Record]) -> None:
        with self._metrics.stage("decode"):
            decoded = self._intake.decode(records)
            received = np.array([record.timestamp for record in records], np.int64)
        with self._metrics.stage("assemble"), self._replayable():
            outcomes = self._stream.ingest(partition, decoded.readings, received[decoded.message])
        self._intake.account(partition, records, decoded, outcomes, self._outbox)
        self._newest_record = max(self._newest_record or 0, int(received.max()))

    def _close_slots(self) -> bool:
        """True if it broke off for a commit while more may be due."""
        start = self._progress.published_before_reset
        while True:
            with self._metrics.stage("fill"), self._replayable():
                frames = self._stream.advance()
            if frames is None:
                return False
            self._journal_waiting = True
            with self._metrics.stage("encode"):
                fresh = [frame for frame in frames if start is None or frame.start >= start]
                self._outbox.add_frames(self._topics.frames.name, fresh)
            if self._flush_is_due():
                return True

    def _flush_is_due(self) -> bool:
        return time.monotonic() - self._flushed >= COMMIT_SECONDS or self._outbox.size >= COMMIT_BYTES

    def _snapshot(self) -> None:
        with self._committing():
            size = self._checkpoints.commit_snapshot(self._stream, self._progress)
        self._metrics.checkpoint("snapshot", size)
        log.debug("%s: wrote a snapshot of %d bytes", self._task, size)

    def _count(self, outbox: Outbox) -> None:
        for (outcome, reason), count in outbox.outcomes.items():
            self._metrics.messages(outcome, reason, count)
        self._metrics.unknown_channels(outbox.unknown_channels)
        if outbox.frames:
            delay = None if self._newest_record is None else max(time.time() - self._newest_record / 1000, 0.0)
            self._metrics.published(outbox.frames, delay)
        self._newest_record = None

    @contextmanager
    def _replayable(self) -> Iterator[None]:
        began = time.thread_time()
        yield
        self._checkpoints.add_work(time.thread_time() - began)

    @contextmanager
    def _committing(self) -> Iterator[None]:
        done = False
        try:
            with self._metrics.stage("commit"):
                yield
            done = True
        finally:
            self._metrics.committed(done)
