"""The settings of interpolation between stations."""

from dataclasses import dataclass

from operators.basics.errors import InputError


@dataclass(frozen=True)
class InterpolationSettings:
    max_distance: float | None = None  # km from the nearest sensor; by default it follows from the stations' spacing
    lacking_channels: bool = False  # interpolate the channels that a station does not measure

    def __post_init__(self) -> None:
        if self.max_distance is not None and not 0 < self.max_distance <= 20_000:
            raise InputError("max_distance must be above 0 and at most 20000, in kilometres")
