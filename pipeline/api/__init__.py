"""The chain for Python programs. Import its classes from `pipeline`."""
