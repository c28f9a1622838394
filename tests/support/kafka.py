"""A real broker, and the few things that tests do with its topics."""

import time
import uuid
from contextlib import closing

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import ConfigResource
from kafka.errors import KafkaError
from kafka.protocol.admin.client_quotas import AlterClientQuotasRequest

from tests.support.tools import require
from tools.broker import Cluster


def unique(prefix="net"):
    """A name for a network, group or topic that no other test on the same broker uses."""
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def wait_until(condition, what, seconds=90):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s for {what() if callable(what) else what}"
        time.sleep(0.1)
    return value


def read_to_the_end(consumer):
    ends, records = consumer.end_offsets(consumer.assignment()), []
    while any(consumer.position(partition) < end for partition, end in ends.items()):
        records += [record for batch in consumer.poll(100, 10_000).values() for record in batch]
    return records


class Broker(Cluster):
    """`with Broker() as broker:` runs Apache Kafka on `broker.address`."""

    def start(self):
        require("java")
        require("mvn")
        super().start()

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def is_in_sync(self):
        """Whether every partition has all its replicas in step."""
        try:
            with self.admin() as admin:
                partitions = [partition for topic in admin.describe_topics() for partition in topic["partitions"]]
        except KafkaError:
            return False
        return all(each["leader_id"] >= 0 and len(each["isr_nodes"]) == len(self.ports) for each in partitions)

    def create_topic(self, topic, partitions=1, configs=None):
        with self.admin() as admin:
            admin.create_topics({topic: {"num_partitions": partitions, "configs": configs or {}}})
            admin.wait_for_topics([topic], timeout_ms=60_000)

    def delete_topic(self, topic):
        with self.admin() as admin:
            admin.delete_topics([topic])
            wait_until(lambda: topic not in admin.list_topics(), "the deletion")

    def configs(self, topic):
        """The topic's own settings."""
        with self.admin() as admin:
            described = admin.describe_configs([ConfigResource("TOPIC", topic)], config_filter="all")["topic"][topic]
        return {key: each["value"] for key, each in described.items() if "TOPIC" in each["config_source"]}

    def set_quota(self, client_id, bytes_a_second):
        """What clients of this name may produce."""
        entry = AlterClientQuotasRequest.EntryData
        entity = entry.EntityData(entity_type="client-id", entity_name=client_id)
        change = entry.OpData(key="producer_byte_rate", value=float(bytes_a_second), remove=False)
        request = AlterClientQuotasRequest(entries=[entry(entity=[entity], ops=[change])], validate_only=False)
        with self.admin() as admin:
            (result,) = admin._manager.run(admin._manager.send, request).entries
        assert result.error_code == 0, result

    def produce(self, topic, messages, partition=None, **options):
        """Sends (key, value) pairs, and waits until the broker has them."""
        options = {"linger_ms": 20, "max_request_size": 2**26, "metrics_enabled": False, **options}
        with KafkaProducer(bootstrap_servers=self.address, **options) as producer:
            sent = [producer.send(topic, value, key, partition=partition) for key, value in messages]
            producer.flush()
            for future in sent:
                future.get()

    def consumer(self, topic, isolation_level="read_committed"):
        """A stock consumer at the start of every partition. It waits for the topic to exist."""
        consumer = KafkaConsumer(
            bootstrap_servers=self.address,
            isolation_level=isolation_level,
            auto_offset_reset="earliest",
            fetch_max_wait_ms=100,
            reconnect_backoff_max_ms=500,
            metrics_enabled=False,
        )
        consumer._cluster.config["allow_auto_create_topics"] = False  # or it would make the topic before the worker
        partitions = wait_until(lambda: consumer.partitions_for_topic(topic), f"topic {topic}")
        consumer.assign([TopicPartition(topic, partition) for partition in partitions])
        return consumer

    def read(self, topic, isolation_level="read_committed"):
        """The records that the topic holds now."""
        with self.consumer(topic, isolation_level) as consumer:
            return read_to_the_end(consumer)
