"""A finished reply, as it passes from a worker to the client and into the archive."""

import json
from dataclasses import dataclass, field

from fastapi import Response

from app.errors import Busy, Refusal, Unauthorized, UploadTimedOut

PROBLEM_TYPE = "application/problem+json"


@dataclass(frozen=True)
class Reply:
    """`outcome` is a plan's status or an error's code. Equal results have one `fingerprint`."""

    status: int
    outcome: str
    media_type: str
    body: bytes
    fingerprint: str
    headers: dict[str, str] = field(default_factory=dict)

    @classmethod
    def refusing(cls, refusal: Refusal) -> "Reply":
        headers = {}
        if isinstance(refusal, Busy):
            headers["Retry-After"] = str(refusal.retry_after_s)
        elif isinstance(refusal, Unauthorized):
            headers["WWW-Authenticate"] = "Bearer"
        elif isinstance(refusal, UploadTimedOut):
            headers["Connection"] = "close"
        body = json.dumps(refusal.problem()).encode()
        return cls(refusal.http_status, refusal.code, PROBLEM_TYPE, body, refusal.code, headers)

    def response(self) -> Response:
        return Response(self.body, self.status, self.headers, self.media_type)
