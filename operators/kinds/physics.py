"""What the kinds of a tile's channels add to its model."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask
from operators.basics.state import State, Stateful
from operators.data.estimates import Estimate
from operators.data.network import Network
from operators.kinds.angles import AngleModel
from operators.kinds.circle import unit_vectors
from operators.kinds.kinds import Kinds
from operators.kinds.order import Order
from operators.kinds.side_model import SideModel
from operators.kinds.totals import TotalModel
from operators.settings import Settings


class Physics(Stateful):
    """Published angles and totals are filled by side models, and all estimates keep their bounds and order."""

    def __init__(self, network: Network, own: int, weights: Floats, settings: Settings) -> None:
        self.kinds = kinds = Kinds.of(network, settings)
        self.order = Order(own, kinds.ordered)
        self.sides: dict[int, SideModel] = {
            column: (AngleModel if kinds.angle[column] else TotalModel)(network, weights, settings)
            for column in np.flatnonzero((kinds.angle | kinds.total) & kinds.published).tolist()
        }
        self._own = own
        self._any_special = bool((kinds.angle | kinds.total).any())
        self._bounded = np.flatnonzero(np.isfinite(kinds.lowest) | np.isfinite(kinds.highest))

    def for_model(self, values: Floats) -> Floats:
        """What the joint model is given. An angle that only helps it does so by its northward component."""
        if not self._any_special:
            return values
        linear = np.where(self.kinds.angle, unit_vectors(values)[1], values)
        linear[:, list(self.sides)] = np.nan
        return linear

    def for_quality(self, values: Floats) -> Floats:
        """What is judged by its history. Days of zeros beside a neighbour's shower are no fault of a rain gauge."""
        return np.where(self.kinds.total, np.nan, values) if self._any_special else values

    def update(self, slot: int, trusted: Floats, estimate: Estimate) -> Estimate:
        """The joint model's estimate, with the side models' columns. Learns from the slot's trusted values."""
        if self.kinds.ordered:
            self.order.learn(trusted[: self._own])
        return _with(estimate, {column: side.update(slot, trusted[:, column]) for column, side in self.sides.items()})

    def revised(self, estimates: list[Estimate]) -> list[Estimate]:
        """The same for the previous slots, newest first, as far back as all the models reach."""
        columns = zip(estimates, *(side.revised() for side in self.sides.values()), strict=False)
        return [_with(estimate, dict(zip(self.sides, bounds, strict=True))) for estimate, *bounds in columns]

    def constrain(self, shown: Floats, estimated: Mask, sound: Mask) -> None:
        """Hold the estimates among (3, slots, own stations, d) values and bounds to order and limits, in place."""
        if self.kinds.ordered:
            self.order.impose(shown, estimated, sound, self.kinds.lowest)
        for column in self._bounded.tolist():
            if not self.kinds.angle[column]:
                rows = estimated[..., column]
                limits = self.kinds.lowest[column], self.kinds.highest[column]
                shown[:, rows, column] = np.clip(shown[:, rows, column], *limits)

    def adopt(self, old: Physics, rows: Ints, old_rows: Ints) -> None:
        """`rows` are of the tile's own stations."""
        self.order.adopt(old.order, rows, old_rows)
        for column, side in self.sides.items():
            if type(old.sides.get(column)) is type(side):
                side.adopt(old.sides[column])

    def state(self) -> State:
        return {
            "order": self.order.state(),
            "sides": {str(column): side.state() for column, side in self.sides.items()},
        }

    def restore(self, state: State) -> None:
        self.order.restore(state["order"])
        for column, side in self.sides.items():
            side.restore(state["sides"][str(column)])


def _with(estimate: Estimate, columns: dict[int, Estimate]) -> Estimate:
    if not columns:
        return estimate
    bounds = np.array((estimate.value, estimate.lower, estimate.upper))
    held = np.array(estimate.held)
    for column, side in columns.items():
        bounds[:, :, column], held[:, column] = (side.value, side.lower, side.upper), side.held
    return Estimate(*bounds, held=held)
