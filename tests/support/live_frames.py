"""Plain frames for the live page."""

import numpy as np

from operators.data.frames import Frame, Status


def frame_of(network, slot, *, value=20.0, filled=(), revision=0, tile=0):
    """All stations measure `value`, but those in the rows `filled`, which get it as an estimate."""
    status = np.zeros(network.shape, np.uint8)
    status[filled if isinstance(filled, slice) else list(filled)] = Status.FILLED
    values = np.full(network.shape, float(value))
    lower, upper = (np.where(status == Status.FILLED, values + reach, np.nan) for reach in (-3, 3))
    start, raw = network.grid.start(slot), np.full(network.shape, np.nan)
    span, names = (start, network.grid.start(slot + 1)), (network.stations, network.channels)
    return Frame(network.name, tile, *span, revision, *names, values, status, lower, upper, raw, np.zeros_like(status))
