"""The config's sources, joined to the log while a worker runs."""

from pipeline.sources.running import open_sources

__all__ = ["open_sources"]
