"""Each request's clock, id, log line and metrics."""

import logging
import re
import uuid
from collections.abc import Callable

import prometheus_client as prometheus
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.budget import Budget
from app.errors import Refusal
from app.web.problems import problem_response

_LOG = logging.getLogger("orbitrim")
_SAFE_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
CLIENT_GONE = 499  # As nginx logs it.
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120, 300)


class Metrics:
    def __init__(self, load: Callable[[], float]) -> None:
        self.registry = registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=registry)
        self.requests = prometheus.Counter(
            "orbitrim_requests",
            "Requests. The outcome is a plan's status or an error's code.",
            ("route", "status", "outcome"),
            registry=registry,
        )
        self.duration = prometheus.Histogram(
            "orbitrim_request_seconds", "From arrival to reply.", ("route",),
            buckets=_SECONDS, registry=registry,
        )  # fmt: skip
        self.lateness = prometheus.Histogram(
            "orbitrim_lateness_seconds", "How long after its deadline a plan or answer was sent.",
            buckets=(0, *_SECONDS[:8]), registry=registry,
        )  # fmt: skip
        jobs = prometheus.Gauge("orbitrim_jobs", "Requests at work or waiting.", registry=registry)
        jobs.set_function(load)
        self.workers = prometheus.Gauge(
            "orbitrim_workers", "Worker processes: at work, paused or idle.", registry=registry
        )
        self.workers_ended = prometheus.Counter(
            "orbitrim_workers_ended", "Workers that died, overran, were bloated or were surplus.",
            ("reason",), registry=registry,
        )  # fmt: skip
        for reason in ("died", "overran", "bloated", "surplus"):
            self.workers_ended.labels(reason)
        self.worker_cpu = prometheus.Counter(
            "orbitrim_worker_cpu_seconds", "Spent on finished requests.", registry=registry
        )
        self._records = prometheus.Counter(
            "orbitrim_records", "The archive's records: stored, or lost.", ("outcome",),
            registry=registry,
        )  # fmt: skip
        for outcome in ("stored", "lost"):  # An alert on a rise needs the zero before it.
            self._records.labels(outcome)

    def count_record(self, outcome: str) -> None:
        self._records.labels(outcome).inc()


def our_fault(request_name: str) -> Refusal:
    return Refusal(f"the fault is ours; please report it with the request id {request_name}")


class Observer:
    """ASGI middleware. Routes leave `outcome`, `abandoned` and `failure` in the request's state."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        state = scope.setdefault("state", {})
        state["budget"] = Budget()
        offered = Headers(scope=scope).get("x-request-id", "")
        state["name"] = name = offered if _SAFE_ID.fullmatch(offered) else uuid.uuid4().hex
        status = 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [(b"x-request-id", name.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message["headers"], *marks]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except Exception as error:
            refusal = our_fault(name)
            state["failure"], state["outcome"] = error, refusal.code
            if not status:
                await problem_response(refusal)(scope, receive, send_marked)
        self._record(scope, name, status, state.pop("failure", None))

    def _record(self, scope: Scope, name: str, status: int, failure: Exception | None) -> None:
        state = scope["state"]
        budget, outcome = state["budget"], state.get("outcome", "")
        if state.get("abandoned"):
            status, outcome = CLIENT_GONE, "abandoned"
        # The route's own name: a path or query that a client made up could hold anything.
        route, elapsed_s = getattr(scope.get("route"), "path", "other"), budget.elapsed_s()
        self._metrics.requests.labels(route, status, outcome).inc()
        self._metrics.duration.labels(route).observe(elapsed_s)
        if route.startswith("/v1/") and scope["method"] == "POST" and status in (200, 504):
            self._metrics.lateness.observe(max(elapsed_s - budget.seconds, 0.0))
        fields = {"request_id": name, "method": scope["method"], "route": route, "status": status}
        fields |= {"outcome": outcome or None, "elapsed_s": round(elapsed_s, 6)}
        level = logging.ERROR if failure else logging.INFO
        _LOG.log(level, "request", extra={"fields": fields}, exc_info=failure)
