"""How to reach Kafka: the `[kafka]` table of the config."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KafkaSettings:
    bootstrap_servers: str | tuple[str, ...] = "127.0.0.1:9092"
