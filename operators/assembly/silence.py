"""How long a worker has seen nothing come."""

from operators.assembly.clock import DeliveryClock, Silence
from operators.basics.times import SECOND


class SilenceTimer:
    """Only time spent with everything read counts, so neither a backlog nor an outage does."""

    def __init__(self, clock: DeliveryClock) -> None:
        self._clock = clock
        self._quiet, self._stalled = 0.0, clock.watermark.stalled / SECOND
        self._seen = self._marks()
        self._ticked, self._wall = 0.0, 0
        self.caught_up = False

    def tick(self, now: float, caught_up: bool, wall: int) -> None:
        """`now` is monotonic time in seconds, and `wall` the time up to which deliveries have been read."""
        elapsed = (now - self._ticked) * (caught_up and self.caught_up)
        marks = self._marks()
        self._quiet = self._quiet + elapsed if marks[0] == self._seen[0] else 0.0
        self._stalled = self._stalled + elapsed if marks[1] == self._seen[1] else 0.0
        self._seen, self._ticked, self._wall, self.caught_up = marks, now, wall, caught_up

    def silence(self) -> Silence:
        self.tick(self._ticked, self.caught_up, self._wall)
        return Silence(round(self._quiet * SECOND), round(self._stalled * SECOND), self._wall)

    def _marks(self) -> tuple[tuple[int, int], int]:
        return (self._clock.now, self._clock.turn), self._clock.watermark.through
