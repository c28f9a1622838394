"""The errors that reach users as a message instead of a traceback."""


class AirfillError(Exception):
    """A failure with a known cause, such as a broker that refuses. Commands exit with 1."""


class InputError(AirfillError, ValueError):
    """Wrong usage, config or input. The message names the place and the mend. Commands exit with 2."""
