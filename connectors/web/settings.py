"""The `[http]` table of the config."""

from dataclasses import dataclass
from pathlib import Path

from connectors.monitoring.settings import parse_address
from operators.basics.errors import InputError


@dataclass(frozen=True, kw_only=True)
class HttpSettings:
    listen: str = "127.0.0.1:8080"
    write_token_file: Path | None = None
    write_token_env: str | None = None
    history: Path | None = None  # by default beside the store or, on Kafka, a temporary file
    cors_origins: tuple[str, ...] = ()  # the pages that may read the API from a browser; "*" is any

    def __post_init__(self) -> None:
        self.address()
        if self.write_token_file and self.write_token_env:
            raise InputError("give write_token_file or write_token_env, not both")

    def address(self) -> tuple[str, int]:
        return parse_address(self.listen, 8080)
