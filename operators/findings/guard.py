"""What the guard under the model has done, as its frames tell. It is a last resort, so each act is reported."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from operators.basics.times import format_time
from operators.data.frames import Frame


@dataclass
class GuardLog:
    held: int = 0  # estimates that were out of reach of the readings, and were moved to its edge
    restarts: set[tuple[int, int]] = field(default_factory=set)  # when a tile began to learn again, and its number

    def add_all(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            self.held += frame.held
            if frame.relearning_since is not None:
                self.restarts.add((frame.relearning_since, frame.tile))

    def __bool__(self) -> bool:
        return bool(self.held or self.restarts)

    def warnings(self) -> list[str]:
        lines = [describe_restart(*restart) for restart in sorted(self.restarts)]
        return lines + [describe_held(self.held)] * bool(self.held)


def describe_restart(time: int, tile: int) -> str:
    return (
        f"the model of tile {tile} had drifted away from its readings, and began to learn again at "
        f"{format_time(time)}; its estimates are rougher for some days"
    )


def describe_held(count: int) -> str:
    return (
        f"{count:,} estimates were far beyond what the stations around them had measured; they were moved back to the "
        f"edge of what is plausible, and given wide intervals"
    )
