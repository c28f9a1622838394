"""State as plain data, so that it can be stored without pickle."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from operators.basics.arrays import Floats

# Nested dicts (text keys) and lists whose leaves are numpy arrays, numbers, text, booleans or None.
State = dict[str, Any]


class Stateful:
    """An operator whose changing attributes are listed in `STORED`; the rest follows from its arguments.

    `STORED` maps each name in the checkpoint format to the attribute that holds it. The names are for ever, and the
    attributes can be renamed freely. A name that an older checkpoint lacks keeps its value from the constructor.

    A restored operator goes on exactly as the original would, bit for bit. A state shares only `read_only` arrays
    with the operator, so it can be kept and restored many times.
    """

    STORED: ClassVar[Mapping[str, str]] = {}

    def state(self) -> State:
        parts = {name: getattr(self, attribute) for name, attribute in self.STORED.items()}
        return {name: part.state() if isinstance(part, Stateful) else _copied(part) for name, part in parts.items()}

    def restore(self, state: State) -> None:
        for name, attribute in self.STORED.items():
            if name not in state:
                continue
            part = getattr(self, attribute)
            if isinstance(part, Stateful):
                if state[name] is not None:  # else the part was switched off then, and starts afresh
                    part.restore(state[name])
            else:
                setattr(self, attribute, _copied(state[name]))


def read_only(array: Floats) -> Floats:
    """An array that will never change, so that states can share it. One that is so already is not copied."""
    if not _is_read_only(array):
        array = array.copy()
        array.flags.writeable = False
    return array


def _is_read_only(array: Floats) -> bool:
    return array.base is None and not array.flags.writeable


def _copied(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        return part if _is_read_only(part) else part.copy(order="K")
    return copy.deepcopy(part)


def stored(*same: str, **renamed: str) -> Mapping[str, str]:
    """Stored names, and their attributes where those are called something else.

    >>> stored("mean", doubt="missing_covariance")
    {'mean': 'mean', 'doubt': 'missing_covariance'}
    """
    return {name: name for name in same} | renamed
