"""The log, the topics and the stored model."""

from collections.abc import Mapping

from connectors.log.interface import Log
from connectors.log.topics import Finding, Topic
from operators.basics.errors import InputError
from operators.data.network import Network
from pipeline.cli.preflight.report import Problems, line
from pipeline.config.schema import Config, NetworkConfig
from pipeline.wiring import log_of, verify_store
from pipeline.worker.models import NoCheckpoint, load_running_chains
from pipeline.worker.restore import reset_command
from pipeline.worker.task import Task, needed_topics
from pipeline.worker.traces import former_progress


def check_log(loaded: Config, problems: Problems) -> bool:
    with problems.noted():
        log = log_of(loaded)
        log.reach()
        line("ok", f"{log.address}: {verify_store(loaded):,} records, all sound" if loaded.store else log.address)
        return True
    return False


def check_topics(log: Log, config: NetworkConfig, problems: Problems) -> dict[str, Topic]:
    """Returns those that exist."""
    found = {}
    with problems.noted(), log.catalogue() as catalogue:
        for need in needed_topics(config):
            with problems.noted():
                if topic := catalogue.describe(need.name):
                    found[need.name] = topic
                    _review(topic, catalogue.review(need, topic))
                else:
                    refused = catalogue.rehearse(need)
                    without = f" without {' and '.join(refused)}, refused here" if refused else ""
                    line("note", f"topic {need.name} does not exist yet; the worker will create it{without}")
    return found


def _review(topic: Topic, finding: Finding | None) -> None:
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
        _require_first_start(Task(log_of(loaded), config, 0), topics)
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
