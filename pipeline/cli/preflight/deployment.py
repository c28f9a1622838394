"""The broker, the topics and the stored model."""

from collections.abc import Mapping

from connectors.kafka.clients import open_admin, reach
from connectors.kafka.settings import KafkaSettings
from connectors.kafka.topics import Topic, create_topic, describe_topic
from operators.basics.errors import InputError
from operators.data.network import Network
from pipeline.cli.preflight.report import Problems, line
from pipeline.config.schema import Config, NetworkConfig
from pipeline.worker.models import NoCheckpoint, load_running_chains
from pipeline.worker.restore import reset_command
from pipeline.worker.review import review_topic
from pipeline.worker.task import Task, topic_plans
from pipeline.worker.traces import former_progress


def check_broker(kafka: KafkaSettings, problems: Problems) -> bool:
    with problems.noted():
        reach(kafka)
        line("ok", f"Kafka at {','.join(kafka.servers())}")
        return True
    return False


def check_topics(kafka: KafkaSettings, config: NetworkConfig, problems: Problems) -> dict[str, Topic]:
    """Returns those that exist."""
    found = {}
    with problems.noted(), open_admin(kafka) as admin:
        for plan in topic_plans(kafka, config):
            with problems.noted():
                if topic := describe_topic(admin, plan.name):
                    found[plan.name] = topic
                    _review(kafka, config, topic)
                else:
                    refused = create_topic(admin, plan, dry_run=True)
                    without = f" without {' and '.join(refused)}, refused here" if refused else ""
                    line("note", f"topic {plan.name} does not exist yet; the worker will create it{without}")
    return found


def _review(kafka: KafkaSettings, config: NetworkConfig, topic: Topic) -> None:
    finding = review_topic(kafka, config, topic)
    if finding and finding.loses_data:
        raise InputError(finding.text)
    if finding:
        line("note", finding.text)
    elif topic.cleanup_policy is None:
        line("note", f"topic {topic.name} exists, but its settings cannot be checked without DescribeConfigs")
    else:
        line("ok", f"topic {topic.name}, partitions: {topic.partitions}")


def check_model(loaded: Config, config: NetworkConfig, network: Network, topics: Mapping[str, Topic]) -> None:
    try:
        chains = load_running_chains(loaded, config)
    except NoCheckpoint:
        _require_first_start(Task(loaded.kafka, config, 0), topics)
        return
    if len(chains) != config.shards:
        raise InputError(f"the model in {config.state_topic} has {len(chains)} shards, not {config.shards}")
    chains[0].adapted(network, config.settings())
    line("ok", f"the model in {config.state_topic} fits this config")


def _require_first_start(task: Task, topics: Mapping[str, Topic]) -> None:
    config = task.network
    readings, frames, state = map(topics.get, (config.readings_topic, config.frames_topic, config.state_topic))
    if readings and former_progress(task, readings, frames, state):
        raise InputError(
            f"the model is missing from topic {config.state_topic}, though {config.name} has run before. Unless a "
            f"running worker still has it, use `airfill model import --replace`, or {reset_command(task)}"
        )
