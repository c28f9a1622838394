"""The model's settings. The defaults serve every network."""

from dataclasses import dataclass

from operators.basics.errors import InputError
from operators.basics.times import HOUR


@dataclass(frozen=True)
class ModelSettings:
    level: float = 0.9  # the share of true values that an interval should hold
    half_life: int | None = None  # slots after which a frame counts half; by default 800, more for slots under an hour
    warp: bool = True  # even out each channel's variance, whatever its unit
    memory: bool = True  # predict each frame from the earlier ones and the time of day
    blend: bool = True  # blend the sample covariance with the JPSD, instead of using the JPSD alone
    robust: bool = True  # give less weight to outlying readings and surprising frames

    def __post_init__(self) -> None:
        if not 0.5 <= self.level <= 0.999:
            raise InputError("level must be from 0.5 to 0.999")
        if self.half_life is not None and self.half_life < 24:
            raise InputError("half_life must be 24 slots or more")

    def half_life_for(self, interval: int) -> float:
        return self.half_life or 800 * min(max(HOUR / interval, 1) ** 0.5, 25)


# The paper's filter: an online JPSD and Wiener completion, on readings less their stations' means.
PLAIN = ModelSettings(warp=False, memory=False, blend=False, robust=False)
