"""A look at the times of coming readings, so that a cell's first values in a file are judged like its later ones."""

from collections import deque
from collections.abc import Iterable, Iterator

from operators.assembly.reduction import Reducer
from operators.basics.times import DAY
from operators.data.readings import Readings

AHEAD = 3 * DAY
AHEAD_SLOTS = 3  # where that is longer
MAX_VALUES = 2_000_000


def previewed(reducer: Reducer, batches: Iterable[Readings]) -> Iterator[Readings]:
    """The same batches, each after the reducer has learned the pace of the cells that begin in it."""
    rest = (batch for batch in batches if len(batch))
    coming: deque[Readings] = deque()
    ahead = max(AHEAD, AHEAD_SLOTS * reducer.network.interval)
    while (batch := coming.popleft() if coming else next(rest, None)) is not None:
        if reducer.is_news(batch):
            while _wants_more(coming, int(batch.time[-1]) + ahead) and (more := next(rest, None)) is not None:
                coming.append(more)
            reducer.preview(batch, list(coming))
        yield batch


def _wants_more(coming: deque[Readings], until: int) -> bool:
    return not coming or (coming[-1].time[-1] < until and sum(each.values.size for each in coming) < MAX_VALUES)
