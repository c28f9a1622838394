"""Which stations report, which are late, and which have fallen silent."""

import numpy as np

from operators.basics.arrays import Mask
from operators.data.grid import Grid
from operators.data.health import Health

SILENT_SLOTS = 3


def station_states(health: Health, grid: Grid, published_until: int | None) -> dict[str, Mask]:
    """The task's own stations by state. A late one usually misses its first frame, and is given that much longer."""
    heard = health.owned & (health.last_seen >= 0)
    last_slot = grid.slots(np.maximum(health.last_seen, 0))
    first_open = max(grid.slot(published_until or 0), last_slot[heard].max(initial=0) + 1)
    if health.watermark is not None and not health.open_slots:
        # Nothing waits in an open slot, so nobody has spoken since, even if frames have stopped.
        first_open = max(first_open, grid.slot(health.watermark))
    behind = np.fmax(health.lateness - (np.nan if health.wait is None else health.wait), 0)  # 0 where unknown
    missed = first_open - (last_slot + 1)
    silent = heard & (missed >= SILENT_SLOTS + np.ceil(behind / grid.interval))
    late = heard & ~silent & (behind > 0)
    return {"reporting": heard & ~silent & ~late, "late": late, "silent": silent, "unheard": health.owned & ~heard}
