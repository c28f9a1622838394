"""Warnings for Python programs."""

import sys
import warnings

_PACKAGES = ("airfill", "connectors", "operators", "pipeline")


def warn(message: str) -> None:
    """At the user's own line, however deep the call."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, stacklevel=depth)
