"""One station's channel over time, in the form that `assets/series.js` draws."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from operators.basics.arrays import Codes
from operators.data.frames import REASON_NAMES

Numbers = NDArray[np.floating[Any]]


def encode_series(value: Numbers, status: Codes, reason: Codes, **occasional: Numbers) -> dict[str, object]:
    """`occasional` are the bounds, raw values and hidden truth. Few slots have them, so they are keyed by slot."""
    return {
        "value": shortened(value),
        "status": digits(status),
        "reason": {int(slot): REASON_NAMES[reason[slot]] for slot in np.flatnonzero(reason)},
        **{name: _by_slot(numbers) for name, numbers in occasional.items()},
    }


def shortened(numbers: Numbers) -> list[float]:
    """Six significant digits. NaN stays, and is encoded as null."""
    return [float(f"{number:.6g}") for number in numbers.tolist()]


def digits(codes: Codes) -> str:
    return (codes + np.uint8(ord("0"))).tobytes().decode()


def _by_slot(numbers: Numbers) -> dict[int, float]:
    slots = np.flatnonzero(np.isfinite(numbers))
    return dict(zip(slots.tolist(), shortened(numbers[slots]), strict=True))
