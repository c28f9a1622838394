"""Whether topics are still the ones that a task began with. The client goes by name, and reads on in a new one."""

import time
from collections.abc import Collection
from typing import Any

from kafka import errors

from connectors.kafka.errors import explained
from connectors.kafka.topics import topic_id
from connectors.log.topics import Topic

_ANSWER_MS = 1000
_CONFIRM_SECONDS = 1.0  # one broker may be a moment behind the others


def replaced_topics(admin: Any, topics: Collection[Topic], patience_seconds: float = 0) -> list[Topic]:
    """Those that have been deleted, whether or not they have been created again."""
    suspects = _look(admin, topics, patience_seconds)
    if suspects:
        time.sleep(_CONFIRM_SECONDS)
    return suspects and _look(admin, topics, patience_seconds)


def _look(admin: Any, topics: Collection[Topic], patience_seconds: float) -> list[Topic]:
    manager, by_name = admin._manager, {topic.name: topic for topic in topics}

    async def ask() -> Any:
        """`describe_topics` would wait half a minute for a frozen broker."""
        return await manager.wait_for(manager.call_soon(admin._get_cluster_metadata, list(by_name)), wait_ms)

    deadline, wait_ms = time.monotonic() + patience_seconds, _ANSWER_MS
    with explained("look up the task's topics"):
        while True:
            try:
                return [by_name[each["name"]] for each in manager.run(ask)["topics"] if _differs(each, by_name)]
            except errors.KafkaError:
                if time.monotonic() >= deadline:
                    raise
                time.sleep(0.1)
                wait_ms = min(2 * wait_ms, 8 * _ANSWER_MS)


def _differs(found: Any, by_name: dict[str, Topic]) -> bool:
    error = errors.for_code(found["error_code"])
    if error is errors.NoError:
        return topic_id(found) != by_name[found["name"]].id
    return error is errors.UnknownTopicOrPartitionError
