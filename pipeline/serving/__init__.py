"""What a worker offers beside its log: the HTTP API, and a live page that outlasts a restart."""
