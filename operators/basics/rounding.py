"""Round steps and round times, and by how much a logger's stamps may miss them."""

import numpy as np

from operators.basics.arrays import Ints
from operators.basics.times import HOUR, MINUTE, parse_duration

MARGIN_PARTS = 20  # wide enough for a slow logger, and far from the half at which the slot would be in doubt
MAX_SLIP = 10 * MINUTE  # where no slots are known yet: less than any two zones differ by
_ROUND_TEXT = "1s 2s 5s 10s 15s 30s 1m 2m 5m 10m 15m 20m 30m 1h 2h 3h 4h 6h 8h 12h 1d 7d"
ROUND_STEPS = [parse_duration(text) for text in _ROUND_TEXT.split()]


def margin(interval: int) -> int:
    """How long after a slot's end a stamp may still mean that end: 3 minutes of an hour."""
    return interval // MARGIN_PARTS


def slips(ends: Ints, paces: Ints) -> Ints:
    """How far each stamp lies past a round time of its series' pace, or 0 if that is more than a moment."""
    past = ends % np.gcd(paces, HOUR)
    return np.where(past <= np.minimum(paces // MARGIN_PARTS, MAX_SLIP), past, 0)


def round_step(step: int) -> int:
    """The round interval that a step misses by a twentieth at most, or else the step."""
    return next((each for each in ROUND_STEPS if abs(step - each) <= margin(each)), step)
