"""The worker against a real broker. Each module is one command, and starts its own broker."""
