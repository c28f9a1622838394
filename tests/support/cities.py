"""Simulated readings with gaps."""

import numpy as np

from operators.data.readings import Readings
from operators.evaluation.simulation import simulate_city


def gappy_grid(stations=8, slots=100, hidden=0.15, seed=0, channels=("pm25", "pm10")):
    """A network, its slots' times, and its values with stations silent at random after the first slot."""
    city = simulate_city(stations=stations, slots=slots, channels=channels, seed=seed)
    silent = np.random.default_rng(seed).random((slots, stations, 1)) < hidden
    silent[0] = False
    return city.network, city.times, np.where(silent, np.nan, city.values)


def gappy_city(**options):
    network, times, values = gappy_grid(**options)
    return network, Readings.from_grid(times, values)
