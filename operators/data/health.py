"""What a running network says of itself, for metrics."""

from dataclasses import dataclass

from operators.basics.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Audit:
    """Recent leave-one-out results on readings that did arrive, for one channel. NaN until there are some."""

    error: float  # mean absolute error, in the channel's unit
    coverage: float  # share of readings inside their interval
    skill: float  # 1 − error / the error of carrying the last reading forward
    slots: float = 0.0  # how many recent slots these rest on


@dataclass(frozen=True)
class Health:
    watermark: int | None  # event time in milliseconds
    open_slots: int
    last_seen: Ints  # by station: the start of its last slot with a reading, in milliseconds, or −1
    owned: Mask  # the stations that this task publishes
    audit: dict[str, Audit]
    drifts: int  # sensors found drifting since the model began
    # In milliseconds after a slot's end:
    lateness: Floats  # by station, when it has usually delivered, or NaN
    wait: int | None  # when the slot is overdue by the stations' habits
    max_wait: int = 0  # in milliseconds: the most that a half-reported slot waits
    deadline: int | None = None  # the earliest of an open slot, by the broker's clock
