"""The part of an innovation that earlier innovations and the time of day foretell."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.state import Stateful, stored
from operators.basics.times import DAY, HOUR

HALF_LIVES = (0.01, 4.0, 24.0)  # of the running means of the innovations, in slots of an hour or more
HARMONICS = 3
CYCLES_REMEMBERED = 32
POOLING = 1500.0  # frames that a graph mode needs to depart from the coefficients of all modes
RIDGE = 100.0
MAX_FEEDBACK = 0.9
# The rows of `Trend.inputs`: the regressors, and then what they foretell.
MEANS, PROFILE, INNOVATION = slice(len(HALF_LIVES)), len(HALF_LIVES), len(HALF_LIVES) + 1
REGRESSORS = slice(INNOVATION)


class Trend(Stateful):
    """A ridge regression, for each graph mode, of the innovation on its running means and its daily profile.

    trend = Φ Σⱼ cⱼ ∘ Φᵀuⱼ, for inputs uⱼ and a coefficient cⱼ per mode.
    It gives smooth modes momentum and rough ones a long memory. Innovations die away in a gap, and so does this.
    """

    STORED = stored("inputs", "profile", "gram", "count", "coefficients")

    def __init__(self, shape: tuple[int, int], graph_basis: Floats, interval: int) -> None:
        self.graph_basis, self.interval = graph_basis, interval
        self.period = DAY if interval <= 8 * HOUR else 7 * DAY
        self.cycle = self.period / interval  # in slots
        self.harmonics = np.array([k for k in range(1, HARMONICS + 1) if 2 * k * interval < self.period], float)
        # Shorter slots remember for nearly as many hours, and even the shortest mean then spans some of their noise.
        stretch = min(max(HOUR / interval, 1), 60) ** 0.75
        half_lives = np.maximum(stretch * np.array(HALF_LIVES), (stretch - 1) / 3)
        self.rates = 1 - 0.5 ** (1 / half_lives)[:, None, None]
        # Brings the inputs to about the innovation's size, so that one ridge suits all.
        self.sizes = np.append(np.sqrt(2 / self.rates.ravel() - 1), [3, 1])
        self.inputs = np.zeros((len(self.sizes), *shape))
        self.profile = np.zeros((2 * len(self.harmonics), shape[0] * shape[1]))
        self.gram = np.zeros((shape[0], len(self.sizes), len(self.sizes)))
        self.count = 0.0
        self.waves: Floats = np.zeros(len(self.profile))  # of the time of day, in the slot last predicted
        self.coefficients = np.zeros((len(self.sizes) - 1, shape[0], 1))

    def carry_over(self, old: Trend, mixing: Floats) -> None:
        """Each station becomes a `mixing` of the old ones. The graph's modes are new, so all start alike."""
        self.inputs = mixing @ old.inputs
        self.profile = (mixing @ old.profile.reshape(len(old.profile), *old.inputs.shape[1:])).reshape(
            self.profile.shape
        )
        self.gram[:] = (old.gram / (old.gram[:, INNOVATION:, INNOVATION:] + 1e-9)).mean(axis=0)
        self.count, self.coefficients[:] = old.count, old.coefficients.mean(axis=1, keepdims=True)

    def forget(self, channels: Mask) -> None:
        self.inputs[..., channels] = 0
        self.profile[:, np.tile(channels, len(self.graph_basis))] = 0

    def predict(self, slot: int) -> Floats:
        angles = self.harmonics * (2 * np.pi * (slot * self.interval % self.period) / self.period)
        self.waves = np.concatenate([np.cos(angles), np.sin(angles)])
        self.inputs[PROFILE].flat = self.waves @ self.profile
        return self.graph_basis @ (self.coefficients * (self.graph_basis.T @ self.inputs[REGRESSORS])).sum(axis=0)

    def follow(self, innovation: Floats, given: Mask, frames: int) -> Floats:
        """Take in the innovation of the slot just predicted. Returns the row to `fit` on."""
        self.inputs[INNOVATION] = innovation
        row = self.inputs.copy()
        self.inputs[MEANS] += self.rates * (innovation - self.inputs[MEANS])
        rate = 2 * max(1 / (frames + 2 * self.cycle), np.log(2) / (CYCLES_REMEMBERED * self.cycle))
        self.profile += (rate * self.waves)[:, None] * ((innovation - self.inputs[PROFILE]) * given).ravel()
        return row

    def fit(self, rows: Floats, noise: Floats, kept: float) -> None:
        """Learn from weighted rows (slots, inputs, n, d); `noise` is each channel's size of innovation."""
        modes = (self.graph_basis.T @ (rows / noise)) * self.sizes[:, None, None]
        modes = modes.transpose(2, 1, 0, 3).reshape(len(self.gram), len(self.sizes), -1)
        self.gram = kept * self.gram + modes @ modes.mT / len(noise)
        # Every mode counts alike, however strong it is.
        power = self.gram[:, INNOVATION:, INNOVATION:] + 1e-9
        self.count = kept * self.count + len(rows)
        gram = self.gram * (self.count / power)
        shared = _ridge(gram.mean(axis=0), 0, RIDGE)
        coefficients = _ridge(gram, shared, POOLING) * self.sizes[REGRESSORS]
        feedback = np.maximum(coefficients[:, MEANS], 0).sum(axis=1, keepdims=True)
        coefficients[:, MEANS] *= MAX_FEEDBACK / np.maximum(feedback, MAX_FEEDBACK)
        self.coefficients = coefficients.T[:, :, None].copy()


def _ridge(gram: Floats, prior: Floats | float, strength: float) -> Floats:
    inputs = gram[..., REGRESSORS, REGRESSORS] + strength * np.eye(gram.shape[-1] - 1)
    return np.linalg.solve(inputs, (gram[..., REGRESSORS, INNOVATION] + strength * prior)[..., None])[..., 0]
