"""Means that are stamped a moment off their period's end, in messages, files and data frames."""

import numpy as np
import pandas as pd
import pytest

from connectors import checkpoint
from connectors.messages.stamps import EndStamps
from operators.assembly.end_stamps import LateEnds
from operators.basics.times import DAY, HOUR, MINUTE, SECOND, format_time, parse_time
from operators.data.frames import Status
from operators.data.grid import Grid
from operators.data.readings import Flag, Readings
from pipeline.api.source import frame_source
from pipeline.chain.stream import Stream
from tests.support.files import read_table
from tests.support.streams import START, Feed, encoded, line_network, newest

SLOTS = 6


def stamped(interval, paces, slips):
    """Rows of stamp, station and value in time order. A value is 20 plus the number of its own slot."""
    return sorted(
        (START + end + slips[number % len(slips)] * (pace == interval), station, 20.0 + (end - 1) // interval)
        for station, pace in enumerate(paces)
        for number, end in enumerate(range(pace, SLOTS * interval + 1, pace))
    )


def decoded(rows):
    stamps, stations, values = map(np.array, zip(*rows, strict=True))
    return Readings(stamps - 1, stations, values[:, None], np.zeros((len(rows), 1), np.uint8))


def streamed(interval, rows, batch=1, restarts=False):
    feed = Feed(line_network(interval=interval))
    for at in range(0, len(rows), batch):
        snapshot, part = checkpoint.encode(feed.stream.snapshot()), decoded(rows[at : at + batch])
        feed.stream.ingest(part, part.time + SECOND, ends=True)
        if restarts:
            journal = checkpoint.decode(checkpoint.encode(feed.stream.drain_journal()))
            feed.stream = Stream.restore(checkpoint.decode(snapshot), [journal])
        feed.wait(0)
    feed.wait(3)
    return feed


def measured(feed, interval):
    return {
        ((frame.start - START) // interval, station): frame.value[station, 0]
        for frame in newest(feed.frames)
        for station in np.flatnonzero(frame.status[:, 0] == Status.MEASURED).tolist()
    }


@pytest.mark.parametrize(
    ("interval", "fast", "slips"),
    [
        (HOUR, HOUR, [2 * SECOND]),
        (HOUR, HOUR, [MINUTE]),
        (HOUR, MINUTE, [2 * MINUTE]),
        (HOUR, MINUTE, [90 * SECOND, -SECOND, 0, 3 * MINUTE]),
        (5 * MINUTE, 10 * SECOND, [10 * SECOND]),
        (MINUTE, MINUTE, [2 * SECOND]),
        (DAY, HOUR, [5 * MINUTE]),
    ],
)
def test_every_message_is_measured_in_its_own_slot(interval, fast, slips):
    found = measured(streamed(interval, stamped(interval, [interval] * 3 + [fast], slips)), interval)
    assert all(value == 20 + slot for (slot, _), value in found.items())
    assert found.keys() >= {(slot, station) for slot in range(SLOTS - 1) for station in range(4)}


def test_a_network_of_minute_data_has_no_frame_before_its_first_hour():
    assert streamed(HOUR, stamped(HOUR, [MINUTE] * 4, [0]), batch=4).closed[:3] == [0, 1, 2]


def test_restarts_and_batches_change_nothing():
    rows = stamped(HOUR, [HOUR, HOUR, HOUR, 10 * MINUTE], [MINUTE, 2 * SECOND])
    plain = streamed(HOUR, rows)
    assert encoded(streamed(HOUR, rows, restarts=True).frames) == encoded(plain.frames)
    assert measured(streamed(HOUR, rows, batch=7), HOUR) == measured(plain, HOUR)


def test_corrections_and_withdrawals_follow_their_reading_and_an_outage_moves_nothing():
    late_ends = LateEnds(2, Grid(HOUR))
    late_ends.place(decoded(stamped(HOUR, [HOUR, MINUTE], [2 * SECOND])))
    again = decoded([(START + HOUR + 2000, 0, 1.0), (START + 2 * HOUR + 2000, 0, 0.0), (START + DAY + MINUTE, 1, 1.0)])
    again.flags[1] = Flag.WITHDRAWN
    assert (late_ends.place(again)[0].time + 1 - START).tolist() == [HOUR, 2 * HOUR, DAY + MINUTE]


def test_replayed_samples_from_early_in_their_slots_stay_there():
    starts, grid = START + HOUR * np.arange(5) + 2 * SECOND, Grid(HOUR)
    ends = EndStamps(grid, [starts], HOUR).of(starts)
    placed, _ = LateEnds(1, grid).place(decoded([(end, 0, 1.0) for end in ends]))
    assert grid.slots(placed.time).tolist() == grid.slots(starts).tolist()


TABLES = pytest.mark.parametrize("slips", [[2000], [-2000], [2 * MINUTE], [0, 1000, 2000, 3000, 4000, -MINUTE]])


@TABLES
@pytest.mark.parametrize("fast", [HOUR, MINUTE])
def test_every_row_of_a_file_is_in_its_own_slot(tmp_path, fast, slips):
    rows = stamped(HOUR, [HOUR] * 3 + [fast], slips)
    text = "time,station,pm25\n" + "".join(f"{format_time(end)},s{station},{value}\n" for end, station, value in rows)
    values = read_table(tmp_path, text, stamps="end")
    assert len(values) == len(rows)
    assert all(value == 20 + (parse_time(time) - START) // HOUR for (time, _, _), value in values.items())


@TABLES
@pytest.mark.parametrize("paces", [[HOUR] * 4, [HOUR, MINUTE, MINUTE, MINUTE], [HOUR, HOUR, HOUR, MINUTE]])
def test_every_row_of_a_data_frame_is_in_its_own_slot(paces, slips):
    table = pd.DataFrame(stamped(HOUR, paces, slips), columns=["time", "station", "pm25"])
    table = table.assign(time=pd.to_datetime(table.time, unit="ms"), latitude=50, longitude=19 + table.station / 100)
    source = frame_source(table, None, {"interval": "1h", "stamps": "end"})
    for batch in source.readings.batches():
        assert (batch.values[:, 0] == 20 + (batch.time - START) // HOUR).all()
    assert sum(map(len, source.readings.batches())) == len(table)
