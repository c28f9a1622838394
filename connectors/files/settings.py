"""What a file may leave unsaid: the `files` table of a network's config."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileSettings:
    timezone: str | None = None
