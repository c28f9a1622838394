"""The client's many errors as the few that a worker tells apart."""

from collections.abc import Iterator
from contextlib import contextmanager

from kafka import errors

from connectors.log.errors import Fenced, LoginFailed, Refused, Unavailable
from operators.basics.errors import AirfillError, InputError


class BadSecret(LoginFailed, InputError):
    """A password, token, key or certificate cannot be read."""


class LoginRefused(LoginFailed, Refused):
    """A broker or token server does not accept the client, or the client does not accept it."""


_NEEDS = "airfill needs Apache Kafka 2.5 or later, or a service with transactions (see docs/deploy.md)"
_MENDS: dict[type[Exception], str] = {
    errors.AuthorizationError: "grant the permissions listed in docs/security.md",
    errors.InvalidSessionTimeoutError: "set [kafka] session_timeout within the broker's group.min.session.timeout.ms "
    "and group.max.session.timeout.ms",
    errors.InvalidTransactionTimeoutError: "set [kafka] transaction_timeout within the broker's "
    "transaction.max.timeout.ms",
    errors.InconsistentGroupProtocolError: "other programs use this group: set another [kafka] group",
    errors.MessageSizeTooLargeError: "lower tile_stations, or raise the topic's max.message.bytes",
    errors.UnsupportedVersionError: _NEEDS,
    errors.IncompatibleBrokerVersion: _NEEDS,
}


@contextmanager
def explained(action: str) -> Iterator[None]:
    """Turns the client's errors into ours. `action` completes "could not ..."."""
    try:
        yield
    except errors.KafkaError as error:
        raise _translate(error, action) from error


def _translate(error: Exception, action: str) -> AirfillError:
    # A producer in an error state reports the first error inside its own.
    cause = next((part for part in error.args if isinstance(part, errors.KafkaError)), error)
    message = f"could not {action}: {cause}"
    if "ProducerFenced" in message or "InvalidProducerEpoch" in message:
        return Fenced(f"could not {action}: fenced by a newer owner of the task, or by the transaction's time limit")
    mend = next((mend for kind, mend in _MENDS.items() if isinstance(cause, kind)), None)
    return Refused(f"{message}: {mend}") if mend else Unavailable(message)
