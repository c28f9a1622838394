"""The feed's rhythm, from the newest stretch of its topic."""

import numpy as np

from connectors.log.interface import Log, Reader
from connectors.log.records import Record
from connectors.log.topics import Topic
from operators.data.network import Network
from pipeline.chain.rhythm import describe_rhythm
from pipeline.cli.preflight.report import line
from pipeline.cli.preflight.samples import decode
from pipeline.config.schema import NetworkConfig

_MESSAGES = 50_000
_BYTES = 16 * 2**20


def show_rhythm(log: Log, config: NetworkConfig, network: Network, topic: Topic) -> None:
    records = recent_records(log, topic)
    decoded = decode(config, network, records)
    received = np.array([record.timestamp for record in records], np.int64)[decoded.message]
    listed = decoded.readings.station < len(network.stations)
    for sentence in describe_rhythm(network, config.settings(), decoded.readings[listed], received[listed]):
        line("feed", sentence)


def recent_records(log: Log, topic: Topic) -> list[Record]:
    """In the order of their timestamps, over a time that every partition covers."""
    records, starts = [], []
    with log.reader() as reader:
        for partition, offsets in reader.ranges(topic).items():
            tail, is_cut = _tail(reader, topic, partition, offsets)
            records += (tail := [record for record in tail if not record.resent])
            starts += [tail[0].timestamp] if is_cut and tail else []
    since = max(starts, default=-1)
    return sorted((record for record in records if record.timestamp >= since), key=lambda record: record.timestamp)


def _tail(reader: Reader, topic: Topic, partition: int, offsets: range) -> tuple[list[Record], bool]:
    """The partition's share of the limits, and whether older messages were left out."""
    records: list[Record] = []
    room, window = _BYTES // topic.partitions, 64
    wanted = offsets[-max(_MESSAGES // topic.partitions, 1) :]
    while wanted and room > 0:
        older = list(reader.scan(topic, partition, wanted[-window:]))
        records[:0], wanted = older, wanted[:-window]
        room, window = room - sum(len(record.value or b"") for record in older), 2 * window
    return records, bool(wanted) or wanted.start > offsets.start
