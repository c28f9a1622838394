"""Calms. Weather services write them as speed 0 and direction 0, and a wind from the north as 360."""

import re
from functools import lru_cache

import numpy as np

from operators.basics.arrays import Mask
from operators.basics.channels import channel_key
from operators.data.readings import Readings
from operators.kinds.kinds import ANGLE_NAME

# Matched without separators, as the directions' names are.
_SPEED_NAME = re.compile(r"wind(speed|spd|velocity)(ms|mps|kmh|kph|mph|kt|knots|avg|mean|\d+m)?|ws|wsp|wspd|wspm")


def find_calms(readings: Readings, channels: tuple[str, ...]) -> Mask:
    """The directions of 0 for whose station and time every wind speed is 0."""
    speeds, directions = _wind_columns(channels)
    calms = np.zeros(readings.values.shape, bool)
    if speeds and directions and (zero := readings.values[:, directions] == 0).any():
        # A station's speed and direction may come in rows of their own.
        moment = np.unique(np.column_stack([readings.time, readings.station]), axis=0, return_inverse=True)[1].ravel()
        fastest = np.full(len(readings), np.nan)
        np.fmax.at(fastest, moment, np.fmax.reduce(readings.values[:, speeds], axis=1))
        calms[:, directions] = zero & (fastest[moment, None] == 0)
    return calms


@lru_cache(maxsize=256)
def _wind_columns(channels: tuple[str, ...]) -> tuple[list[int], list[int]]:
    keys = [channel_key(name) for name in channels]
    speeds = [column for column, key in enumerate(keys) if _SPEED_NAME.fullmatch(key)]
    return speeds, [column for column, key in enumerate(keys) if ANGLE_NAME.fullmatch(key)]
