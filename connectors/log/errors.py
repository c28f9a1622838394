"""The few failures of a log that a worker tells apart."""

from operators.basics.errors import AirfillError


class Unavailable(AirfillError):
    """The log did not do it this time. Another try, with new connections, may work."""


class Fenced(Unavailable):
    """Another process has taken over the right to commit."""


class Refused(AirfillError):
    """The log will not do it until someone changes a permission, a secret or a setting."""


class LoginFailed(AirfillError):
    """At the start this is a mistake. Later it is likely a secret in the middle of its renewal, and passes."""


class OffsetsLost(AirfillError):
    """The topic no longer holds the next message that the task must read."""
