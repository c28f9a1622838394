"""The settings of denoising."""

from dataclasses import dataclass, field
from typing import Literal

from operators.basics.errors import InputError

VertexBasis = Literal["learned", "dft", "channel"]


@dataclass(frozen=True)
class DenoiseSettings:
    enabled: bool = False  # publish a denoised value beside each measured one
    noise: dict[str, float] = field(default_factory=dict)  # by channel: its standard deviation; else estimated
    basis: VertexBasis = "learned"  # across channels: their principal axes, the DFT, or each alone
    smoothness: float | None = None  # ρ: use the one-parameter filter in place of Wiener's

    def __post_init__(self) -> None:
        if not all(0 <= deviation < float("inf") for deviation in self.noise.values()):
            raise InputError("noise must hold standard deviations of 0 or more")
        if self.smoothness is not None and not 0 <= self.smoothness < float("inf"):
            raise InputError("smoothness must be 0 or more")
