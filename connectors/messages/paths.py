"""Paths into a JSON document, such as `location.id`, `results[].value` or `data[0]."pm2.5"`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from operators.basics.errors import InputError

KEY = "$key"
# What a source knows beside a message. These take the place of the key.
STATION, CHANNEL, ARRIVAL = "$station", "$channel", "$arrival"

_NAME = r'"[^"]*"|[^.\[\]"]+'
_INDEX = r"\[\d{0,6}\]"
_PATH = re.compile(rf"(?:{_NAME}|{_INDEX})(?:\.(?:{_NAME})|{_INDEX})*")

Steps = tuple[str | int, ...]


@dataclass(frozen=True)
class FieldPath:
    text: str
    in_key: bool
    arrays: tuple[Steps, ...]  # the way to each `[]`, from the one before
    steps: Steps  # from the last `[]` on

    @classmethod
    def parse(cls, text: str) -> FieldPath:
        if text in (STATION, CHANNEL, ARRIVAL):
            return cls(text, True, (), (text,))
        if text != "." and not _PATH.fullmatch(text):
            raise InputError(f'{text!r} is not a path: write it like "location.id", "results[].value" or "{KEY}"')
        parts = re.findall(f"{_NAME}|{_INDEX}", text)
        in_key = parts[:1] == [KEY]
        legs: list[Steps] = [()]
        for part in parts[in_key:]:
            if part == "[]":
                legs.append(())
            else:
                legs[-1] += (int(part[1:-1]) if part[0] == "[" else part.strip('"'),)
        if len(legs) > 1 and in_key:
            raise InputError(f"{text!r}: a path into the key cannot hold []")
        if legs[:-1] and not legs[0]:
            del legs[0]  # a message that is an array is taken item by item in any case
        return cls(text, in_key, tuple(legs[:-1]), legs[-1])


def deepest_arrays(paths: Iterable[FieldPath]) -> tuple[Steps, ...]:
    """The arrays to walk. Those of all paths must lie inside one another, or their items would not pair up."""
    deepest, *others = sorted(paths, key=lambda path: -len(path.arrays))
    for path in others:
        if path.arrays != deepest.arrays[: len(path.arrays)]:
            raise InputError(f"{path.text!r} and {deepest.text!r} go through different arrays: use one array")
    return deepest.arrays


def follow(node: Any, steps: Sequence[str | int]) -> Any:
    """What lies at the end of `steps`, or None."""
    for step in steps:
        if isinstance(step, str):
            node = node.get(step) if isinstance(node, dict) else None
        else:
            node = node[step] if isinstance(node, list) and step < len(node) else None
    return node
