"""A task's right to commit, and its watch on topics that are deleted under it."""

import logging
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress

import msgspec

from connectors.checkpoint import DamagedCheckpoint
from connectors.log.checkpoints import CheckpointStore, Progress
from connectors.log.errors import Fenced, LoginFailed, OffsetsLost, Refused, Unavailable
from connectors.log.interface import Catalogue
from connectors.log.pulse import pulse
from connectors.log.records import Message, Offsets
from connectors.log.topics import Topic
from pipeline.worker.task import Task, Topics, prepare_topics
from pipeline.worker.traces import committed_progress

WATCH_SECONDS = 2.0
PATIENCE_SECONDS = 30.0
RESCUE_PAUSE_SECONDS = 5.0

log = logging.getLogger(__name__)


class StateLost(Unavailable):
    """The state topic has been deleted, and nothing was committed. `Custody.rescue` is the way on."""


def read_parts(task: Task, store: CheckpointStore, *, fenced: bool, search: bool) -> list[bytes]:
    """Once the former owner is fenced, read to the log's true end: another task's open transaction may hide commits."""
    with task.log.reader(to_the_end=fenced) as reader:
        ranges = reader.ranges(store.topic)
        return store.search(reader, ranges) if search else store.read(reader, ranges[store.partition])


class Custody:
    """It fences whoever wrote the task's checkpoint before. `held` keeps its committer."""

    def __init__(self, task: Task, topics: Topics, catalogue: Catalogue, held: ExitStack) -> None:
        self._task, self._catalogue, self._held = task, catalogue, held
        self._committed: Progress | None = None
        self._watched = time.monotonic()
        self._take_over(topics)

    def read(self) -> list[bytes]:
        has_run = self._task.shard > 0 and committed_progress(self._task, self.topics.readings) is not None
        parts = read_parts(self._task, self.store, fenced=True, search=has_run)
        self._committed = self.store.progress
        return parts

    def commit(self, messages: Sequence[Message], progress: Progress, ahead: Iterable[Message] = ()) -> None:
        self._require_same_topics()
        try:
            self._committer.commit(messages, self._offsets(progress), ahead)
        except Unavailable:
            if self.topics.state in self._glance():
                raise StateLost from None
            raise
        self._committed = progress

    def has_lost_a_topic(self) -> bool:
        """Cheap enough to ask at every step."""
        return time.monotonic() - self._watched >= WATCH_SECONDS and bool(self._glance())

    def rescue(self, snapshot: bytes, progress: Progress, outputs: Sequence[Message]) -> None:
        """Commit to a new state topic. It keeps trying, as the model is nowhere but in this process."""
        name = self.topics.state.name
        log.warning("%s: topic %s has been deleted. Saving the model from memory", self._task, name)
        while True:
            try:
                self._save_anew(snapshot, progress, outputs)
                log.warning("%s: the model is in topic %s again, and nothing was lost", self._task, name)
                return
            except Fenced:
                raise
            except (Unavailable, Refused, LoginFailed) as error:
                log.error("%s: do not stop this worker, which has the only copy of the model: %s", self._task, error)
                pulse()
                time.sleep(RESCUE_PAUSE_SECONDS)

    def _save_anew(self, snapshot: bytes, progress: Progress, outputs: Sequence[Message]) -> None:
        topics = prepare_topics(self._task.log, self._task.network)
        self._take_over(self.topics._replace(state=topics.state))
        if self._is_overtaken(topics.readings):
            raise Fenced("another worker, or `airfill model`, has gone on with the task in the meantime")
        chunks, switch = self.store.replace(snapshot, progress)
        offsets = self._offsets(progress) if topics.readings.id == progress.topic_id else None
        self._committer.commit([*outputs, *switch], offsets, chunks)
        self._committed = progress

    def _is_overtaken(self, readings: Topic) -> bool:
        """A new committer is not fenced by those who came since the old one, so look for their work."""
        with suppress(DamagedCheckpoint):  # a journal of ours, without its snapshot
            if read_parts(self._task, self.store, fenced=True, search=False):
                return True
        ours, found = self._committed, committed_progress(self._task, readings)
        return bool(ours and found and (found.offsets, found.published) != (ours.furthest(), ours.published))

    def _take_over(self, topics: Topics) -> None:
        task, self.topics = self._task, topics
        self._held.close()
        self._committer = self._held.enter_context(task.log.take_over(task.transactional_id, topics.max_bytes))
        self.store = CheckpointStore(topics.state, task.network.name, task.shard)

    def _offsets(self, progress: Progress) -> Offsets:
        note = msgspec.json.encode(msgspec.structs.replace(progress, offsets={}, accounted={})).decode()
        return Offsets(self._task.offsets_group, self.topics.readings.name, progress.furthest(), note)

    def _require_same_topics(self) -> None:
        replaced = self._replaced(PATIENCE_SECONDS)
        if self.topics.state in replaced:
            raise StateLost
        if self.topics.readings in replaced:
            raise OffsetsLost(
                f"{self.topics.readings.name} is not the topic that was being read: it was deleted, or created again"
            )
        if replaced:
            raise Unavailable(f"topic {replaced[0].name} has been deleted, and with it what was published there")

    def _glance(self) -> list[Topic]:
        """The replaced topics, if the log says so at once."""
        try:
            return self._replaced(0)
        except Unavailable:
            return []

    def _replaced(self, patience_seconds: float) -> list[Topic]:
        try:
            return self._catalogue.replaced([topic for topic in self.topics if topic], patience_seconds)
        finally:
            self._watched = time.monotonic()
