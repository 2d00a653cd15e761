"""Every way in which a request can fail, with its stable code, HTTP status and exit status."""

import contextlib
from collections.abc import Iterator


class Refusal(Exception):
    """`cause` says what is wrong and how to fix it; `field` says where, if it is one place."""

    code = "internal_error"
    title = "Internal error"
    http_status = 500
    exit_status = 3

    def __init__(self, cause: str, field: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.field = cause, field

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause

    def problem(self) -> dict[str, object]:
        """As RFC 9457 lays it out."""
        return {
            "type": f"urn:orbitrim:problem:{self.code}",
            "title": self.title,
            "status": self.http_status,
            "code": self.code,
            "detail": str(self),
            "field": self.field,
        }


class InvalidRequest(Refusal):
    code, title, http_status, exit_status = "invalid_request", "Invalid request", 422, 2


class TooLarge(Refusal):
    code, title, http_status, exit_status = "too_large", "Request too large", 413, 2


class NoPlanExists(Refusal):
    code, title, http_status = "unreachable", "Target out of reach", 422


class WindowClosed(Refusal):
    code, title, http_status = "window_closed", "No time to plan", 422


class BudgetExhausted(Refusal):
    code, title, http_status = "budget_exhausted", "No plan found in time", 504


class NoPlanFound(BudgetExhausted):
    """The search ended with time to spare. To a client it is the same: a plan may still exist."""

    title = "No plan found"


class Unauthorized(Refusal):
    code, title, http_status = "unauthorized", "Key needed", 401


class Busy(Refusal):
    code, title, http_status = "busy", "Service busy", 503

    def __init__(self, cause: str, retry_after_s: int) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s


class WorkerLost(Busy):
    code, title = "worker_lost", "Worker lost"


class UploadTimedOut(InvalidRequest):
    code, title, http_status = "upload_timeout", "Upload too slow", 408


class NoSuchRoute(Refusal):
    code, title, http_status = "not_found", "No such route", 404


class WrongMethod(Refusal):
    code, title, http_status = "method_not_allowed", "Method not allowed", 405


@contextlib.contextmanager
def blame(field: str) -> Iterator[None]:
    """Attribute to `field` any refusal that does not name one yet."""
    try:
        yield
    except Refusal as refusal:
        refusal.field = refusal.field or field
        raise


def quoted(text: object) -> str:
    """A user's value, short and with its control characters escaped, for use in a message."""
    value = str(text)
    return repr(value if len(value) <= 60 else value[:57] + "...")
