"""A task is one shard of one network. These are its names in the log, and its topics."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from connectors.log.interface import Log
from connectors.log.topics import Finding, Need, Topic
from pipeline.config.schema import NetworkConfig
from pipeline.wiring import offsets_group


class Topics(NamedTuple):
    readings: Topic
    frames: Topic
    dead_letters: Topic
    state: Topic
    records: Topic | None = None
    places: Topic | None = None

    @property
    def max_bytes(self) -> int:
        """What every topic that a task writes to accepts."""
        return min(topic.max_bytes for topic in self if topic and topic is not self.readings)


@dataclass(frozen=True, eq=False)
class Task:
    log: Log
    network: NetworkConfig
    shard: int

    def __str__(self) -> str:
        return self.network.name if self.network.shards == 1 else f"{self.network.name} shard {self.shard}"

    @property
    def transactional_id(self) -> str:
        """Named after the checkpoint and not the group, so that whoever writes it fences every other writer."""
        return f"airfill.{self.network.state_topic}.{self.network.name}.{self.shard}"

    @property
    def offsets_group(self) -> str:
        return offsets_group(self.log, self.network, self.shard)


def needed_topics(network: NetworkConfig) -> list[Need]:
    outputs = [network.frames_topic, network.records_topic, network.places_topic if network.places else ""]
    return [
        Need(network.readings_topic, "readings"),
        *(Need(name, "frames") for name in outputs if name),
        Need(network.dead_letter_topic, "dead_letters"),
        Need(network.state_topic, "state", network.shards),
    ]


def prepare_topics(log: Log, network: NetworkConfig, heed: Callable[[Finding], None] = lambda _: None) -> Topics:
    """Creates those that are missing. `heed` is told what is wrong with the others."""
    log.reach()
    found = {}
    with log.catalogue() as catalogue:
        for need in needed_topics(network):
            found[need.name] = catalogue.ensure(need)
            if finding := catalogue.review(need, found[need.name]):
                heed(finding)
    return Topics(
        readings=found[network.readings_topic],
        frames=found[network.frames_topic],
        dead_letters=found[network.dead_letter_topic],
        state=found[network.state_topic],
        records=found.get(network.records_topic),
        places=found.get(network.places_topic),
    )
