"""Readings and frames as JSON messages."""
