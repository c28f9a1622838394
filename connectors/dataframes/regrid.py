"""A data frame's layout with a row for every slot, for readings whose own rows leave slots out or share them."""

from dataclasses import replace

import numpy as np

from connectors.dataframes.layout import Layout
from operators.basics.arrays import Ints
from operators.data.grid import Grid


def on_every_slot(layout: Layout, grid: Grid, starts: Ints) -> Layout:
    """In time order, for the stations and channels that its rows name. Columns that are not filled are left out."""
    table, keys, first = layout.table, layout.keys, layout.series[0]
    named = {role: np.asarray(getattr(first, role)) for role in ("station", "channel") if role in keys}
    # Each station, or station and channel, takes its labels from the first row that has it.
    examples = np.unique(list(named.values()), axis=1, return_index=True)[1] if named else np.zeros(1, int)
    slot, example = np.repeat(np.arange(len(starts)), len(examples)), np.tile(examples, len(starts))
    stamps = grid.starts(grid.slots(starts) + 1) if layout.times.ends else starts
    cells = {keys["time"]: layout.times.as_datetimes(stamps).take(slot)}
    cells |= {keys[role]: table.arrow(keys[role]).take(example) for role in named}
    filled = [each.column for each in layout.series]
    regridded = table.with_rows(cells, filled)
    kept = sorted(column for column in (*cells, *filled) if column >= table.levels)
    position = {column: regridded.levels + at for at, column in enumerate(kept)}
    rows = {role: positions[example] for role, positions in named.items()}
    return replace(
        layout,
        table=regridded,
        keys={},
        times=replace(layout.times, moments=starts[slot], skipped=False),
        series=[replace(each, column=position[each.column], **rows) for each in layout.series],
        left_out=[],
    )
