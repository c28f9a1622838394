"""A network of three stations, and its messages decoded into plain values."""

import json

import numpy as np

from connectors.messages.decode import Decoder
from connectors.messages.settings import MessageSettings
from operators.basics.times import HOUR, format_time
from operators.data.network import Network

TIME = "2017-01-15T08:00:00Z"
NOW = 1_800_000_000_000  # in January 2027


def network(channels=("pm25", "pm10"), stations=("147", "169", "001"), **units):
    places = np.column_stack([50 + np.arange(len(stations)) / 100, np.full(len(stations), 20.0)])
    return Network("city", tuple(stations), places, tuple(channels), HOUR, units)


def message(**fields):
    return {"station": "147", "time": TIME, "values": {"pm25": 88}} | fields


class Read:
    """`rows` holds (station, time, values by channel), with flagged values as (value, flag)."""

    def __init__(self, *messages, key=None, into=None, locate=False, **settings):
        into = into or network()
        values = [each if each is None or isinstance(each, bytes) else json.dumps(each).encode() for each in messages]
        decoded = Decoder(into, MessageSettings(**settings), locate).decode(values, [key] * len(values), NOW)
        readings, stations = decoded.readings, into.stations + decoded.unlisted
        self.rows = [
            (stations[station], format_time(time), _by_channel(into, numbers, flags))
            for station, time, numbers, flags in zip(
                readings.station, readings.time, readings.values, readings.flags, strict=True
            )
        ]
        self.values = [row[2] for row in self.rows]
        self.message, self.rejected, self.unknown = decoded.message.tolist(), decoded.rejected, decoded.unknown_channels
        self.places = [tuple(place) if place[0] == place[0] else None for place in decoded.coordinates.tolist()]
        self.reasons = [each.reason for each in self.rejected]


def _by_channel(into, numbers, flags):
    cells = zip(into.channels, numbers.tolist(), flags.tolist(), strict=True)
    return {channel: (value, flag) if flag else value for channel, value, flag in cells if value == value}
