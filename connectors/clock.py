"""The machine's clock, in the unit of all times here."""

import time


def now_ms() -> int:
    return time.time_ns() // 1_000_000
