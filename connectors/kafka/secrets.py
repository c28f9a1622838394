"""Secrets from the environment or a file. No error quotes one."""

import os
from pathlib import Path

from connectors.kafka.errors import BadSecret
from connectors.kafka.settings import SaslSettings


def sasl_password(sasl: SaslSettings) -> str:
    return sasl.password or read_secret("[kafka.sasl] password", sasl.password_env, sasl.password_file)


def read_secret(key: str, variable: str | None, file: Path | None) -> str:
    # The variable's name is not quoted: a common slip is to write the password in its place.
    if variable and not os.environ.get(variable):
        raise BadSecret(f"{key}_env names an environment variable that is not set, or is empty: set it")
    try:
        return file.read_text("utf-8-sig").rstrip("\r\n") if file else os.environ.get(variable or "", "")
    except OSError as error:
        raise BadSecret(f"{key}_file: cannot read {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise BadSecret(f"{key}_file: {file} is not UTF-8 text") from None
