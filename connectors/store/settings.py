"""The `[store]` table of the config."""

from dataclasses import dataclass
from pathlib import Path

from operators.basics.times import check_duration


@dataclass(frozen=True, kw_only=True)
class StoreSettings:
    path: Path
    keep_readings: str = "30d"  # after they came, and in any case until they have been read
    keep_dead_letters: str = "30d"
    keep_superseded: str = "1d"  # a revision of a frame, after the next one came
    keep_frames: str | None = None  # the newest revision, after it was written; by default for good

    def __post_init__(self) -> None:
        for key in ("keep_readings", "keep_dead_letters", "keep_superseded", "keep_frames"):
            check_duration(key, getattr(self, key))
