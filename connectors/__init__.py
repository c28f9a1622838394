"""Bytes in and out: Kafka, files, message formats, checkpoints and the monitoring endpoint."""
