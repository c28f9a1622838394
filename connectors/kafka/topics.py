"""A topic as it should be and as it is, and creating one that is missing."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from kafka import errors
from kafka.admin import ConfigResource

from connectors.kafka.clients import TIMEOUT_SECONDS
from connectors.kafka.errors import explained
from connectors.kafka.settings import KafkaSettings
from connectors.log.errors import Refused, Unavailable
from connectors.log.topics import Need, Topic

DEFAULT_MAX_BYTES = 2**20
_COMPACTED = {"cleanup.policy": "compact"}
# Room for a message that only just fitted the readings topic, and its headers.
_DEAD_LETTERS = {"cleanup.policy": "delete", "max.message.bytes": str(8 * 2**20)}
# Only closed segments are compacted, so small ones keep the topic small.
_SMALL_SEGMENTS = {"segment.bytes": str(64 * 2**20), "delete.retention.ms": "3600000"}
_REFUSED_SETTING = errors.PolicyViolationError, errors.InvalidConfigurationError, errors.InvalidRequestError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TopicPlan:
    name: str
    configs: Mapping[str, str] = field(default_factory=dict)
    partitions: int | None = None  # by default the broker's
    wishes: Mapping[str, str] = field(default_factory=dict)  # settings to do without where a service refuses them
    kafka: KafkaSettings = field(default_factory=KafkaSettings)

    def command(self) -> str:
        """How to create the topic with Kafka's own tool."""
        options = {"--partitions": self.partitions, "--replication-factor": self.kafka.replication_factor}
        words = [f"{option} {value}" for option, value in options.items() if value]
        words += [f"--config {key}={value}" for key, value in {**self.configs, **self.wishes}.items()]
        return " ".join([_tool("kafka-topics.sh", self.kafka), f"--create --topic {self.name}", *words])

    def choices(self) -> Iterator[dict[str, str]]:
        """The settings to try, from all the wishes down to none."""
        for count in range(len(self.wishes), -1, -1):
            for wishes in combinations(self.wishes.items(), count):
                yield {**self.configs, **dict(wishes)}


def plan_for(kafka: KafkaSettings, need: Need) -> TopicPlan:
    """One partition keeps frames in order."""
    if need.role == "readings":
        return TopicPlan(need.name, kafka=kafka)
    if need.role == "state":
        return TopicPlan(need.name, _COMPACTED, need.shards, _SMALL_SEGMENTS, kafka)
    return TopicPlan(need.name, {}, 1, _COMPACTED if need.role == "frames" else _DEAD_LETTERS, kafka)


def alter_command(kafka: KafkaSettings, topic: str, setting: str) -> str:
    return (
        f"{_tool('kafka-configs.sh', kafka)} --alter --entity-type topics --entity-name {topic} --add-config {setting}"
    )


def _tool(name: str, kafka: KafkaSettings) -> str:
    servers = ",".join(server if ":" in server.rpartition("]")[2] else f"{server}:9092" for server in kafka.servers())
    login = " --command-config CLIENT.properties" if kafka.tls or kafka.sasl else ""
    return f"{name} --bootstrap-server {servers}{login}"


def topic_id(metadata: Mapping[str, Any]) -> str:
    """Brokers before 2.8 have no ids."""
    return str(metadata.get("topic_id") or metadata["name"])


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
    policy = configs.get("cleanup.policy")
    is_endless = configs.get("retention.ms") == configs.get("retention.bytes") == "-1"
    return Topic(
        name,
        id=topic_id(found),
        partitions=len(found["partitions"]),
        max_bytes=int(configs.get("max.message.bytes", DEFAULT_MAX_BYTES)),
        cleanup_policy=policy,
        expires=policy is None or ("delete" in policy and not is_endless),
    )


def ensure_topic(admin: Any, plan: TopicPlan) -> Topic:
    """The topic as it is, or else as planned. An existing topic is never altered."""
    if topic := describe_topic(admin, plan.name):
        return topic
    refused = create_topic(admin, plan)
    log.info("created topic %s%s", plan.name, f" without {' and '.join(refused)}, refused here" if refused else "")
    with explained(f"create topic {plan.name}"):
        admin.wait_for_topics([plan.name], timeout_ms=TIMEOUT_SECONDS * 1000)
    if topic := describe_topic(admin, plan.name):
        return topic
    raise Unavailable(f"topic {plan.name} has been created, but not every broker knows it yet")


def create_topic(admin: Any, plan: TopicPlan, *, dry_run: bool = False) -> list[str]:
    """Returns the wishes that the service refused."""
    shape = {"num_partitions": plan.partitions or -1, "replication_factor": plan.kafka.replication_factor or -1}
    for configs in plan.choices():
        wanted = {plan.name: shape | {"configs": configs}}
        with explained(f"create topic {plan.name}"):
            (result,) = admin.create_topics(wanted, validate_only=dry_run, raise_errors=False)["topics"]
        error = errors.for_code(result["error_code"])
        if error in (errors.NoError, errors.TopicAlreadyExistsError):
            return [key for key in plan.wishes if key not in configs]
        if error not in _REFUSED_SETTING:
            break
    if issubclass(error, errors.RetriableError):
        raise Unavailable(f"could not create topic {plan.name}: {error.__name__}")
    reason = result.get("error_message") or error.__name__
    raise Refused(f"topic {plan.name} is missing and airfill may not create it ({reason}). Run: {plan.command()}")
