"""Planning on a running service."""

import contextlib
import functools
import json
from collections.abc import Iterable, Iterator
from http.client import HTTPException
from typing import Any, Unpack
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request as HttpRequest
from urllib.request import urlopen

from pydantic import ValidationError

from app import errors
from app.api.rendering.formats import extras_in
from app.errors import Busy, InvalidRequest, Refusal, quoted
from orbitrim.calibrations import Calibration
from orbitrim.inputs import Request, document_of, read_settings
from orbitrim.keywords import CalibrationParts, CheckParts, PlanParts
from orbitrim.plans import Check, Plan, Reply

_BY_CODE = {  # Where two share a code, the more general one is first in the module.
    kind.code: kind
    for kind in reversed(vars(errors).values())
    if isinstance(kind, type) and issubclass(kind, Refusal)
}


class NoReply(Refusal):
    """The service could not be reached, or something else answered in its place."""

    code, title, http_status = "no_reply", "No reply", 502


def _refusal(answer: HTTPError) -> Refusal:
    """The exception that the service's problem document stands for."""
    try:
        problem = json.load(answer)
        code, field = str(problem["code"]), problem["field"]
        cause = problem["detail"].removeprefix(f"{field}: ")
    except (ValueError, KeyError, TypeError, AttributeError, OSError, HTTPException):
        cause = f"HTTP {answer.code} came without a problem document"
        return NoReply(f"{cause}; check the address, and any proxy on the way", "url")
    kind, wait = _BY_CODE.get(code, Refusal), answer.headers.get("Retry-After", "")
    refusal = (
        kind(cause, int(wait) if wait.isdecimal() else 1) if issubclass(kind, Busy) else kind(cause)
    )
    refusal.code, refusal.field, refusal.http_status = code, field, answer.code
    return refusal


class Client:
    """A service that `orbitrim serve` started. `key` is its `ORBITRIM_API_KEY`, if it has one.

    `timeout_s` is the longest silence to wait through. It should exceed the requests' budgets.
    """

    def __init__(self, url: str, key: str | None = None, timeout_s: float = 330.0) -> None:
        if not url.lower().startswith(("http://", "https://")):
            cause = f"{quoted(url)} is not an HTTP address; write it like http://127.0.0.1:8000"
            raise InvalidRequest(cause, "url")
        if key is not None and not key.strip().isprintable():
            raise InvalidRequest("it holds a control character; copy it again", "key")
        self.url, self.timeout_s, self._key = url.rstrip("/"), timeout_s, key

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def plan(
        self,
        request: Request | None = None,
        *,
        include: str | Iterable[str] = (),
        **parts: Unpack[PlanParts],
    ) -> Plan:
        """As `orbitrim.plan`. Files are read here, and their text is sent.

        It may also raise `Unauthorized`, `NoReply`, or `Busy`, which has `retry_after_s`.
        """
        return self._reply(Plan, "plans", request, parts, include)

    def check(
        self,
        request: Request | None = None,
        *,
        include: str | Iterable[str] = (),
        **parts: Unpack[CheckParts],
    ) -> Check:
        """As `orbitrim.check`."""
        return self._reply(Check, "checks", request, parts, include)

    def calibrate(
        self, request: Request | None = None, **parts: Unpack[CalibrationParts]
    ) -> Calibration:
        """As `orbitrim.calibrate`."""
        body = json.dumps(document_of(request, parts, read_settings())).encode()
        with self._expecting("calibration"):
            return Calibration.model_validate_json(self._send(body, "calibrations"))

    @contextlib.contextmanager
    def _expecting(self, kind: str) -> Iterator[None]:
        try:
            yield
        except ValidationError:
            cause = f"the answer from {quoted(self.url)} is not a {kind}"
            raise NoReply(f"{cause}; check the address, and the service's version", "url") from None

    def _reply(
        self, model: type[Reply], route: str, request: Request | None, parts: Any, include: Any
    ) -> Reply:
        body = json.dumps(document_of(request, parts, read_settings())).encode()
        ask = functools.partial(self._post, body, route=route)
        with self._expecting(route[:-1]):
            return model._of(ask("json", extras_in(include)), ask, {})

    def _post(self, body: bytes, format: str, extras: frozenset[str], route: str) -> str:
        query = urlencode({"format": format, "include": ",".join(sorted(extras))})
        return self._send(body, f"{route}?{query}")

    def _send(self, body: bytes, route: str) -> str:
        try:
            headers = {"Content-Type": "application/json"}
            request = HttpRequest(f"{self.url}/v1/{route}", body, headers)
            if self._key:  # A redirection must not take the key to another host.
                bearer = f"Bearer {self._key.strip()}".encode().decode("latin-1")
                request.add_unredirected_header("Authorization", bearer)
            with urlopen(request, timeout=self.timeout_s) as answer:
                return answer.read().decode()
        except HTTPError as answer:
            with answer:
                raise _refusal(answer) from None
        except (OSError, HTTPException, ValueError) as error:
            cause = f"{quoted(self.url)} gave no reply ({getattr(error, 'reason', error)})"
            fix = (
                "check the address, that the service runs, and that the request is within its size"
            )
            raise NoReply(f"{cause}; {fix}", "url") from None
