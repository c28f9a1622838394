"""When late readings are published, if no closing does that first."""

from operators.basics.times import SECOND

FIRST_WAIT_SECONDS = 2.0
GROWTH = 4
MOST_SLOTS = 0.25


class Gathering:
    """The first goes out almost at once. While more keep coming, each wait is longer, so they share revisions."""

    def __init__(self, interval: int) -> None:
        self._longest = max(MOST_SLOTS * interval / SECOND, FIRST_WAIT_SECONDS)
        self._wait = FIRST_WAIT_SECONDS
        self._now = self._published = 0.0
        self._since: float | None = None
        self.urgent = False  # a published value has been corrected or withdrawn

    def tick(self, now: float, has_late: bool) -> None:
        """`now` is monotonic time in seconds."""
        self._now = now
        if not has_late:
            self._since, self.urgent = None, False
        elif self._since is None:
            self._since = now
            if now - self._published > self._longest:
                self._wait = FIRST_WAIT_SECONDS

    def is_due(self) -> bool:
        wait = FIRST_WAIT_SECONDS if self.urgent else self._wait
        return self._since is not None and self._now - self._since >= wait

    def published(self, by_closing: bool) -> None:
        if self._since is not None:
            self._published = self._now
        if not by_closing:
            self._wait = min(GROWTH * self._wait, self._longest)
        self._since, self.urgent = None, False
