"""An older release's journal, run through today's model, can give other revisions than were published."""

import logging
from collections.abc import Iterable, Iterator

import msgspec

from connectors.log.errors import Refused
from connectors.log.interface import Reader
from connectors.log.records import Record
from connectors.log.topics import Topic
from connectors.messages.encode import frame_key
from operators.basics.times import format_time
from operators.data.frames import Frame
from operators.tiles.revisions import Revisions
from pipeline.chain.chain import Chain
from pipeline.worker.task import Task

_WINDOW = 512  # offsets
_MARGIN = 100

log = logging.getLogger(__name__)


class _Numbered(msgspec.Struct):
    tile: int
    start: str
    revision: int


def take_revision_numbers(task: Task, frames: Topic, chain: Chain, replayed: Iterable[int] = ()) -> None:
    """Number the recent frames, and those that start at `replayed`, as the topic does, so that revisions follow on."""
    for sheet in chain.places.sheets if chain.places else ():  # their topic is not read, so they skip some numbers
        for frame in _made_again(sheet.revisions, replayed):
            sheet.revisions.renumber(frame.start, frame.revision + _MARGIN)
    wanted = [frame for revisions in chain.group.revisions.values() for frame in _made_again(revisions, replayed)]
    try:
        _read_numbers(task, frames, chain, {frame_key(frame): frame for frame in wanted})
    except Refused as error:  # nothing else needs the right to read this topic
        log.warning("%s: %s. The latest frames' next revisions will skip %d numbers", task, error, _MARGIN)
        for frame in wanted:
            chain.group.revisions[frame.tile].renumber(frame.start, frame.revision + _MARGIN)


def _made_again(revisions: Revisions, replayed: Iterable[int]) -> list[Frame]:
    starts = {*replayed, *(frame.start for frame in revisions.recent())}
    return [frame for start in starts if (frame := revisions.stored(start))]


def _read_numbers(task: Task, frames: Topic, chain: Chain, wanted: dict[bytes, Frame]) -> None:
    tiles, grid, prefix = chain.group.revisions, chain.network.grid, f"{chain.network.name}/".encode()
    if not wanted:
        return
    # A frame from before this first went out before any of the wanted ones did.
    older = format_time(grid.start(grid.slot(min(frame.start for frame in wanted.values())) - chain.settings.horizon))
    with task.log.reader(to_the_end=True) as reader:
        for partition, offsets in reader.ranges(frames).items():
            for record in _newest_first(reader, frames, partition, offsets):
                if not (record.key and record.value and record.key.startswith(prefix)):
                    continue
                found = msgspec.json.decode(record.value, type=_Numbered)
                if frame := wanted.pop(record.key, None):
                    tiles[frame.tile].renumber(frame.start, found.revision)
                if not wanted or (found.tile in tiles and not found.revision and found.start < older):
                    break


def _newest_first(reader: Reader, topic: Topic, partition: int, offsets: range) -> Iterator[Record]:
    for end in range(offsets.stop, offsets.start, -_WINDOW):
        yield from reversed(list(reader.scan(topic, partition, range(max(offsets.start, end - _WINDOW), end))))
