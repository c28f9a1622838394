"""How a few messages would be read."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from connectors.clock import now_ms
from connectors.files.text import read_text
from connectors.log.interface import Log
from connectors.log.records import Record
from connectors.log.topics import Topic
from connectors.messages.decode import Decoded, Decoder
from operators.basics.errors import InputError
from operators.basics.times import format_time
from operators.data.frames import REASON_NAMES
from operators.data.network import Network
from operators.data.readings import Flag
from operators.quality.ranges import screen_readings
from pipeline.cli.preflight.report import line
from pipeline.config.schema import NetworkConfig

_SHOWN_BYTES = 200
_SHOWN_READINGS = 5

Sample = tuple[str, Record]  # where it is from, and the message


def from_file(path: Path, count: int) -> list[Sample]:
    lines = [(number, text) for number, text in enumerate(read_text(path).split("\n"), 1) if text.strip()]
    now = now_ms()
    return [(f"line {number}", Record(0, now, None, text.encode())) for number, text in lines[:count]]


def newest(log: Log, topic: Topic, count: int) -> list[Sample]:
    found = []
    with log.reader() as reader:
        for partition, offsets in reader.ranges(topic).items():
            # Transaction markers take offsets too.
            for record in reader.scan(topic, partition, offsets[-2 * count - 2 :]):
                found.append((f"partition {partition}, offset {record.offset}", record))
    return sorted(found, key=lambda each: (each[1].timestamp, each[1].offset), reverse=True)[:count][::-1]


def decode(config: NetworkConfig, network: Network, records: Sequence[Record]) -> Decoded:
    decoder = Decoder(network, config.messages, locate=config.max_new_stations is not None)
    values, keys = [record.value for record in records], [record.key for record in records]
    return decoder.decode(values, keys, now_ms())


def show(config: NetworkConfig, network: Network, samples: Sequence[Sample]) -> None:
    usable = False
    for place, record in samples:
        decoded = decode(config, network, [record])
        text = " ".join((record.value or b"")[:_SHOWN_BYTES].decode(errors="replace").split())
        line("note" if decoded.rejected else "ok", f"{place}: {text}")
        for each in decoded.rejected:
            line("", f"-> dead letter, {each.reason}: {each.detail}")
        for reading in _described(decoded, network, config):
            line("", f"-> {reading}")
        if decoded.unknown_channels:
            line("", f"-> values ignored, as their channels are not in the config: {decoded.unknown_channels}")
        usable |= not np.isnan(decoded.readings.values).all()
    if samples and not usable:
        raise InputError(f"no sample gives a value: check channels, and [networks.{config.name}.messages]")


def _described(decoded: Decoded, network: Network, config: NetworkConfig) -> Iterator[str]:
    readings = screen_readings(decoded.readings, network, config.quality)
    names = (*network.stations, *(f"{name} (not in the stations file)" for name in decoded.unlisted))
    for row in range(min(len(readings), _SHOWN_READINGS)):
        cells = zip(network.channels, readings.values[row], readings.flags[row], strict=True)
        values = ", ".join(_value(channel, value, flag) for channel, value, flag in cells if not np.isnan(value))
        moment = int(readings.time[row])
        when = f"until {format_time(moment + 1)}" if config.messages.stamps == "end" else f"at {format_time(moment)}"
        yield f"station {names[readings.station[row]]} {when}: {values or 'no values'}"
    if len(readings) > _SHOWN_READINGS:
        yield f"and {len(readings) - _SHOWN_READINGS:,} more readings"


def _value(channel: str, value: float, flag: int) -> str:
    if flag == Flag.WITHDRAWN:
        return f"{channel} withdrawn"
    return f"{channel} = {value:g}" + (f" ({REASON_NAMES[flag]})" if flag else "")
