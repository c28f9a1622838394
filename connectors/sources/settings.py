"""One of a network's `sources` in the config."""

import re
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Literal
from urllib.parse import SplitResult, urlsplit

from connectors.messages.settings import MessageSettings
from connectors.sources.topics import TopicPattern
from operators.basics.errors import InputError
from operators.basics.times import DAY, SECOND, check_duration, parse_duration

FormatName = Literal["airfill", "airgradient", "esphome", "purpleair", "sensor-community", "tasmota", "things-stack"]

_OWN_KEYS = {
    "mqtt": ("topic", "client_id", "username", "password_env", "password_file", "cert_file", "key_file"),
    "poll": ("headers", "headers_env", "headers_file"),
}
_SCHEMES = {"mqtt": ("mqtt", "mqtts"), "poll": ("http", "https")}


@dataclass(frozen=True, kw_only=True)
class SourceSettings:
    mqtt: str | None = None  # a broker's URL
    poll: str | None = None  # a URL that answers in JSON
    post: str | None = None  # the last part of a route that takes posts
    name: str | None = None  # in metrics, logs and dead letters
    format: FormatName | None = None
    station: str | None = None  # of all its messages
    topic: str | None = None
    client_id: str | None = None
    username: str | None = None
    password_env: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    every: str = "5m"
    timeout: str = "30s"
    headers: dict[str, str] = field(default_factory=dict)
    headers_env: dict[str, str] = field(default_factory=dict)
    headers_file: dict[str, Path] = field(default_factory=dict)
    messages: MessageSettings | None = None  # its own mapping, or what differs from its format

    def __post_init__(self) -> None:
        if sum(map(bool, (self.mqtt, self.poll, self.post))) != 1:
            raise InputError("a source needs one of mqtt, poll and post")
        given = {each.name for each in fields(self) if getattr(self, each.name)}
        for kind, keys in _OWN_KEYS.items():
            if kind not in given and (stray := given.intersection(keys)):
                raise InputError(f"{min(stray)} is only for a source with {kind}")
        for key in ("every", "timeout"):
            check_duration(key, getattr(self, key))
            if not SECOND <= parse_duration(getattr(self, key)) <= 31 * DAY:
                raise InputError(f"{key} must be from 1s to 31d")
        if self.post and not re.fullmatch(r"[A-Za-z0-9_-]{1,100}", self.post):
            raise InputError('post is the last part of a route, such as "lora": use letters, digits, "_" and "-"')
        if not self.post:
            self._check_url()
        if self.mqtt:
            self._check_mqtt()
        for header in (*self.headers, *self.headers_env, *self.headers_file):
            if not re.fullmatch(r"[A-Za-z0-9_-]+", header):
                raise InputError(f"{header!r} is not the name of a header")

    @property
    def url(self) -> SplitResult:
        return urlsplit(self.mqtt or self.poll or "")

    @property
    def is_encrypted(self) -> bool:
        return self.url.scheme in ("mqtts", "https")

    @property
    def label(self) -> str:
        """Without a URL's query, which may hold a key."""
        if self.post:
            return f"post/{self.name or self.post}"
        return self.name or self.url.netloc + (f"/{self.topic}" if self.mqtt else self.url.path)

    def _check_url(self) -> None:
        key = "mqtt" if self.mqtt else "poll"
        plain, encrypted = _SCHEMES[key]
        try:
            usable = self.url.scheme in (plain, encrypted) and self.url.hostname and self.url.port != 0
        except ValueError:
            usable = False
        if not usable or not re.fullmatch(r"[!-~]+", self.mqtt or self.poll or ""):
            raise InputError(f"{key} must be a URL that begins with {plain}:// or {encrypted}://, in ASCII, unspaced")
        if "@" in self.url.netloc:
            keys = "username, and password_file or password_env" if self.mqtt else "headers_file or headers_env"
            raise InputError(f"{key} must not hold a login: give {keys}")
        if (self.ca_file or self.cert_file) and not self.is_encrypted:
            raise InputError(f"certificates need a URL that begins with {encrypted}://")

    def _check_mqtt(self) -> None:
        if not self.topic:
            raise InputError('mqtt needs a topic, such as "airgradient/readings/{station}"')
        levels = TopicPattern(self.topic).levels
        if self.format in ("esphome", "tasmota") and "{station}" not in levels and not self.station:
            raise InputError(f"{self.format} messages name no station: put {{station}} in the topic, or give station")
        if self.format == "esphome" and "{channel}" not in levels:
            raise InputError('esphome messages name no channel: use a topic like "{station}/sensor/{channel}/state"')
        if self.password_env and self.password_file:
            raise InputError("give password_file or password_env, not both")
        if (self.password_env or self.password_file) and not self.username:
            raise InputError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs cert_file")


def check_distinct(sources: tuple[SourceSettings, ...]) -> None:
    """Two subscriptions to one topic would make two readings of each message."""
    for what, names in (
        ("take the same messages", [(each.mqtt, each.topic, each.post) for each in sources if not each.poll]),
        ("have the same client_id", [(each.mqtt, each.client_id) for each in sources if each.client_id]),
        ("go by the same name: give each a name of its own", [each.label for each in sources]),
    ):
        if len(set(names)) < len(names):
            raise InputError(f"two sources {what}")
