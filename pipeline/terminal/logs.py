"""The worker's log, on stderr: one line for each event, as text or JSON."""

import json
import logging

from connectors.monitoring.settings import LoggingSettings
from operators.basics.times import SECOND, format_time
from pipeline.terminal.console import printable


def configure_logging(settings: LoggingSettings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter() if settings.format == "json" else _TextFormatter())
    logging.basicConfig(level=settings.level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)


def _time_of(record: logging.LogRecord) -> str:
    whole, milliseconds = divmod(int(record.created * SECOND), SECOND)
    return f"{format_time(whole * SECOND).removesuffix('Z')}.{milliseconds:03}Z"


class _TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = f"{_time_of(record)} {record.levelname:<7} {record.getMessage()}"
        if record.exc_info:
            text += f"\n{self.formatException(record.exc_info)}"
        # Only an event's first line starts at the margin, so quoted text cannot pose as an event.
        return printable(text).replace("\n", "\n    ")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        event = {
            "time": _time_of(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            event["traceback"] = self.formatException(record.exc_info)
        return json.dumps(event)
