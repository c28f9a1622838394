"""Which trials to run: a command's options, or a Python call's arguments."""

from collections.abc import Sequence
from dataclasses import dataclass

from operators.archive.delay import Delay
from operators.basics.errors import InputError
from operators.basics.times import check_duration, format_duration, parse_duration
from operators.evaluation.outages import Outage

MAX_VALUES = 8_000_000


@dataclass(frozen=True, kw_only=True)
class TrialOptions:
    hide: Sequence[Outage]
    length: str | None
    share: float
    delay: Delay
    seed: int

    def __post_init__(self) -> None:
        check_duration("--length", self.length)
        if not 0 < self.share <= 0.5:
            raise InputError(f"--share must be above 0 and at most 0.5, not {self.share}")

    def length_in_slots(self, interval: int) -> int | None:
        if not self.length:
            return None
        slots, rest = divmod(parse_duration(self.length), interval)
        if rest or not slots:
            raise InputError(f"--length must be a whole number of slots, which last {format_duration(interval)} here")
        return slots
