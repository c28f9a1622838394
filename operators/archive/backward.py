"""A tile's model run from an archive's end to its start, and the blend of its fills with the forward run's.

Arrays of bounds are (slot, 3, station, channel): value, lower and upper, with NaN where there is no estimate.
"""

from dataclasses import replace

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.times import parse_duration
from operators.data.graph import station_weights
from operators.kinds.circle import FULL_CIRCLE
from operators.kinds.physics import Physics
from operators.model.model import Model
from operators.settings import Settings
from operators.tiles.tile import TilePlan

SETTLED_READINGS = 200  # of a cell, at which a run's fills of it count half
BACKWARD_WEIGHT = 0.5  # the forward run's fills have been revised, and the air is easier to foretell in that direction
_NEVER = -(2**40)


class BackwardRun:
    """The model alone, on readings that passed the forward run's quality control. Slot s is stepped as `mirror` − s."""

    def __init__(self, plan: TilePlan, settings: Settings, mirror: int) -> None:
        network, settings = plan.network, replace(settings, horizon=0)
        weights = station_weights(network, settings.graph)
        self.model = Model(network, weights, settings.model, 0, settings.graph.shift)
        self.physics = Physics(network, plan.own, weights, settings)
        self._own, self._mirror = plan.own, mirror
        self._max_silence = parse_duration(settings.max_silence) // network.interval
        self._max_blackout = settings.max_blackout
        self._last_trusted = np.full(network.shape, _NEVER)

    def run(self, slots: Ints, trusted: Floats, owed: Mask) -> tuple[Floats, Ints, list[int]]:
        """Take the block before the last one given, in time order. `owed` cells get an estimate in any case.

        Returns its own stations' bounds, how many of each slot's were held, and the slots in which it began again.
        """
        steps, trusted = self._mirror - slots[::-1], trusted[::-1]
        estimates, restarts = [], []
        for step, values in zip(steps.tolist(), trusted, strict=True):
            estimates.append(self.physics.update(step, values, self.model.update(step, self.physics.for_model(values))))
            restarts += [self._mirror - step] * (self.model.restarted == step)
        steps = steps[:, None, None]
        last = np.maximum.accumulate(np.where(np.isnan(trusted), self._last_trusted, steps))
        self._last_trusted = last[-1]
        wanted = np.isnan(trusted) & (steps - last <= self._max_silence)
        wanted &= steps - last.max(axis=(1, 2), keepdims=True) <= self._max_blackout
        wanted |= owed[::-1]
        bounds = np.where(wanted[:, None], [(each.value, each.lower, each.upper) for each in estimates], np.nan)
        held = (np.array([each.held for each in estimates]) & wanted)[::-1, : self._own]
        return bounds[::-1, :, : self._own], held.sum(axis=(1, 2)), restarts


def blend(runs: Floats, readings: Floats, angle: Mask) -> Floats:
    """Two runs' bounds, weighted by 1/width² and by the `readings` of each cell that each run had met by then."""
    forward, backward = runs
    if angle.any():
        turns = np.nan_to_num(np.round((backward[:, :1] - forward[:, :1]) / FULL_CIRCLE))
        runs = np.array((forward, backward - FULL_CIRCLE * turns * angle))
    width = runs[:, :, 2] - runs[:, :, 1]
    scale = np.fmax(np.fmax(*width), 1e-100)
    weight = np.nan_to_num((readings + 1) / (readings + SETTLED_READINGS) / ((width / scale) ** 2 + 1e-4))
    weight[1] *= BACKWARD_WEIGHT
    with np.errstate(invalid="ignore"):
        share = (weight / weight.sum(axis=0))[:, :, None]
    blended: Floats = (share * np.nan_to_num(runs)).sum(axis=0)
    return blended - FULL_CIRCLE * (blended[:, :1] // FULL_CIRCLE) * angle if angle.any() else blended
