"""The topics of a network: what each should be, what it is, and creating those that are missing."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from kafka import errors
from kafka.admin import ConfigResource

from connectors.kafka.clients import TIMEOUT_SECONDS
from connectors.kafka.errors import Refused, Unavailable, explained

DEFAULT_MAX_BYTES = 2**20

FRAMES = {"cleanup.policy": "compact"}
# Room for a message that only just fitted the readings topic, and its headers.
DEAD_LETTERS = {"cleanup.policy": "delete", "max.message.bytes": str(8 * 2**20)}
# Only closed segments are compacted, so small ones keep the topic small.
STATE = {"cleanup.policy": "compact", "segment.bytes": str(64 * 2**20), "delete.retention.ms": "3600000"}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TopicPlan:
    name: str
    configs: Mapping[str, str] = field(default_factory=dict)
    partitions: int | None = None  # by default the broker's
    replication_factor: int | None = None

    def command(self) -> str:
        """How to create the topic with Kafka's own tool."""
        options = {"--partitions": self.partitions, "--replication-factor": self.replication_factor}
        words = [f"{option} {value}" for option, value in options.items() if value]
        words += [f"--config {key}={value}" for key, value in self.configs.items()]
        return " ".join([f"kafka-topics.sh --bootstrap-server HOST:PORT --create --topic {self.name}", *words])


@dataclass(frozen=True)
class Topic:
    name: str
    id: str  # differs once the topic has been deleted and created again
    partitions: int
    max_bytes: int
    cleanup_policy: str | None  # None without the permission to see it


def describe_topic(admin: Any, name: str) -> Topic | None:
    with explained(f"describe topic {name}"):
        (found,) = admin.describe_topics([name])
        error = errors.for_code(found["error_code"])
        if error is errors.UnknownTopicOrPartitionError:
            return None
        if error is not errors.NoError:
            raise error(name)
        described = admin.describe_configs([ConfigResource("TOPIC", name)], config_filter="all")["topic"][name]
    configs = {key: entry["value"] for key, entry in described.items()}
    max_bytes = int(configs.get("max.message.bytes", DEFAULT_MAX_BYTES))
    return Topic(
        name, str(found.get("topic_id") or name), len(found["partitions"]), max_bytes, configs.get("cleanup.policy")
    )


def ensure_topic(admin: Any, plan: TopicPlan) -> Topic:
    """The topic as it is, or else as planned. An existing topic is never altered."""
    if topic := describe_topic(admin, plan.name):
        return topic
    create_topic(admin, plan)
    with explained(f"create topic {plan.name}"):
        admin.wait_for_topics([plan.name], timeout_ms=TIMEOUT_SECONDS * 1000)
    if topic := describe_topic(admin, plan.name):
        return topic
    raise Unavailable(f"topic {plan.name} has been created, but not every broker knows it yet")


def create_topic(admin: Any, plan: TopicPlan, *, dry_run: bool = False) -> None:
    wanted = {
        "num_partitions": plan.partitions or -1,
        "replication_factor": plan.replication_factor or -1,
        "configs": dict(plan.configs),
    }
    with explained(f"create topic {plan.name}"):
        (result,) = admin.create_topics({plan.name: wanted}, validate_only=dry_run, raise_errors=False)["topics"]
    error = errors.for_code(result["error_code"])
    if error is errors.NoError:
        log.info("%s topic %s", "may create" if dry_run else "created", plan.name)
    elif issubclass(error, errors.RetriableError):
        raise Unavailable(f"could not create topic {plan.name}: {error.__name__}")
    elif error is not errors.TopicAlreadyExistsError:
        reason = result.get("error_message") or error.__name__
        raise Refused(f"topic {plan.name} is missing and airfill may not create it ({reason}). Run: {plan.command()}")
