"""A small simulated city to spoil, and the chain's verdicts on it."""

import numpy as np

from operators.basics.times import HOUR
from operators.data.graph import GraphSettings, station_weights
from operators.data.readings import Readings
from operators.evaluation.simulation import simulate_city
from operators.settings import Settings
from operators.settings.quality import QualitySettings
from pipeline.chain.offline import fill_batches, fill_grid


class Town:
    """Change `values`, then `fill()`. `truth` stays as simulated."""

    def __init__(self, slots=200, channels=("pm25",), interval=HOUR, stations=12, seed=0):
        city = simulate_city(stations=stations, slots=slots, channels=channels, interval=interval, seed=seed)
        self.network, self.times, self.truth = city.network, city.times, city.values
        self.values = city.values.copy()
        self.weights = station_weights(self.network, GraphSettings())

    def nearest(self, station, count):
        return np.argsort(-self.weights[station])[:count].tolist()

    def fill(self, delay=0, **quality):
        return fill_grid(self.network, Settings(quality=QualitySettings(**quality)), self.times, self.values, delay)

    def frames(self):
        slots = fill_batches(self.network, Settings(), [Readings.from_grid(self.times, self.values)])
        return [frame for [frame] in slots]

    def error(self, filled, *cells):
        """The mean error, as a share of the mean true value."""
        return np.abs(filled.value - self.truth)[cells].mean() / np.abs(self.truth[cells]).mean()
