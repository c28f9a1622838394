"""A simulated city, for the demo, the tests and the benchmarks.

Three kinds of source (heating, traffic and dust) follow their daily rhythms. Calm weather lets them build
up, the wind carries clouds of them across the city, and chimneys lay plumes downwind. Each channel is a mix
of the three, read by a sensor with its own gain and noise. Time and memory are linear in slots × stations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators.basics.arrays import Floats, Ints
from operators.basics.times import DAY, HOUR
from operators.data.network import Network

START = 1_736_121_600_000  # Monday 6 January 2025, UTC
_CENTRE = (48.0, 11.0)
_KM_PER_DEGREE = 111.2
_WAVES = 48
_STATIONS_PER_CHIMNEY = 12

# A pollutant's typical level in µg/m³, and its shares of heating, traffic and dust.
_POLLUTANTS = {
    "pm1": (14, (0.85, 0.15, 0.0)),
    "pm25": (21, (0.75, 0.17, 0.08)),
    "pm10": (34, (0.52, 0.18, 0.3)),
    "no2": (27, (0.2, 0.8, 0.0)),
    "so2": (7, (0.95, 0.05, 0.0)),
    "co": (450, (0.55, 0.45, 0.0)),
}
# The channels that add up instead of multiplying: level, then response to daylight, calm and traffic, and unit.
_AMBIENT = {
    "o3": ((52, 14, -6, -7), "µg/m³"),
    "temperature": ((3, 3.5, -2.5, 0.4), "°C"),
    "humidity": ((68, -8, 4, -1), "%"),
    "pressure": ((1014, 0.3, 7, 0.1), "hPa"),
}


@dataclass(frozen=True)
class City:
    network: Network
    times: Ints  # (slots,) starts
    values: Floats  # (slots, stations, channels), complete


def simulate_city(
    stations: int = 24,
    slots: int = 24 * 28,
    channels: Sequence[str] = ("pm25", "pm10", "no2"),
    seed: int = 0,
    interval: int = HOUR,
    start: int = START,
) -> City:
    """A city with no gaps. A channel with an unknown name becomes a pollutant with a mix of its own."""
    random = np.random.default_rng(seed)
    times = (start // interval + np.arange(slots, dtype=np.int64)) * interval
    places = _places(random, stations)
    air = _Air(random, times, interval / HOUR, places)
    values = np.empty((slots, stations, len(channels)))
    for column, channel in enumerate(channels):
        values[:, :, column] = air.ambient(channel) if channel in _AMBIENT else air.pollutant(channel)
    degrees = np.column_stack([places.imag, places.real / np.cos(np.radians(_CENTRE[0]))]) / _KM_PER_DEGREE
    network = Network(
        name="city",
        stations=tuple(f"s{number:0{len(str(stations))}d}" for number in range(1, stations + 1)),
        coordinates=np.round(degrees + _CENTRE, 5),
        channels=tuple(channels),
        interval=interval,
        units={channel: _AMBIENT[channel][1] if channel in _AMBIENT else "µg/m³" for channel in channels},
    )
    return City(network, times, values.round(2, out=values))


def _places(random: Generator, count: int) -> np.ndarray:
    """Kilometres east + i × north: a jittered sunflower, denser in the centre, that widens with the count."""
    rank = np.arange(count) + 0.5
    spiral = 2.1 * rank**0.56 * np.exp(1j * rank * np.pi * (3 - np.sqrt(5)))
    return 1.2 * spiral.real + 0.85j * spiral.imag + random.normal(0, 0.8, count) + 1j * random.normal(0, 0.8, count)


class _Air:
    """The weather and the three sources over the city. Arrays are (slots, stations) or broadcast to that."""

    def __init__(self, random: Generator, times: Ints, step_hours: float, places: np.ndarray) -> None:
        self._random, self._step_hours, self._places = random, step_hours, places
        self._slots = len(times)
        self._hour = (times % DAY / HOUR)[:, None]
        self._daylight = np.cos(2 * np.pi * (self._hour - 14) / 24)
        self._calm = 0.95 * self._wander(1, hours=60) + 0.3 * self._wander(1, hours=8)
        self._heading = np.exp(1.3j * self._wander(1, hours=30))
        # The clouds move at a few km/h, far slower than the wind above the roofs.
        self._travelled = np.cumsum(2.5 * np.exp(-0.5 * self._calm) * self._heading * step_hours, axis=0)
        workday = np.where((times // DAY + 3) % 7 < 5, 1.0, 0.55)[:, None]
        heating = 0.65 + 0.9 * self._peak(21, 2.8) + 0.35 * self._peak(7, 2)
        traffic = 0.45 + workday * (1.1 * self._peak(8, 1.6) + self._peak(17.5, 2.2) + 0.3 * self._peak(13, 3))
        trapped = np.exp(1.2 * np.tanh(self._calm / 2) - 0.15 * self._daylight)
        self._sources = (
            trapped * heating * self._spread(site=0.22) + self._plumes(),
            np.sqrt(trapped) * traffic * self._spread(site=0.35),
            np.exp(0.4 * self._wander(1, hours=20)) * self._spread(site=0.25),
        )

    def pollutant(self, channel: str) -> Floats:
        level, shares = _POLLUTANTS.get(channel) or (self._random.uniform(10, 80), self._random.dirichlet([2, 1, 1]))
        true = level * np.sum([share * source for share, source in zip(shares, self._sources, strict=True)], axis=0)
        gain = self._random.normal(0, 0.06, len(self._places))
        return true * np.exp(gain + 0.04 * self._random.standard_normal(true.shape))

    def ambient(self, channel: str) -> Floats:
        level, daylight, calm, traffic = _AMBIENT[channel][0]
        local = np.log(self._sources[1]) + 0.15 * self._random.standard_normal(self._sources[1].shape)
        values = level + daylight * self._daylight + calm * self._calm + traffic * local
        return (
            values if channel in ("temperature", "pressure") else values.clip(1, 100 if channel == "humidity" else None)
        )

    def _peak(self, hour: float, width: float) -> Floats:
        return np.exp(-0.5 * (((self._hour - hour + 12) % 24 - 12) / width) ** 2)

    def _wander(self, columns: int, hours: float) -> Floats:
        """Independent series of unit variance that forget over `hours`."""
        kept = np.exp(-self._step_hours / hours)
        series = self._random.standard_normal((self._slots, columns))
        series[1:] *= np.sqrt(1 - kept**2)
        reach = 1
        while reach < self._slots and kept**reach > 1e-9:  # xₜ += kept · xₜ₋₁, doubling the reach at each pass
            series[reach:] += kept**reach * series[:-reach]
            reach *= 2
        return series

    def _spread(self, site: float) -> Floats:
        """A source's pattern around 1: each site's own level, passing clouds, and what happens in its street."""
        count = len(self._places)
        street = 0.07 * self._wander(count, hours=3)
        return np.exp(self._random.normal(0, site, count) + 0.24 * self._clouds() + street)

    def _clouds(self) -> Floats:
        """A smooth field of unit variance that drifts with the wind: a sum of waves 15 to 150 km long."""
        lengths = np.exp(self._random.uniform(np.log(15), np.log(150), _WAVES))
        waves = 2 * np.pi / lengths * np.exp(2j * np.pi * self._random.random(_WAVES))
        at_station = np.exp(1j * (waves[:, None] * self._places).real + 2j * np.pi * self._random.random((_WAVES, 1)))
        at_time = self._wander(_WAVES, hours=14) * np.exp(-1j * (self._travelled * waves).real)
        return (at_time.real @ at_station.real - at_time.imag @ at_station.imag) * np.sqrt(2 / _WAVES)

    def _plumes(self) -> Floats:
        """What each station gets from its district's chimney while the wind blows its way."""
        count = len(self._places)
        chimneys = self._random.choice(self._places, -(-count // _STATIONS_PER_CHIMNEY), replace=False) + 1.5 + 1j
        blocks = np.array_split(self._places, -(-count // 1000))
        nearest = np.concatenate([np.abs(block[:, None] - chimneys).argmin(axis=1) for block in blocks])
        offset = self._places - chimneys[nearest]
        alignment = (offset / np.abs(offset) / self._heading).real
        output = np.exp(0.5 * self._wander(len(chimneys), hours=10))[:, nearest]
        return 0.9 * output * np.exp(7 * (alignment - 1) - np.abs(offset) / 7)
