"""The HTTP API: its server, and the history of frames that it answers from."""
