"""The `[http]` table of the config."""

from dataclasses import dataclass
from pathlib import Path

from connectors.messages.settings import MAX_BYTES
from connectors.monitoring.settings import parse_address
from operators.basics.errors import InputError


@dataclass(frozen=True, kw_only=True)
class HttpSettings:
    listen: str = "127.0.0.1:8080"
    write_token_file: Path | None = None
    write_token_env: str | None = None
    history: Path | None = None  # by default beside the store or, on Kafka, a temporary file
    max_post_bytes: int = 262_144
    max_posts_per_second: int = 2000  # of all senders together
    cors_origins: tuple[str, ...] = ()  # the pages that may read the API from a browser; "*" is any

    def __post_init__(self) -> None:
        self.address()
        if not 1 <= self.max_post_bytes <= MAX_BYTES:
            raise InputError(f"max_post_bytes must be from 1 to {MAX_BYTES:,}")
        if self.max_posts_per_second < 1:
            raise InputError("max_posts_per_second must be at least 1")
        if self.write_token_file and self.write_token_env:
            raise InputError("give write_token_file or write_token_env, not both")

    def address(self) -> tuple[str, int]:
        return parse_address(self.listen, 8080)
