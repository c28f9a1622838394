"""Kafka: connections, topics, readings in, transactions out, checkpoints, and the placing of tasks."""
