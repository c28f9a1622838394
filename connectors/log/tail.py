"""Follows a topic of frames, on either log."""

import time
from contextlib import ExitStack, suppress

import msgspec

from connectors.log.errors import OffsetsLost, Unavailable
from connectors.log.interface import Catalogue, Log, Source
from connectors.log.topics import Topic

WATCH_SECONDS = 2.0  # between looks at whether the topic is still the same one
PATIENCE_SECONDS = 30.0
_GLANCE_SECONDS = 0.05


class _Position(msgspec.Struct):
    topic_id: str = ""
    offsets: dict[int, int] = {}


class LogTail:
    """It connects at the first `read`, and again after a failure. It creates nothing."""

    def __init__(self, log: Log, topic: str, position: str | None) -> None:
        self._log, self._name = log, topic
        self._position = _Position()
        with suppress(msgspec.DecodeError):
            self._position = msgspec.json.decode(position or "{}", type=_Position)
        self._held = ExitStack()
        self._catalogue: Catalogue | None = None
        self._following: tuple[Topic, Source] | None = None
        self._watched = time.monotonic()

    @property
    def position(self) -> str:
        return msgspec.json.encode(self._position).decode()

    def read(self, wait_seconds: float) -> list[bytes]:
        """It gives none only at the topic's end, which a broker may take longer than `wait_seconds` to confirm."""
        deadline = time.monotonic() + wait_seconds + PATIENCE_SECONDS
        try:
            while (values := self._read(wait_seconds)) is None:
                if time.monotonic() > deadline:
                    raise Unavailable(f"could not read {self._name} to its end")
                wait_seconds = max(wait_seconds, _GLANCE_SECONDS)
        except BaseException:
            self.close()
            raise
        return values

    def close(self) -> None:
        self._catalogue = self._following = None
        self._held.close()

    def _read(self, wait_seconds: float) -> list[bytes] | None:
        """None if nothing came, though there may be more."""
        if self._catalogue is None:
            self._log.reach()
            self._catalogue = self._held.enter_context(self._log.catalogue())
        if self._following is None:
            if (found := self._catalogue.describe(self._name)) is None:
                time.sleep(wait_seconds)
                return []
            self._following = found, self._held.enter_context(self._log.source(found, self._offsets_in(found)))
        topic, source = self._following
        if time.monotonic() - self._watched >= WATCH_SECONDS:
            self._watched = time.monotonic()
            if self._catalogue.replaced([topic]):
                self.close()
                return None
        try:
            batches = source.poll(wait_seconds)
        except OffsetsLost:  # retention has overtaken it, or the log has gone back: connecting finds a place
            self.close()
            return None
        self._position = _Position(topic.id, dict(source.offsets))
        values = [record.value for records in batches.values() for record in records if record.value is not None]
        return values if values or all(source.caught_up().values()) else None

    def _offsets_in(self, topic: Topic) -> dict[int, int]:
        known = self._position.offsets if self._position.topic_id == topic.id else {}
        with self._log.reader(to_the_end=True) as reader:
            ranges = reader.ranges(topic)
        return {
            partition: known[partition] if held.start <= known.get(partition, -1) <= held.stop else held.start
            for partition, held in ranges.items()
        }
