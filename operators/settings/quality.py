"""The settings of quality control."""

from dataclasses import dataclass, field
from math import isfinite

from operators.basics.errors import InputError


@dataclass(frozen=True, kw_only=True)
class QualitySettings:
    enabled: bool = True  # false leaves only the source's flag, `sentinels` and `limits`
    sentinels: tuple[float, ...] | dict[str, tuple[float, ...]] = ()  # the feed's "no data" values, or those by channel
    common_sentinels: bool = True  # whether -999, 9999 and the like mean "no data" too
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)  # by channel: lowest and highest possible
    spike_threshold: float = 6.0  # standard deviations from the leave-one-out estimate
    replace_spikes: bool = False  # publish an estimate in place of a spike
    replace_suspects: bool = False  # and in place of every other value that has a reason beside it

    def __post_init__(self) -> None:
        lists = self.sentinels.values() if isinstance(self.sentinels, dict) else [self.sentinels]
        if not all(isfinite(sentinel) for each in lists for sentinel in each):
            raise InputError("sentinels must be finite numbers")
        for channel, (lowest, highest) in self.limits.items():
            if not (isfinite(lowest) and isfinite(highest) and lowest < highest):
                raise InputError(f"limits of {channel} must be two finite numbers, lowest first, as in [0, 1000]")
        if not 3 <= self.spike_threshold <= 1000:
            raise InputError("spike_threshold must be from 3 to 1000")
