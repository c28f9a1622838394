"""State as plain data, so that it can be stored without pickle."""

import copy
from typing import Any, ClassVar

# Nested dicts (text keys) and lists whose leaves are numpy arrays, numbers, text, booleans or None.
State = dict[str, Any]


class Stateful:
    """An operator whose changing attributes are named in `STATE`; the rest follows from its arguments.

    A restored operator goes on exactly as the original would, bit for bit. A state shares no memory
    with the operator, so it can be kept and restored many times.
    """

    STATE: ClassVar[tuple[str, ...]] = ()

    def state(self) -> State:
        parts = {name: getattr(self, name) for name in self.STATE}
        return {
            name: part.state() if isinstance(part, Stateful) else copy.deepcopy(part) for name, part in parts.items()
        }

    def restore(self, state: State) -> None:
        for name in self.STATE:
            part = getattr(self, name)
            if isinstance(part, Stateful):
                part.restore(state[name])
            else:
                setattr(self, name, copy.deepcopy(state[name]))
