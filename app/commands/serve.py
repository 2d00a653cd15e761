"""`orbitrim serve`."""

import contextlib
import ipaddress
import logging
import resource

import uvicorn

from app.settings import from_environment
from app.web.connections import closing_when_stalled
from app.web.logs import log_as_json


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _allow_many_connections() -> None:
    """The usual soft limit is 1,024 open files, which stalled clients could use up."""
    with contextlib.suppress(ValueError, OSError):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


def serve(host: str | None, port: int | None) -> int:
    settings = from_environment()
    host = host or settings.host
    log_as_json("orbitrim", "uvicorn.error")
    if settings.api_key is None and not _is_loopback(settings.published_on or host):
        log = logging.getLogger("orbitrim")
        danger = "Other hosts could use this service with no key"
        if settings.published_on is not None:
            log.error("%s, so it will not start. Set ORBITRIM_API_KEY.", danger)
            return 2
        log.warning("%s. Set ORBITRIM_API_KEY.", danger)
    _allow_many_connections()
    uvicorn.run(
        f"{str(__package__).removesuffix('.commands')}.main:app",
        host=host,
        port=settings.port if port is None else port,
        http=closing_when_stalled(settings.upload_timeout_s),
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="on",
    )
    return 0
