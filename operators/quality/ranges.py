"""Checks that a reading can fail on its own."""

from dataclasses import replace

import numpy as np

from operators.network import Network
from operators.quality.settings import QualitySettings
from operators.readings import Flag, Readings

LARGEST = 1e30  # no sensor reads more, and squares of more would overflow


def screen_readings(readings: Readings, network: Network, settings: QualitySettings) -> Readings:
    impossible = np.abs(readings.values) > LARGEST
    return replace(readings, flags=np.where(impossible, np.uint8(Flag.IMPOSSIBLE), readings.flags))
