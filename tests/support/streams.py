"""A stream driven by hand, with no broker and a clock that moves only when told."""

import numpy as np

from connectors.messages.encode import encode_frame
from operators.basics.times import HOUR
from operators.data.network import Network
from operators.data.readings import Readings
from operators.settings import Settings
from pipeline.chain.stream import Stream

START = 1_484_438_400_000  # 2017-01-15T00:00:00Z


def line_network(stations=4, channels=("pm25",), interval=HOUR):
    coordinates = np.column_stack([np.full(stations, 50.0), 19 + 0.01 * np.arange(stations)])
    return Network("line", tuple(f"s{row}" for row in range(stations)), coordinates, tuple(channels), interval)


def readings(*rows):
    """From rows of (hours after START, station's row, value, ...)."""
    table = np.array(rows, float)
    values = table[:, 2:]
    time = START + np.rint(table[:, 0] * HOUR).astype(np.int64)
    return Readings(time, table[:, 1].astype(np.int64), values, np.zeros(values.shape, np.uint8))


def hour_of(frame):
    return (frame.start - START) // HOUR


def encoded(frames):
    return [encode_frame(frame) for frame in frames]


def newest(frames):
    """What compaction would keep."""
    return [frame for _, frame in sorted({(frame.start, frame.tile): frame for frame in frames}.items())]


class Feed:
    """Unless they are given, its records have no timestamps, as in a replay at full speed."""

    def __init__(self, network=None, stream=None, **settings):
        self.stream = stream or Stream(network or line_network(), Settings(**settings))
        self.caught_up = True
        self.now = 0.0
        self.frames = []

    def send(self, *rows):
        return self.send_batch(readings(*rows))

    def send_batch(self, batch, received=None):
        outcomes = self.stream.ingest(batch, np.zeros(len(batch), np.int64) if received is None else received)
        self.wait(0)
        return outcomes.tolist()

    def send_hours(self, hours, stations=range(4)):
        return self.send(*((hour, station, 20 + station + hour % 5) for hour in hours for station in stations))

    def wait(self, seconds):
        self.now += seconds
        self.stream.tick(self.now, self.caught_up)
        while (frames := self.stream.advance()) is not None:
            self.frames += frames

    @property
    def closed(self):
        return [hour_of(frame) for frame in self.frames if frame.revision == 0 and frame.tile == 0]

    def frame(self, hour):
        return [frame for frame in self.frames if hour_of(frame) == hour][-1]
