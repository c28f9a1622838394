"""The settings of quality control."""

from dataclasses import dataclass


@dataclass(frozen=True)
class QualitySettings:
    enabled: bool = True
