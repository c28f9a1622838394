"""What every kind of source has: a translator for its messages, the way into the log, and its metrics."""

import ssl
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from connectors.log.edges import Arrival
from connectors.monitoring.sources import SourceMonitor
from connectors.sources.settings import SourceSettings
from connectors.sources.translator import Translator
from connectors.sources.writer import Writer
from operators.basics.errors import AirfillError, InputError


@dataclass(frozen=True)
class Inlet:
    translator: Translator
    writer: Writer
    monitor: SourceMonitor

    def store(self, arrivals: Sequence[Arrival], stopping: threading.Event) -> bool:
        """Tries until they are in the log, which takes a repeat for what it is. False if the worker stops first."""
        while arrivals:
            try:
                self.writer.submit(arrivals).result()
                self.monitor.working()
                break
            except AirfillError as error:
                self.monitor.failed(str(error))
                if stopping.wait(0.5):
                    return False
        return True


def tls_context(settings: SourceSettings) -> ssl.SSLContext:
    """The certificate and the host's name are always verified."""
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            key = "cert_file and key_file"
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")  # never asks at the terminal
    except OSError as error:
        raise InputError(f"{key} must be readable, unencrypted PEM: {error.strerror}") from None
    return context
