"""Between a network's channels and the plain numbers that can be kriged, which are called fields here."""

from __future__ import annotations

import numpy as np

from operators.basics.arrays import Floats, Mask
from operators.basics.channels import canonical_channel
from operators.data.estimates import rounded
from operators.data.network import Network
from operators.kinds.circle import FULL_CIRCLE, direction, unit_vectors
from operators.kinds.kinds import Kinds
from operators.settings import Settings

# Places keep an order among channels unless more than this share of the stations break it, as cheap sensors do.
MAX_DISORDER = 0.2


class Fields:
    """A published channel is one field, and a direction two: its eastward and northward components."""

    def __init__(self, network: Network, settings: Settings) -> None:
        self._kinds = kinds = Kinds.of(network, settings)
        self._plain = np.flatnonzero(kinds.published & ~kinds.angle)
        self._angles = np.flatnonzero(kinds.published & kinds.angle)
        self.channels = np.concatenate([self._plain, self._angles, self._angles])  # by field, its column
        signed = np.array([canonical_channel(name) == "temperature" for name in network.channels]) | kinds.angle
        self.signed: Mask = signed[self.channels]

    def of(self, values: Floats) -> Floats:
        """(stations, channels) → (stations, fields)."""
        if not len(self._angles):
            return values[:, self._plain]
        return np.hstack([values[:, self._plain], *unit_vectors(values[:, self._angles])])

    def bounds_of(self, value: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        fields = self.of(value)[:, len(self._plain) :]
        reach = np.tile(np.minimum(np.radians(upper - lower)[:, self._angles] / 2, 1), 2)
        return np.hstack([lower[:, self._plain], fields - reach]), np.hstack([upper[:, self._plain], fields + reach])

    def shown(self, bounds: Floats) -> Floats:
        """(3, points, fields) values, lower and upper bounds → (3, points, channels), rounded and within limits."""
        plain, kinds = self._plain, self._kinds
        shown = np.full((*bounds.shape[:2], len(kinds.angle)), np.nan)
        shown[:, :, plain] = np.clip(rounded(bounds[:, :, : len(plain)]), kinds.lowest[plain], kinds.highest[plain])
        if len(self._angles):
            east, north = np.split(bounds[:, :, len(plain) :], 2, axis=2)
            reach = np.hypot(east[2] - east[1], north[2] - north[1]) / 2
            length = np.hypot(east[0], north[0])
            # An interval that may hold the calm's zero vector holds every direction.
            turn = np.minimum(2 * np.degrees(np.arctan2(reach / 2, length)), FULL_CIRCLE / 2).round(2)
            value = direction(east[0], north[0]).round(2) % FULL_CIRCLE
            shown[:, :, self._angles] = np.round((value, value - turn, value + turn), 2)
        return shown

    def order(self, shown: Floats, movable: Mask, stations: Floats) -> None:
        """Put `movable` values in order, in place, where the stations' own (stations, channels) values keep it."""
        for lesser, greater in self._kinds.ordered:
            excess = stations[:, lesser] - stations[:, greater]
            if (excess > 0).sum() > MAX_DISORDER * np.isfinite(excess).sum():
                continue
            wrong = shown[0, :, lesser] > shown[0, :, greater]
            # The greater one rises, so that a later pair cannot undo an earlier one. Else the lesser falls.
            for column, other, rows in (
                (greater, lesser, wrong & movable[:, greater]),
                (lesser, greater, wrong & movable[:, lesser] & ~movable[:, greater]),
            ):
                shown[0, rows, column] = value = shown[0, rows, other]
                shown[1, rows, column] = np.minimum(shown[1, rows, column], value)
                shown[2, rows, column] = np.maximum(shown[2, rows, column], value)
