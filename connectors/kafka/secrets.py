"""The secrets of a login to Kafka."""

from pathlib import Path

from connectors import secrets
from connectors.kafka.errors import BadSecret
from connectors.kafka.settings import SaslSettings
from operators.basics.errors import InputError


def sasl_password(sasl: SaslSettings) -> str:
    return sasl.password or read_secret("[kafka.sasl] password", sasl.password_env, sasl.password_file)


def read_secret(key: str, variable: str | None, file: Path | None) -> str:
    """As `connectors.secrets.read_secret`, with an error that a running worker retries."""
    try:
        return secrets.read_secret(key, variable, file)
    except InputError as error:
        raise BadSecret(str(error)) from None
