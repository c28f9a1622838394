"""Which readings to hide. Masks are (slot, station, channel)."""

from __future__ import annotations

from enum import StrEnum

import numpy as np

from operators.basics.arrays import Floats, Ints, Mask


class Outage(StrEnum):
    POINTS = "points"  # single values
    CHANNEL = "channel"  # one channel of a station, for a while
    STATION = "station"  # all channels of a station
    BLACKOUT = "blackout"  # the whole network
    PATTERN = "pattern"  # the network's own gaps, shifted in time
    SITE = "site"  # whole stations from the first slot, as if they were places; this has no mask


def outage_mask(
    absent: Mask,
    kind: Outage,
    *,
    share: float = 0.1,
    length: float = 12,
    exact: bool = False,
    seed: int = 0,
    warm_up: int = 0,
) -> Mask:
    """Outages over about `share` (at most a half) of the slots after `warm_up`.

    They last `length` slots on average or, with `exact`, each of them does. `absent` marks the gaps that the
    data has already. Outages fall on those too.
    """
    random = np.random.default_rng(seed)
    slots, stations, channels = absent.shape
    mask = np.zeros(absent.shape, bool)
    if kind == Outage.PATTERN:
        mask[warm_up:] = _shifted_gaps(absent, random)[warm_up:]
        return mask
    length = 1 if kind == Outage.POINTS else length
    units = {Outage.STATION: (stations, 1), Outage.BLACKOUT: (1, 1)}.get(kind, (stations, channels))
    age = np.zeros(units, int)
    for slot in range(warm_up, slots):
        draw = random.random(units)
        goes_on = age < length if exact else draw > 1 / length
        mask[slot] = down = np.where(age > 0, goes_on, draw < share / (1 - share) / length)
        age = (age + 1) * down
    return mask


def with_outages(
    values: Floats,
    kind: Outage | str = Outage.STATION,
    *,
    share: float = 0.1,
    length: float = 12,
    seed: int = 0,
    warm_up: int = 0,
) -> Floats:
    """A copy of the values with NaN where `outage_mask` hides them."""
    mask = outage_mask(np.isnan(values), Outage(kind), share=share, length=length, seed=seed, warm_up=warm_up)
    return np.where(mask, np.nan, values)


def scored_cells(truth: Floats, given: Floats, history: int = 24) -> Mask:
    """The hidden readings that count. A series with fewer than `history` readings so far is a new sensor, not a gap."""
    known = np.cumsum(~np.isnan(given), axis=0, dtype=np.int32) >= history
    return np.isnan(given) & ~np.isnan(truth) & known


def gap_ages(absent: Mask) -> Ints:
    """How many slots each cell has been absent, this one included: 0 where it is present."""
    slots = np.arange(len(absent), dtype=np.int32)[:, None, None]
    return slots - np.maximum.accumulate(np.where(absent, np.int32(-1), slots), axis=0)


def gap_lengths(absent: Mask) -> Ints:
    """The length of the whole gap that each cell lies in: 0 where it is present."""
    return np.where(absent, gap_ages(absent) + gap_ages(absent[::-1])[::-1] - 1, 0)


def _shifted_gaps(absent: Mask, random: np.random.Generator) -> Mask:
    # The time before a series starts, or after it ends, is not a gap.
    started = np.logical_or.accumulate(~absent, axis=0)
    resumes = np.logical_or.accumulate(~absent[::-1], axis=0)[::-1]
    shift = round(len(absent) * random.uniform(0.25, 0.75))
    return np.roll(absent & started & resumes, shift, axis=0)
