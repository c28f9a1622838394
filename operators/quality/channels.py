"""The little that the checks know of a channel from its name and unit."""

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.channels import canonical_channel, is_known_channel
from operators.basics.units import conversion
from operators.data.network import Network

CLEAN_AIR = 15.0  # µg/m³, the WHO's 2021 guideline for a day's PM2.5. It serves for gases, and in ppb, too.
_POLLUTANTS = frozenset(("pm1", "pm25", "pm4", "pm10", "no", "no2", "nox", "so2", "o3"))


def without_true_zero(network: Network) -> Mask:
    """Temperatures, whose ratios mean nothing and which cross zero freely."""
    names = [canonical_channel(name) for name in network.channels]
    units = [network.units.get(name, "") for name in network.channels]
    return np.array(
        [
            "temp" in name or "dew" in name or conversion(unit, "°C") is not None
            for name, unit in zip(names, units, strict=True)
        ]
    )


def known_quantities(network: Network) -> Mask:
    """Those of the air, which neighbours share. Counts and the like can differ by any factor."""
    return np.array([is_known_channel(name) for name in network.channels])


def clean_air_limits(network: Network) -> Floats:
    """In each pollutant's own unit, which is taken to be µg/m³ if none is given; −∞ for other channels."""
    limits = np.full(len(network.channels), -np.inf)
    for column, name in enumerate(network.channels):
        unit = network.units.get(name, "µg/m³")
        change = conversion("µg/m³", unit) or conversion("ppb", unit)
        if change and canonical_channel(name) in _POLLUTANTS:
            limits[column] = CLEAN_AIR * change[0]
    return limits
