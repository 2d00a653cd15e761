"""`orbitrim serve`."""

import ipaddress
import logging

import uvicorn

from app.settings import from_environment
from app.web.logs import log_as_json


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def serve(host: str | None, port: int | None) -> int:
    settings = from_environment()
    host = host or settings.host
    log_as_json("orbitrim", "uvicorn.error")
    if settings.api_key is None and not _is_loopback(settings.published_on or host):
        log, danger = (
            logging.getLogger("orbitrim"),
            "Other hosts could use this service with no key",
        )
        if settings.published_on is not None:
            log.error("%s, so it will not start. Set ORBITRIM_API_KEY.", danger)
            return 2
        log.warning("%s. Set ORBITRIM_API_KEY.", danger)
    uvicorn.run(
        "app.main:app",
        host=host,
        port=settings.port if port is None else port,
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="on",
    )
    return 0
