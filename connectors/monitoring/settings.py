"""What the worker shows of itself: the `[metrics]` and `[logging]` tables of the config."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MetricsSettings:
    listen: str = "127.0.0.1:9464"


@dataclass(frozen=True)
class LoggingSettings:
    level: str = "info"
