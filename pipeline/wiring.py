"""The log that a config names. Nothing else in `pipeline` knows whether that is Kafka or the store."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal

from connectors.log.appender import LogAppender
from connectors.log.edges import Appender, Tail
from connectors.log.interface import Log
from connectors.log.tail import LogTail
from connectors.store.copies import back_up, salvage, verify
from connectors.store.database import create
from connectors.store.lock import sole_worker
from connectors.store.log import StoreLog
from connectors.store.retention import retaining
from operators.basics.errors import InputError
from pipeline.config.schema import Config, NetworkConfig


def log_of(config: Config) -> Log:
    """It connects to nothing yet."""
    if config.store:
        return StoreLog(config.store.path)
    from connectors.kafka.log import KafkaLog  # the client takes time and memory to load

    return KafkaLog(config.kafka)


def offsets_group(log: Log, network: NetworkConfig, shard: int) -> str:
    """The name under which the log notes how far a task has read."""
    return f"{log.group}.{network.name}.{shard}"


@contextmanager
def hold_log(config: Config) -> Iterator[None]:
    """Around a worker's whole run. A store refuses a second worker and drops old messages; a broker needs neither."""
    if config.store is None:
        yield
        return
    log = log_of(config)
    readers: dict[str, list[str]] = defaultdict(list)
    for network in config.networks.values():
        readers[network.readings_topic] += [offsets_group(log, network, shard) for shard in range(network.shards)]
    log.reach()
    with sole_worker(config.store.path):
        create(config.store.path)
        with retaining(config.store, readers):
            yield


@contextmanager
def open_appender(config: Config, network: NetworkConfig) -> Iterator[Appender]:
    """To the readings topic, which it creates if need be. Only `append` connects, and it may be tried again."""
    with closing(LogAppender(log_of(config), network.readings_topic)) as appender:
        yield appender


@contextmanager
def open_tail(
    config: Config, network: NetworkConfig, role: Literal["frames", "places"], position: str | None
) -> Iterator[Tail]:
    """From the position, or else from the beginning. Only `read` connects, and it may be tried again.

    Where networks share the topic, it gives the frames of them all.
    """
    topic = network.frames_topic if role == "frames" else network.places_topic
    with closing(LogTail(log_of(config), topic, position)) as tail:
        yield tail


def verify_store(config: Config) -> int:
    """Returns the number of records, all of which are sound."""
    return verify(_store_path(config))


def back_up_store(config: Config, out: Path) -> None:
    back_up(_store_path(config), out)


def salvage_store(config: Config, out: Path) -> list[str]:
    """Returns what is lost."""
    return salvage(_store_path(config), out)


def _store_path(config: Config) -> Path:
    if config.store is None:
        raise InputError(f"{config.path} has no [store]. On Kafka, `airfill model export` saves the model")
    return config.store.path
