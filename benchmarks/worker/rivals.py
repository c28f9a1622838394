"""What the worker's rate is held against. Prints the wall and CPU seconds from the first message to the last.

    python rivals.py bare|quix SERVERS TOPIC MESSAGES

It imports nothing from airfill, so that Quix Streams can live in an environment of its own.
"""

import sys
import tempfile
import time
from datetime import datetime, timedelta


class Stopwatch:
    def __init__(self, messages):
        self.left, self._began = messages, None

    def count(self, messages):
        self._began = self._began or (time.perf_counter(), time.process_time())
        self.left -= messages
        if not self.left:
            print(time.perf_counter() - self._began[0], time.process_time() - self._began[1])


def bare(servers, topic, watch):
    """kafka-python consuming, and doing nothing with the messages."""
    from kafka import KafkaConsumer

    options = {"auto_offset_reset": "earliest", "isolation_level": "read_committed", "metrics_enabled": False}
    with KafkaConsumer(topic, bootstrap_servers=servers, max_poll_records=5000, **options) as consumer:
        while watch.left:
            for records in consumer.poll(100).values():
                watch.count(len(records))


def quix(servers, topic, watch):
    """Quix Streams computing each station's hourly means, with its default, at-least-once delivery."""
    from quixstreams import Application
    from quixstreams.dataframe.windows import Mean

    def event_time(value, *_):
        return round(datetime.fromisoformat(value["time"]).timestamp() * 1000)

    def values_of(message):
        watch.count(1)
        if not watch.left:
            app.stop()
        return message["values"]

    with tempfile.TemporaryDirectory() as state:
        group = f"quix-{time.time_ns()}"
        app = Application(
            servers, consumer_group=group, auto_offset_reset="earliest", state_dir=state, loglevel="ERROR"
        )
        readings = app.dataframe(app.topic(topic, timestamp_extractor=event_time)).apply(values_of)
        means = {channel: Mean(channel) for channel in ("pm25", "pm10", "no2")}
        hours = readings.tumbling_window(timedelta(hours=1), grace_ms=timedelta(minutes=5)).agg(**means).final()
        hours.to_topic(app.topic(f"{group}.means"))
        app.run()


if __name__ == "__main__":
    rival, servers, topic, messages = sys.argv[1:]
    {"bare": bare, "quix": quix}[rival](servers, topic, Stopwatch(int(messages)))
