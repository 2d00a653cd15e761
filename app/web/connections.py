"""HTTP connections that close when their client stalls outside a body."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


def closing_when_stalled(seconds: float) -> type[asyncio.Protocol]:
    """uvicorn waits for ever for a request's headers, and for the rest of a refused body."""

    class Connection(HttpToolsProtocol):
        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._watch(False)

        def connection_lost(self, exc: Exception | None) -> None:
            self._watchdog.cancel()
            super().connection_lost(exc)

        def _watch(self, idle_after: object) -> None:
            """Close if no request has come since the last look, which found none under way."""
            is_idle = self.cycle is None or self.cycle.response_complete
            if is_idle and idle_after is self.cycle:
                return self.transport.close()
            self._watchdog = self.loop.call_later(seconds, self._watch, is_idle and self.cycle)

    return Connection
