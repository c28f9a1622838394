"""A channel whose values are not on a line gets a model of its own, on a scale where they are."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from operators.basics.arrays import Floats
from operators.basics.state import Stateful
from operators.data.estimates import Estimate
from operators.data.network import Network
from operators.model.migration import migrate
from operators.model.model import Model
from operators.settings import Settings


class SideModel(Stateful, ABC):
    """Readings are (n,) with NaN for gaps, and so are the parts of an estimate."""

    COMPONENTS: ClassVar[tuple[str, ...]]
    ROBUST: ClassVar[bool]

    def __init__(self, network: Network, weights: Floats, settings: Settings) -> None:
        own = replace(settings.model, warp=False, robust=settings.model.robust and self.ROBUST)
        self.model = Model(
            replace(network, channels=self.COMPONENTS), weights, own, settings.horizon, settings.graph.shift
        )

    def update(self, slot: int, readings: Floats) -> Estimate:
        return self._in_own_terms(self.model.update(slot, self._components(readings)))

    def revised(self) -> list[Estimate]:
        return [self._in_own_terms(estimate) for estimate in self.model.revised()]

    def adopt(self, old: Self) -> None:
        self.restore({name: part for name, part in old.state().items() if name != "model"})
        migrate(old.model, self.model)

    def _in_own_terms(self, estimate: Estimate) -> Estimate:
        return Estimate(*self._bounds(estimate), held=np.any(estimate.held, axis=1))

    @abstractmethod
    def _components(self, readings: Floats) -> Floats:
        """(n, components): what the model is given."""

    @abstractmethod
    def _bounds(self, estimate: Estimate) -> Floats:
        """(3, n): the model's value and bounds, in the channel's own terms."""
