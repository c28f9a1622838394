"""A topic as a network needs it, and as the log has it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

# Flat records and frames of places are kept as frames are: of each key, the newest counts.
Role = Literal["readings", "frames", "dead_letters", "state"]


class Need(NamedTuple):
    name: str
    role: Role
    shards: int = 1  # that keep their checkpoints there


@dataclass(frozen=True)
class Topic:
    name: str
    id: str  # differs once the topic has been deleted and created again
    partitions: int
    max_bytes: int
    cleanup_policy: str | None  # None without the permission to see it
    expires: bool  # whether retention deletes its old messages, or may


@dataclass(frozen=True)
class Finding:
    """What is wrong with a topic that someone else has created."""

    text: str
    loses_data: bool = False  # `check` fails
    stops_worker: bool = False
