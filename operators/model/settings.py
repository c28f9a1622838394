"""The model's settings. The defaults serve every network."""

from dataclasses import dataclass

from operators.errors import InputError


@dataclass(frozen=True)
class ModelSettings:
    level: float = 0.9  # the share of true values that an interval should hold

    def __post_init__(self) -> None:
        if not 0.5 <= self.level <= 0.999:
            raise InputError("level must be from 0.5 to 0.999")
