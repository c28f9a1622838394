"""TLS and SASL settings as the client's options."""

import ssl
from typing import Any

from connectors.kafka.errors import BadSecret
from connectors.kafka.oauth import tokens_for
from connectors.kafka.secrets import read_secret, sasl_password
from connectors.kafka.settings import KafkaSettings, TlsSettings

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
        options["sasl_mechanism"] = sasl.mechanism
        if sasl.mechanism == "OAUTHBEARER":
            options["sasl_oauth_token_provider"] = tokens = tokens_for(settings)
            tokens.current()  # here its failure has a reason; inside the client it is only a lost connection
        else:
            options |= {"sasl_plain_username": sasl.username, "sasl_plain_password": sasl_password(sasl)}
    return options


def _context(tls: TlsSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except OSError as error:
        raise BadSecret(f"[kafka.tls] ca_file: cannot read PEM certificates from {tls.ca_file}: {error}") from None
    if not tls.verify:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    if tls.cert_file:
        password = read_secret("[kafka.tls] key_password", tls.key_password_env, tls.key_password_file)
        try:
            context.load_cert_chain(tls.cert_file, tls.key_file, password)
        except OSError as error:
            raise BadSecret(
                f"[kafka.tls] cannot load {tls.cert_file} with the key in {tls.key_file or tls.cert_file}: "
                f"both must exist, be PEM and match, and the key's password must be right ({error})"
            ) from None
    return context
