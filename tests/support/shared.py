"""Real networks, which are not part of the repository."""

import os
from pathlib import Path

import pytest

_BESIDE_CHECKOUT = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_data(*parts):
    path = Path(os.environ.get("AIRFILL_DATA", _BESIDE_CHECKOUT), *parts)
    if not path.exists():
        pytest.skip(f"the real data set {'/'.join(parts)} is not part of the repository; AIRFILL_DATA names its folder")
    return path
