"""How many values of each status went by."""

from collections.abc import Iterable, Iterator

import numpy as np

from operators.data.frames import STATUS_NAMES, Frame, Status


class Tally:
    def __init__(self) -> None:
        self.counts = np.zeros(len(STATUS_NAMES), np.int64)

    def counted(self, slots: Iterable[list[Frame]]) -> Iterator[list[Frame]]:
        for frames in slots:
            for frame in frames:
                self.counts += np.bincount(frame.status.ravel(), minlength=len(self.counts))
            yield frames

    @property
    def estimates(self) -> int:
        return int(self.counts.sum() - self.counts[Status.MEASURED] - self.counts[Status.MISSING])

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in zip(STATUS_NAMES, self.counts, strict=True) if count)
