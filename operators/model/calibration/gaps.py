"""How much faster errors grow with a gap's age than the model expects, learned when sensors return."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import State, Stateful, stored
from operators.model.calibration.kinds import BLACKOUT, KINDS

# These were chosen by the coverage on the networks of docs/accuracy.md.
YOUNG, OLDEST = 4, 36  # slots, at which the first exponent and then the second stops acting
FIRST_EXPONENTS = ((0.03, 0.03), (0.06, 0.05), (0.0, 0.0))  # by kind
EXPONENT_RANGE = (-0.3, 0.5)
LEAST_RATE = 0.01
PRIOR_RETURNS = 40.0
# A sensor that returns is often unsettled, so its first reading may miss more often than a fill would.
UNSETTLED = 0.13  # as a share of the miss rate, up to a rate of a tenth
_AGES = np.arange(OLDEST + 1)
_LOG_AGES = np.log([_AGES.clip(1, YOUNG), _AGES.clip(YOUNG) / YOUNG]).T  # age by exponent


class GapGrowth(Stateful):
    """factor = min(age, 4)^α · max(age / 4, 1)^β, with exponents for each kind of gap.

    A gap's first slot is like a reading left out, so its factor is 1.
    """

    STORED = stored("age", gap_exponents="exponents", gap_evidence="evidence")

    def __init__(self, shape: tuple[int, int], miss_rate: float, step: float) -> None:
        self._miss_rate = miss_rate + UNSETTLED * min(miss_rate, 0.1)
        self._step = step
        self.age = np.zeros(shape, np.int64)  # slots that each cell has been missing
        self.exponents = np.array(FIRST_EXPONENTS)
        self.evidence = np.zeros(self.exponents.shape)

    def advance(self, given: Mask, kinds: Ints) -> Floats:
        """Count a slot. Returns each cell's factor."""
        self.age = np.where(given, 0, self.age + 1)
        return self._factors()[kinds[:, None], np.minimum(self.age, OLDEST)]

    def learn(self, kinds: Ints, returned: Ints, relative_errors: Floats) -> None:
        """A step of quantile regression on the errors that these cells' fills would have had, in half-widths."""
        ages = np.minimum(self.age.take(returned) + 1, OLDEST)
        excess = (relative_errors > self._factors()[kinds, ages]) - self._miss_rate
        # Cells that return together err together, so they count for less than their number.
        weights = np.equal.outer(KINDS, kinds) / np.sqrt(len(returned))
        log_ages = _LOG_AGES[ages]
        self.evidence += weights @ log_ages**2
        rate = np.maximum(self._step / (self.evidence + PRIOR_RETURNS), LEAST_RATE)
        self.exponents = (self.exponents + rate * ((weights * excess) @ log_ages)).clip(*EXPONENT_RANGE)

    def carry_over(self, old: GapGrowth, mixing: Floats) -> None:
        self.restore(old.state())
        self.age = np.rint(mixing @ old.age).astype(np.int64)

    def restore(self, state: State) -> None:
        super().restore(state)
        if "gap_factor" in state:  # format 1 has a factor for each class of age, from 1, 2, 4, 9, 24 and 72 slots
            _, _, young, _, old, _ = np.log(state["gap_factor"]).T
            self.exponents = (np.array([young, old - young]).T / _LOG_AGES[OLDEST]).clip(*EXPONENT_RANGE)
            self.exponents[BLACKOUT] = 0

    def _factors(self) -> Floats:
        """Kind by age."""
        return np.exp(self.exponents @ _LOG_AGES.T)
