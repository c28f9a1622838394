"""The log that a worker reads from and commits to, whether that is Kafka or one file."""
