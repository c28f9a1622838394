"""Filled frames as files."""
