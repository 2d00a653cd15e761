"""Logs as one JSON object to a line, on standard error."""

import datetime
import json
import logging
import traceback
import warnings


class Fault(Exception):
    """An exception in a worker, without its text, which may quote the request."""

    def __init__(self, kind: str, frames: list[str]) -> None:
        super().__init__(kind, frames)
        self.kind, self.frames = kind, frames


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.datetime.fromtimestamp(record.created, datetime.UTC)
        line = {
            "time": time.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and (error := record.exc_info[1]):
            # Not the exception's text, which may quote the request.
            line["error"] = error.kind if isinstance(error, Fault) else type(error).__name__
            elsewhere = error.frames if isinstance(error, Fault) else []
            line["traceback"] = traceback.format_tb(error.__traceback__) + elsewhere
        return json.dumps(line)


class _Reticent(_JsonFormatter):
    """Gives where a library's record came from, and not its text, which may quote a request."""

    def format(self, record: logging.LogRecord) -> str:
        place = {"logger": record.name, "file": record.pathname, "line": record.lineno}
        plain = {"msg": "a library logged this", "args": (), "fields": place}
        return super().format(logging.makeLogRecord(record.__dict__ | plain))


def _log_warning(
    message: object, category: type[Warning], filename: str, lineno: int, *_: object
) -> None:
    place = {"category": category.__name__, "file": filename, "line": lineno}
    logging.getLogger("orbitrim").warning("a library warned", extra={"fields": place})


def log_as_json(*names: str) -> None:
    """Write JSON for these loggers, for any that has no handler, and for Python's warnings."""
    for logger in map(logging.getLogger, names):
        if not logger.handlers:
            handler = logging.StreamHandler()
            handler.setFormatter(_JsonFormatter())
            logger.addHandler(handler)
            logger.setLevel(logging.INFO)
            logger.propagate = False
    if logging.lastResort is not None:
        logging.lastResort.setFormatter(_Reticent())
    warnings.showwarning = _log_warning  # type: ignore[assignment]
