"""TLS and SASL settings as the client's options. Secrets are read here, and go nowhere else."""

import os
import ssl
from pathlib import Path
from typing import Any

from connectors.kafka.settings import KafkaSettings, TlsSettings
from operators.errors import InputError

_PROTOCOLS = {
    (False, False): "PLAINTEXT",
    (True, False): "SSL",
    (False, True): "SASL_PLAINTEXT",
    (True, True): "SASL_SSL",
}


def security_options(settings: KafkaSettings) -> dict[str, Any]:
    options: dict[str, Any] = {"security_protocol": _PROTOCOLS[settings.tls is not None, settings.sasl is not None]}
    if settings.tls:
        options["ssl_context"] = _context(settings.tls)
    if sasl := settings.sasl:
        password = sasl.password or _secret("[kafka.sasl] password", sasl.password_env, sasl.password_file)
        options |= {
            "sasl_mechanism": sasl.mechanism,
            "sasl_plain_username": sasl.username,
            "sasl_plain_password": password,
        }
    return options


def _secret(key: str, variable: str | None, file: Path | None) -> str:
    # The variable's name is not quoted: a common slip is to write the password in its place.
    if variable and not os.environ.get(variable):
        raise InputError(f"{key}_env names an environment variable that is not set, or is empty: set it")
    try:
        return file.read_text("utf-8-sig").rstrip("\r\n") if file else os.environ.get(variable or "", "")
    except OSError as error:
        raise InputError(f"{key}_file: cannot read {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{key}_file: {file} is not UTF-8 text") from None


def _context(tls: TlsSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except OSError as error:
        raise InputError(f"[kafka.tls] ca_file: cannot read PEM certificates from {tls.ca_file}: {error}") from None
    if not tls.verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if tls.cert_file:
        password = _secret("[kafka.tls] key_password", tls.key_password_env, tls.key_password_file)
        try:
            context.load_cert_chain(tls.cert_file, tls.key_file, password)
        except OSError as error:
            raise InputError(
                f"[kafka.tls] cannot load {tls.cert_file} with the key in {tls.key_file or tls.cert_file}: "
                f"both must exist, be PEM and match, and the key's password must be right ({error})"
            ) from None
    return context
