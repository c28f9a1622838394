"""A network's model in its log, from outside the worker: read it, replace it, or go on after lost input."""

from collections.abc import Callable
from contextlib import ExitStack

from msgspec.structs import replace

from connectors.checkpoint import DamagedCheckpoint, NewerCheckpoint
from connectors.log.checkpoints import CheckpointStore, Progress
from connectors.log.interface import Log
from connectors.log.topics import Topic
from operators.basics.errors import AirfillError, InputError
from operators.tiles.group import Shard
from pipeline.chain.chain import Chain
from pipeline.chain.stream import Stream
from pipeline.config.schema import Config, NetworkConfig
from pipeline.wiring import log_of
from pipeline.worker.checkpoints import Checkpoints, own_checkpoint, stream_from
from pipeline.worker.custody import read_parts
from pipeline.worker.restore import first_offsets
from pipeline.worker.task import Task, Topics, prepare_topics
from pipeline.worker.traces import committed_progress

_READ_ATTEMPTS = 3


class NoCheckpoint(AirfillError):
    """No worker has run the network yet."""


def load_running_chains(config: Config, network: NetworkConfig) -> list[Chain]:
    """Each shard's chain as last committed. It writes nothing and fences nobody."""
    log = log_of(config)
    log.reach()
    with log.catalogue() as catalogue:
        state = catalogue.describe(network.state_topic)
    chains = [peek_chain(Task(log, network, 0), state)]
    return chains + [peek_chain(Task(log, network, shard), state) for shard in range(1, chains[0].shard[1])]


def import_model(config: Config, network: NetworkConfig, chain: Chain, *, overwrite: bool) -> None:
    chain = chain.adapted(network.load_network(), network.settings())
    log = log_of(config)
    topics = prepare_topics(log, network)
    if not overwrite and _has_run(log, network, topics):
        raise InputError(f"network {network.name} already has a model in {log.name}: give --replace to discard it")
    _start_over(log, network, topics, lambda shard: Stream.from_chain(chain, shard))


def reset_model(config: Config, network: NetworkConfig) -> None:
    log = log_of(config)
    stations, topics = network.load_network(), prepare_topics(log, network)
    _start_over(log, network, topics, lambda shard: Stream(stations, network.settings(), shard))


def skip_lost_input(config: Config, network: NetworkConfig) -> int:
    """Move offsets that the topic no longer has to its first message. Returns how many were moved."""
    log = log_of(config)
    topics, moved = prepare_topics(log, network), 0
    for task in (Task(log, network, shard) for shard in range(network.shards)):
        with own_checkpoint(task, topics) as checkpoints:
            stream, progress = checkpoints.read(), checkpoints.progress()
            if stream is None or progress is None:
                raise NoCheckpoint(f"{task} has no model to keep: leave out --keep-model")
            with log.reader() as reader:
                ranges = reader.ranges(topics.readings)
            same = progress.offsets if progress.topic_id == topics.readings.id else dict.fromkeys(ranges, -1)
            lost = {
                each: held.start for each, held in ranges.items() if not held.start <= same.get(each, 0) <= held.stop
            }
            accounted = {each: offset for each, offset in progress.accounted.items() if each not in lost}
            checkpoints.commit_snapshot(
                stream, replace(progress, topic_id=topics.readings.id, offsets=same | lost, accounted=accounted)
            )
            moved += len(lost)
    return moved


def peek_chain(task: Task, state: Topic | None, attempts: int = _READ_ATTEMPTS) -> Chain:
    try:
        store = CheckpointStore(state, task.network.name, task.shard) if state else None
        stream = stream_from(read_parts(task, store, fenced=False, search=True) if store else [])
    except DamagedCheckpoint as error:
        if attempts > 1:  # its owner may have replaced it while it was being read
            return peek_chain(task, state, attempts - 1)
        raise DamagedCheckpoint(f"{task}, topic {task.network.state_topic}: {error}") from None
    if stream is None:
        raise NoCheckpoint(f"{task} has no model in topic {task.network.state_topic}: no worker has run it yet")
    return stream.chain


def _has_run(log: Log, network: NetworkConfig, topics: Topics) -> bool:
    task = Task(log, network, 0)
    try:
        peek_chain(task, topics.state)
    except NoCheckpoint:
        return committed_progress(task, topics.readings) is not None
    except (DamagedCheckpoint, NewerCheckpoint):
        pass
    return True


def _start_over(log: Log, network: NetworkConfig, topics: Topics, begin: Callable[[Shard], Stream]) -> None:
    """New streams read the topic from its beginning, but repeat no frame, dead letter or count."""
    with ExitStack() as held:

        def take(shard: int) -> tuple[Checkpoints, Progress | None]:
            checkpoints = held.enter_context(own_checkpoint(Task(log, network, shard), topics))
            return checkpoints, checkpoints.salvage()

        owned = [take(0)]
        shards_before = owned[0][1].shards if owned[0][1] else network.shards
        owned += [take(shard) for shard in range(1, max(shards_before, network.shards))]
        before = [progress for _, progress in owned[:shards_before]]
        fresh = Progress(topics.readings.id, network.shards, first_offsets(Task(log, network, 0), topics.readings))
        # Shard 0 goes last: it holds the count of shards, so a run that breaks off can be repeated.
        for shard, (checkpoints, _) in reversed(list(enumerate(owned))):
            if shard >= network.shards:
                checkpoints.erase(fresh)
            else:
                inherited = before[shard : shard + 1] if shards_before == network.shards else before
                checkpoints.commit_snapshot(begin((shard, network.shards)), _going_on_from(inherited, fresh))


def _going_on_from(former: list[Progress | None], fresh: Progress) -> Progress:
    """Where former shards differ, take the one that is furthest behind: a repeat is better than a loss."""
    known = [progress for progress in former if progress]
    published = min((progress.published for progress in known if progress.published is not None), default=None)
    read = [progress.furthest() for progress in known if progress.topic_id == fresh.topic_id]
    accounted = {partition: min((each.get(partition, 0) for each in read), default=0) for partition in fresh.offsets}
    return replace(fresh, accounted=accounted, published=published, published_before_reset=published)
