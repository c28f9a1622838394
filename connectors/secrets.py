"""Secrets from the environment or a file. No error quotes one."""

import os
from pathlib import Path

from operators.basics.errors import InputError


def read_secret(key: str, variable: str | None, file: Path | None) -> str:
    """`key` names the setting without its `_env` or `_file`. If neither is given, the secret is empty."""
    # The variable's name is not quoted: a common slip is to write the password in its place.
    if variable and not os.environ.get(variable):
        raise InputError(f"{key}_env names an environment variable that is not set, or is empty: set it")
    try:
        return file.read_text("utf-8-sig").rstrip("\r\n") if file else os.environ.get(variable or "", "")
    except OSError as error:
        raise InputError(f"{key}_file: cannot read {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{key}_file: {file} is not UTF-8 text") from None
