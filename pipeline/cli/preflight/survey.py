"""The checks, in order."""

from collections.abc import Sequence
from pathlib import Path

from operators.basics.times import format_duration
from operators.data.network import Network
from pipeline.cli.preflight import samples
from pipeline.cli.preflight.deployment import check_log, check_model, check_topics
from pipeline.cli.preflight.report import Problems, line, warnings_as_notes
from pipeline.cli.preflight.rhythm import show_rhythm
from pipeline.config.schema import Config, NetworkConfig
from pipeline.files.preview import preview_files
from pipeline.wiring import log_of


def survey(
    loaded: Config, networks: Sequence[NetworkConfig], shown: int, messages: Path | None, files: list[Path]
) -> None:
    """With `messages` or `files`, the log is left alone."""
    problems, log = Problems(), log_of(loaded)
    line("ok", f"config {loaded.path}")
    reached = not (messages or files) and check_log(loaded, problems)
    for config in networks:
        network = _check_stations(config, problems)
        topics = check_topics(log, config, problems) if reached else {}
        if network is None:
            continue
        if reached:
            with problems.noted():
                check_model(loaded, config, network, topics)
        with problems.noted():
            for text in preview_files(files, loaded.path, config.name) if files else ():
                line("", text)
        with problems.noted():
            if messages:
                _show(config, network, shown, samples.from_file(messages, shown))
            elif readings := topics.get(config.readings_topic):
                _show(config, network, shown, samples.newest(log, readings, shown))
                show_rhythm(log, config, network, readings)
    problems.raise_if_any()


def _check_stations(config: NetworkConfig, problems: Problems) -> Network | None:
    with problems.noted(), warnings_as_notes():
        network = config.load_network()
        shape = f"{len(network.stations):,} stations, channels {', '.join(network.channels)}"
        line("ok", f"network {config.name}: {shape}, a frame every {format_duration(network.interval)}")
        return network
    return None


def _show(config: NetworkConfig, network: Network, wanted: int, found: Sequence[samples.Sample]) -> None:
    samples.show(config, network, found)
    if wanted and not found:
        line("note", "no messages to show yet")
