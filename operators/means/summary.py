"""One period's figures, and what they are computed with."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from operators.basics.arrays import Floats

Spread = tuple[Floats, Floats, Floats]  # a figure's lower and upper bounds, and its chance of exceeding the threshold


@dataclass(frozen=True)
class Summary:
    """Each is station by channel, with NaN for "none"."""

    filled: Floats  # of measured values and estimates together
    lower: Floats
    upper: Floats
    measured_only: Floats
    measured_share: Floats  # of the period's slots
    missing_share: Floats  # that have no value at all, or lie outside the archive
    chance_above: Floats  # that the true figure exceeded the threshold
    suspect_share: Floats  # of the period's slots, those whose measured value has a reason beside it


@dataclass(frozen=True)
class Terms:
    level: float
    thresholds: Floats  # by channel, or NaN
    least_share: float  # of slots that must have a value, for there to be a figure

    @property
    def deviations(self) -> float:
        """How many of them an interval reaches to each side."""
        return NormalDist().inv_cdf(0.5 + self.level / 2)


def either_way(with_suspects: Spread, without: Spread) -> Spread:
    """Suspect values may be true or false, and both count alike. With nothing else, there are no bounds."""
    (lower, upper, chance), (other_lower, other_upper, other_chance) = with_suspects, without
    return np.minimum(lower, other_lower), np.maximum(upper, other_upper), (chance + other_chance) / 2
