"""Dead letters back into the readings topic, each once.

Which have been sent is kept like a checkpoint, in the state topic, and committed together with them.
"""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from typing import Literal

import numpy as np

from connectors import checkpoint
from connectors.log.checkpoints import CheckpointStore, Progress
from connectors.log.interface import Committer, Log
from connectors.log.letters import Letter, read_letters, with_timestamps
from connectors.log.topics import Topic
from operators.basics.errors import InputError
from pipeline.config.schema import NetworkConfig
from pipeline.worker.custody import read_parts
from pipeline.worker.rehearsal import Obstacle, Rehearsal
from pipeline.worker.task import Task

Fate = Literal["sent", "sent before", "incomplete", "too large"] | Obstacle

WHY_LEFT: dict[Fate, str] = {
    "still rejected": "this config cannot read them either. Their detail header says why",
    "too late": "their slots are no longer kept. A longer max_lateness keeps slots for longer from now on",
    "too early": "their slots are far ahead, and the worker holds too much for such slots",
    "still unknown": "their stations are not known. List them in the stations file",
    "no room": "max_new_stations have been added. Raise it, or list their stations in the stations file",
    "incomplete": "retention has deleted their first parts",
    "too large": "they do not fit the readings topic. Raise its max.message.bytes",
}

_BATCH_LETTERS = 5000
_BATCH_BYTES = 2 * 2**20
_FRAMING_BYTES = 256


def redrive(log: Log, network: NetworkConfig, reasons: Collection[str], *, dry_run: bool) -> Counter[tuple[str, Fate]]:
    """Returns the number of letters by reason and fate. No reasons means all."""
    task = Task(log, network, 0)
    readings, dead, state = _topics(log, network)
    rehearsal = Rehearsal(task, state)
    tally: Counter[tuple[str, Fate]] = Counter()
    with ExitStack() as held:
        name, limit = f"airfill.{state.name}.{network.name}/redrive", min(readings.max_bytes, state.max_bytes)
        # Compressed, as the first sender may have needed that to fit.
        committer = None if dry_run else held.enter_context(log.take_over(name, limit, compress=True))
        reader, finder = (held.enter_context(log.reader()) for _ in range(2))
        ranges = reader.ranges(dead)
        ledger = _Ledger(task, state, dead, ranges, committer)

        def due(partition: int) -> Iterator[Letter]:
            for letter in read_letters(reader.scan(dead, partition, ranges[partition]), network.name):
                if not reasons or letter.reason in reasons:
                    is_sent = letter.place in ledger.sent[partition]
                    fate = "sent before" if is_sent else _fate(letter, rehearsal, readings)
                    tally[letter.reason, fate] += 1
                    if fate == "sent" and not dry_run:
                        yield letter

        for partition in ranges:
            for batch in _batches(due(partition)):
                ledger.send(partition, with_timestamps(finder, readings, batch), readings)
    return tally


def _topics(log: Log, network: NetworkConfig) -> Iterator[Topic]:
    log.reach()
    with log.catalogue() as catalogue:
        for name in (network.readings_topic, network.dead_letter_topic, network.state_topic):
            if (topic := catalogue.describe(name)) is None:
                raise InputError(f"topic {name} does not exist: has a worker run with this config?")
            yield topic


def _fate(letter: Letter, rehearsal: Rehearsal, readings: Topic) -> Fate:
    if not letter.is_whole:
        return "incomplete"
    if (excess := letter.size() + _FRAMING_BYTES - readings.max_bytes) > 0:
        value = letter.value or b""
        if len(value) - len(zlib.compress(value)) < excess:
            return "too large"
    return rehearsal.obstacle(letter) or "sent"


def _batches(letters: Iterator[Letter]) -> Iterator[list[Letter]]:
    batch, size = [], 0
    for letter in letters:
        batch.append(letter)
        size += letter.size()
        if len(batch) == _BATCH_LETTERS or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


class _Ledger:
    """By partition of the dead-letter topic, the offsets of the letters that have been sent."""

    def __init__(
        self, task: Task, state: Topic, dead: Topic, held: dict[int, range], committer: Committer | None
    ) -> None:
        self._committer, self._progress = committer, Progress(dead.id, 1)
        self._store = CheckpointStore(state, f"{task.network.name}/redrive", 0)
        self._is_tidy = False
        self.sent: dict[int, set[int]] = {partition: set() for partition in held}
        parts = read_parts(task, self._store, fenced=committer is not None, search=False)
        for part in map(checkpoint.decode, parts if self._store.progress == self._progress else ()):
            for partition, offsets in part.items():
                self.sent[int(partition)].update(offsets[offsets >= held[int(partition)].start].tolist())

    def send(self, partition: int, letters: list[Letter], readings: Topic) -> None:
        assert self._committer
        if not self._is_tidy:  # write it anew, without the letters that retention has deleted
            chunks, switch = self._store.replace(_encoded(self.sent), self._progress)
            self._committer.commit(switch, None, ahead=chunks)
            self._is_tidy = True
        entry = self._store.append(_encoded({partition: {letter.place for letter in letters}}), self._progress)
        self._committer.commit([*(letter.as_message(readings) for letter in letters), *entry], None)


def _encoded(sent: dict[int, set[int]]) -> bytes:
    return checkpoint.encode({str(each): np.array(sorted(offsets), np.int64) for each, offsets in sent.items()})
