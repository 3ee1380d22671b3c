"""One JSON object a line, on standard output. No request body ever reaches a log."""

from __future__ import annotations

import logging
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import orjson


def log(event: str, level: str = "info", **fields: Any) -> None:
    """Write one event now."""
    write(event, level, time.time(), fields)
    flush()


def write(event: str, level: str, time_s: float, fields: dict[str, Any]) -> None:
    """Buffer one event. This bypasses `logging`, whose overhead is a tenth of a request."""
    entry = {"time": datetime.fromtimestamp(time_s, UTC), "level": level, "event": event, **fields}
    with suppress(OSError, ValueError):  # a full disk or a closed pipe must not stop the service
        sys.stdout.buffer.write(orjson.dumps(entry, option=orjson.OPT_APPEND_NEWLINE))


def flush() -> None:
    with suppress(OSError, ValueError):
        sys.stdout.buffer.flush()


class JsonHandler(logging.Handler):
    """Gives the messages of uvicorn and other libraries the same form."""

    def emit(self, record: logging.LogRecord) -> None:
        log(self.format(record).encode(errors="replace").decode(), record.levelname.lower())


LOGGING_CONFIG = {
    "version": 1,
    "disable_existing_loggers": False,
    "handlers": {"json": {"()": JsonHandler}},
    "root": {"handlers": ["json"], "level": "WARNING"},
    "loggers": {"uvicorn": {"level": "INFO"}},
}
