"""A simulated network with its own topics on a broker: its config, its feed, and what comes out."""

import json
from contextlib import ExitStack
from copy import copy
from dataclasses import replace

import numpy as np
from kafka import KafkaProducer

from operators.basics.times import format_duration, format_time
from operators.evaluation.outages import with_outages
from operators.evaluation.simulation import simulate_city
from tests.support.cli import airfill
from tests.support.kafka import read_to_the_end, unique
from tests.support.kafka_verifier import verify
from tests.support.kafka_worker import Worker, write_stations, write_toml


class Site(ExitStack):
    """Its context's end kills its workers. Unless told otherwise, slots close only by readings, never by the clock."""

    def __init__(self, broker, folder, stations=8, slots=60, partitions=2, city=None, **keys):
        super().__init__()
        city = city or simulate_city(stations=stations, slots=slots, channels=("pm25", "pm10"))
        self.broker, self.folder, self.name, self.partitions = broker, folder, unique(), partitions
        self.network, self.times = replace(city.network, name=self.name), city.times
        self.values = with_outages(city.values.round(1), kind="points", share=0.1)
        self.stations = folder / f"{self.name}.csv"
        write_stations(self.stations, self.network)
        self.kafka = {"bootstrap_servers": broker.address, "group": self.name, "session_timeout": "3s"}
        interval = format_duration(self.network.interval)
        self.keys = {"stations": self.stations, "channels": self.network.channels, "interval": interval}
        self.keys |= {"idle_timeout": "1h", **keys}
        self._tails, self._producer = {}, None
        if partitions:
            broker.create_topic(self.topic("readings"), partitions)

    def topic(self, role):
        return f"{self.name}.{role}"

    def tables(self):
        return {"kafka": self.kafka, f"networks.{self.name}": self.keys}

    def worker(self, tables=None, **options):
        return self.enter_context(Worker(self.folder, self.tables() | (tables or {}), **options))

    def airfill(self, *arguments, **options):
        return airfill(*arguments, "--config", write_toml(self.folder / f"{self.name}.toml", self.tables()), **options)

    def reading(self, slot, row, values=None, minute=None):
        """(partition, key, value) for one station's reading, by default taken a sixth of the way into its slot."""
        given = dict(zip(self.network.channels, self.values[slot, row].tolist(), strict=True))
        values = values or {channel: None if np.isnan(value) else value for channel, value in given.items()}
        offset = self.network.interval // 6 if minute is None else minute * 60_000
        station, time = self.network.stations[row], format_time(self.times[slot] + offset)
        value = json.dumps({"station": station, "time": time, "values": values}).encode()
        return row % self.partitions, station.encode(), value

    def readings(self, slots):
        return [self.reading(slot, row) for slot in slots for row in range(len(self.network.stations))]

    def send(self, messages):
        if self._producer is None:
            options = {"linger_ms": 20, "max_request_size": 2**26, "reconnect_backoff_max_ms": 500}
            self._producer = self.enter_context(KafkaProducer(bootstrap_servers=self.broker.address, **options))
        topic = self.topic("readings")
        sent = [self._producer.send(topic, value, key, partition=partition) for partition, key, value in messages]
        self._producer.flush()
        for future in sent:
            future.get()

    def reconnect(self):
        """Sends with a new producer from now on."""
        self._producer = None

    def feed(self, start, stop):
        """Sends these slots' readings, which close every slot before the last of them at once, and that one soon."""
        self.send(self.readings(range(start, stop)))

    def records(self, role):
        """What a consumer that follows the topic has seen so far."""
        if role not in self._tails:
            consumer = self.enter_context(self.broker.consumer(self.topic(role)))
            self._tails[role] = consumer, read_to_the_end(consumer)  # a first poll may come back empty
        consumer, records = self._tails[role]
        records += [record for batch in consumer.poll(100, 100_000).values() for record in batch]
        return records

    def frames(self, revision=None):
        frames = [json.loads(record.value) for record in self.records("frames")]
        return [frame for frame in frames if revision in (None, frame["revision"])]

    def tiles_published(self, slot):
        ending = format_time(self.times[slot]).encode()
        return len({record.key for record in self.records("frames") if record.key.endswith(ending)})

    def wait_for_slot(self, worker, slot, tiles=1, seconds=90):
        worker.wait_for_log("working")
        worker.wait_until(lambda: self.tiles_published(slot) >= tiles, f"the frames of slot {slot}", seconds)

    def reference(self, last_slot, tiles=1, **keys):
        """Runs one undisturbed worker over the readings topic as it is now. Returns the topic of its frames."""
        twin = copy(self)
        ExitStack.__init__(twin)
        twin.name, twin._tails = unique(), {}
        twin.kafka = self.kafka | {"group": twin.name}
        twin.keys = self.keys | {"readings_topic": self.topic("readings"), **keys}
        with twin:
            twin.wait_for_slot(worker := twin.worker(), last_slot, tiles, seconds=90 + last_slot)
            assert worker.stop() == 0, worker.log
        return twin.topic("frames")

    def verify(self, reference=None):
        return verify(self.broker, self.topic("readings"), self.topic("frames"), self.topic("dead"), reference)
