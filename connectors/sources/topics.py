"""MQTT topics that name a station or a channel, such as `{station}/sensor/{channel}/state`."""

import re

from operators.basics.errors import InputError

_WILDCARDS = {"{station}": "(?P<station>[^/]*)", "{channel}": "(?P<channel>[^/]*)", "+": "[^/]*"}


class TopicPattern:
    """
    >>> pattern = TopicPattern("tele/{station}/#")
    >>> pattern.filter, pattern.match("tele/shed/SENSOR"), pattern.match("stat/shed")
    ('tele/+/#', {'station': 'shed'}, None)
    """

    def __init__(self, text: str) -> None:
        self.levels = text.split("/")
        is_open = self.levels[-1] == "#"
        fixed = self.levels[:-1] if is_open else self.levels
        if any(re.search(r"[{}+#\x00]", level) for level in fixed if level not in _WILDCARDS):
            raise InputError(f"topic {text!r}: {{station}}, {{channel}}, + and a final # each stand for a whole level")
        if max(fixed.count("{station}"), fixed.count("{channel}")) > 1:
            raise InputError(f"topic {text!r} may hold {{station}} and {{channel}} once each")
        if text.startswith("$share/"):
            raise InputError("a shared subscription is not needed, as only one worker subscribes: give the topic alone")
        self.filter = "/".join("+" if level in _WILDCARDS else level for level in self.levels)
        rest = "" if not is_open else "(?:/.*)?" if fixed else ".*"
        self._pattern = re.compile("/".join(_WILDCARDS.get(level, re.escape(level)) for level in fixed) + rest, re.S)

    def match(self, topic: str) -> dict[str, str] | None:
        found = self._pattern.fullmatch(topic)
        return found.groupdict() if found else None
