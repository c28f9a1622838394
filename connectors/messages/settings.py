"""Where a message keeps its fields: the `messages` table of a network's config."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MessageSettings:
    max_bytes: int = 262_144
