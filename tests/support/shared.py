"""Real networks, which are not part of the repository."""

import os
from pathlib import Path

import pytest


def shared_data(*parts):
    folder = os.environ.get("AIRFILL_DATA")
    if not folder or not (path := Path(folder, *parts).resolve()).exists():
        pytest.skip(f"the real data set {'/'.join(parts)} is not part of the repository; AIRFILL_DATA names its folder")
    return path
