"""What is wrong with a topic that someone else has created, and the command that mends it."""

from connectors.kafka.settings import KafkaSettings
from connectors.kafka.topics import alter_command
from connectors.log.topics import Finding, Role, Topic


def review_topic(kafka: KafkaSettings, role: Role, topic: Topic) -> Finding | None:
    if topic.cleanup_policy is None:
        return None
    compacted = "compact" in topic.cleanup_policy

    def mend(problem: str, policy: str) -> str:
        return f"topic {topic.name} {problem}. Run: {alter_command(kafka, topic.name, f'cleanup.policy={policy}')}"

    if role == "readings":
        problem = "is compacted, which deletes all but the newest reading of each key, read or not"
        return Finding(mend(problem, "delete"), loses_data=True) if compacted else None
    if role == "dead_letters":
        problem = "is compacted, which would lose dead letters"
        return Finding(mend(problem, "delete"), loses_data=True, stops_worker=True) if compacted else None
    if role == "state" and topic.expires:
        return Finding(mend("has a retention limit, which can delete the model", "compact"), loses_data=True)
    if not compacted:
        return Finding(mend("is not compacted, so it keeps outdated messages as long as the newest", "compact"))
    return None
