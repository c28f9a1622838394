"""The mathematics and the stream logic, as pure state machines: no I/O, clock, Kafka or metrics."""
