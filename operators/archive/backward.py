"""A tile's model run from an archive's end to its start, and the blend of its fills with the forward run's.

Arrays of bounds are (slot, 3, station, channel): value, lower and upper, with NaN where there is no estimate.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.data.frames import Frame
from operators.data.readings import Observation
from operators.kinds.circle import FULL_CIRCLE
from operators.settings import Settings
from operators.settings.denoise import DenoiseSettings
from operators.tiles.tile import Tile, TilePlan

LAG = 6  # slots that a fill waits for revisions
REVISE_EVERY = 4  # slots; building every revision would cost half as much again as the run
SETTLED_READINGS = 200  # of a cell, at which a run's fills of it count half


def backward_tile(plan: TilePlan, settings: Settings) -> Tile:
    """It is given only readings that passed the forward run's quality control."""
    unchecked = replace(settings.quality, enabled=False)
    return Tile(plan, replace(settings, horizon=LAG, quality=unchecked, denoise=DenoiseSettings()))


def run_backward(tile: Tile, newest_first: Iterable[tuple[int, Floats]], mirror: int) -> Iterator[Frame]:
    """The frame for each slot and its values. Slot s is stepped as slot `mirror` − s."""
    flags = np.zeros(tile.network.shape, np.uint8)
    waiting = {}
    for count, (slot, values) in enumerate(newest_first):
        newest = tile.step(Observation(mirror - slot, values, flags))
        waiting[newest.start] = newest
        if count % REVISE_EVERY == 0:
            waiting.update({frame.start: frame for frame in tile.revised()})
        if len(waiting) > LAG:
            yield waiting.pop(next(iter(waiting)))
    waiting.update({frame.start: frame for frame in tile.revised()})
    yield from waiting.values()


def blend(runs: Floats, readings: Floats, angle: Mask) -> Floats:
    """Two runs' bounds, weighted by 1/width² and by the `readings` of each cell that each run had met by then."""
    forward, backward = runs
    if angle.any():
        turns = np.nan_to_num(np.round((backward[:, :1] - forward[:, :1]) / FULL_CIRCLE))
        runs = np.array((forward, backward - FULL_CIRCLE * turns * angle))
    width = runs[:, :, 2] - runs[:, :, 1]
    scale = np.fmax(np.fmax(*width), 1e-100)
    weight = np.nan_to_num((readings + 1) / (readings + SETTLED_READINGS) / ((width / scale) ** 2 + 1e-4))
    with np.errstate(invalid="ignore"):
        share = (weight / weight.sum(axis=0))[:, :, None]
    blended: Floats = (share * np.nan_to_num(runs)).sum(axis=0)
    return blended - FULL_CIRCLE * (blended[:, :1] // FULL_CIRCLE) * angle if angle.any() else blended
