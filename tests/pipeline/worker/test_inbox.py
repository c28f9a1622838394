"""Which fetched records go on to the stream, and when."""

import json

from connectors.log.records import Record
from connectors.messages.decode import Decoder
from connectors.messages.settings import MessageSettings
from operators.assembly.merge import LOOKAHEAD
from operators.basics.times import DAY, HOUR
from pipeline.worker.inbox import Inbox
from pipeline.worker.parcels import Parcel
from tests.support.streams import START, line_network

NETWORK, LEVEL = line_network(), {0: True, 1: True}


def parcel(partition, hours, fetched=0.0, after=HOUR):
    """A record for each hour, which has come so long `after` its reading."""
    values = [
        json.dumps({"station": "s0", "time": START + hour * HOUR, "values": {"pm25": 1}}).encode() for hour in hours
    ]
    records = [
        Record(hour, START + hour * HOUR + after, None, value) for hour, value in zip(hours, values, strict=True)
    ]
    decoded = Decoder(NETWORK, MessageSettings()).decode(values, [None] * len(values), START + 99 * DAY)
    return Parcel.of(partition, records, decoded, NETWORK.stations, fetched=fetched, wall=START + 99 * DAY, live=False)


def released(inbox, now, caught_up):
    delivery = inbox.release(now, caught_up)
    return sum(len(each.records) for each in delivery.parcels) if delivery else 0


def test_a_partition_with_a_backlog_holds_the_others_however_long_it_takes(monkeypatch):
    monkeypatch.setattr("pipeline.worker.inbox.HOLD_BYTES", 1000)
    inbox, behind = Inbox(NETWORK), {0: True, 1: False}
    inbox.add(parcel(0, range(100)))
    assert (released(inbox, 10_000, behind), inbox.ahead()) == (0, {0})
    inbox.add(parcel(1, range(10 + LOOKAHEAD)))
    assert (released(inbox, 10_000, behind), inbox.ahead()) == (20, {0})
    assert inbox.offsets({0: 100, 1: 25}) == {0: 10, 1: 10}


def test_a_record_waits_a_moment_for_a_partition_that_may_still_bring_an_earlier_one():
    inbox = Inbox(NETWORK)
    inbox.add(parcel(0, [0, 1, 2]))
    inbox.add(parcel(1, [1]))
    assert [released(inbox, now, LEVEL) for now in (0, 0.4, 0.5)] == [3, 0, 1]
    assert inbox.offsets({0: 3, 1: 2}) == {0: 3, 1: 2}


def test_and_longer_in_a_replay():
    inbox = Inbox(NETWORK)
    inbox.add(parcel(0, [0, 1], after=30 * DAY))
    assert [released(inbox, now, LEVEL) for now in (1.9, 2)] == [0, 2]


def test_with_one_partition_it_does_not_wait():
    inbox = Inbox(NETWORK)
    inbox.add(parcel(0, [0, 1]))
    assert released(inbox, 0, {0: True}) == 2
