"""The Kafka worker: a supervisor that holds the group membership, and a thread for each task."""
