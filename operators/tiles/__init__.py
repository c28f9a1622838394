"""A network as independent tiles, each of which turns observed slots into frames and their revisions."""
