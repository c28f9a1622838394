"""What the worker shows of itself over HTTP: metrics, probes and the live page."""
