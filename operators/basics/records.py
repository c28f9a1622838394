"""Small dataclasses in an operator's state, stored under names of their own."""

from typing import Self

from operators.basics.state import State, Stateful


class Record(Stateful):
    """A dataclass whose fields are all in `STORED`, so that it can be built from its state alone."""

    @classmethod
    def restored(cls, state: State) -> Self:
        """A field that an older checkpoint lacks takes its default."""
        record = cls(**{field: None for name, field in cls.STORED.items() if name in state})
        record.restore(state)
        return record
