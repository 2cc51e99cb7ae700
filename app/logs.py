"""Writes logs to stderr, one record a line. Whatever is passed as `extra` becomes a field."""

import json
import logging
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

from app.settings import Settings

_NOT_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_labels: ContextVar[Mapping[str, object]] = ContextVar("labels", default=MappingProxyType({}))


def configure_logs(settings: Settings) -> None:
    """Send this process's logs to stderr, in the format and at the level of the settings.

    Libraries log only warnings and errors, because their details include addresses with tokens.
    """
    chosen = settings.log_format
    as_text = sys.stderr.isatty() if chosen == "auto" else chosen == "text"
    handler = logging.StreamHandler()
    handler.setFormatter(TextFormatter() if as_text else JsonFormatter())
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    logging.basicConfig(level=max(level, logging.WARNING), handlers=[handler], force=True)
    logging.getLogger("app").setLevel(level)
    # It warns of every attempt to reconnect, and we already say that the database is away.
    logging.getLogger("psycopg.pool").setLevel(logging.ERROR)
    logging.captureWarnings(True)
    # FastAPI hides this one with `catch_warnings`, which numba's thread can undo as it compiles.
    warnings.filterwarnings("ignore", "The '.*' attribute with value .* was provided to the `Field")


@contextmanager
def labelled(**labels: object) -> Iterator[None]:
    """Add fields to every record of this request or job, whichever thread writes it."""
    token = _labels.set(labels)
    try:
        yield
    finally:
        _labels.reset(token)


class JsonFormatter(logging.Formatter):
    """Formats a record as one line of JSON, for a log collector."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": _time(record).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "pid": record.process,
            **_fields(record),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class TextFormatter(logging.Formatter):
    """Formats a record as one line of text, for a terminal."""

    def format(self, record: logging.LogRecord) -> str:
        fields = " ".join(f"{name}={value}" for name, value in _fields(record).items())
        line = f"{_time(record):%H:%M:%S} {record.levelname:7} {record.getMessage()}  {fields}"
        line = "".join(letter if letter.isprintable() else " " for letter in line).rstrip()
        return f"{line}\n{self.formatException(record.exc_info)}" if record.exc_info else line


def _time(record: logging.LogRecord) -> datetime:
    return datetime.fromtimestamp(record.created, UTC)


def _fields(record: logging.LogRecord) -> dict[str, object]:
    """Return the record's `extra` values, and the labels of the present request or job."""
    extra = {name: value for name, value in vars(record).items() if name not in _NOT_FIELDS}
    return {**extra, **_labels.get()}
