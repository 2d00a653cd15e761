"""The routes, and the service's start and stop."""

import contextlib
import gc
import importlib.util
import sys
from collections.abc import AsyncIterator
from pathlib import Path

import prometheus_client as prometheus
from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html, get_swagger_ui_oauth2_redirect_html
from fastapi.responses import FileResponse, HTMLResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.routing import Route

from app import __version__
from app.api import calibration, warm
from app.api.bare import SolveOrder
from app.api.inspection import InspectOrder
from app.api.orders import CheckOrder, PlanOrder
from app.errors import Refusal
from app.settings import Settings
from app.web import archive_routes, openapi, problems
from app.web.logs import log_as_json
from app.web.observation import Observer
from app.web.opening import opening
from app.web.service import Service

_STATIC = Path(__file__).parent / "static"
_PAGE_POLICY = (  # plotly.js writes styles of its own.
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src blob: data:; "
    "frame-ancestors 'none'; base-uri 'none'"
)
# How long a thread may keep the interpreter from the loop that must answer on time.
_SWITCH_INTERVAL_S = 0.0005


def _plotly_js() -> Path:
    """From the installed package, which is not imported."""
    package = importlib.util.find_spec("plotly")
    assert package is not None and package.origin is not None
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def _warm_up() -> None:
    warm.everything()
    calibration.warm_up()
    opening()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.collect()
    gc.freeze()  # Or each full collection would stall for 0.1 s, and unshare the workers' memory.


def create_app(settings: Settings) -> FastAPI:
    service = Service(settings)
    metrics = service.metrics
    page = (_STATIC / "index.html").read_bytes()
    plotly_js = _plotly_js()

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        """The port opens only after this, so no request can wait for a compilation."""
        log_as_json("orbitrim")
        _warm_up()
        with service.running():
            yield

    app: FastAPI = FastAPIOffline(
        title="Orbitrim",
        version=__version__,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.add_middleware(Observer, metrics=metrics)
    app.add_exception_handler(Refusal, problems.on_refusal)
    app.add_exception_handler(HTTPException, problems.on_routing_error)
    app.mount("/static", StaticFiles(directory=_STATIC))

    @app.post("/v1/plans", tags=["Planning"], summary="Plan a correction")
    async def plan(request: Request) -> Response:
        """The impulses that bring a satellite back to its nominal for the least fuel."""
        return await service.serve(request, PlanOrder)

    @app.post("/v1/checks", tags=["Planning"], summary="Check your own burns")
    async def check(request: Request) -> Response:
        """Whether these burns, flown as commanded, do what a plan's request asks."""
        return await service.serve(request, CheckOrder)

    @app.post("/v1/calibrations", tags=["Planning"], summary="Calibrate flown burns")
    async def calibrate(request: Request) -> Response:
        """What commanded burns achieved, by the orbit, and the spacecraft for the next plan."""
        return await service.serve(request, calibration.CalibrationOrder)

    @app.post("/v1/solve", tags=["Planning"], summary="Solve the bare problem")
    async def solve(request: Request) -> Response:
        """For your own matrices: minimise the sum of |u_i| subject to the sum of P_i u_i = b."""
        return await service.serve(request, SolveOrder)

    @app.post("/v1/inspect", tags=["Planning"], summary="See what a file is read as")
    async def inspect(request: Request) -> Response:
        """The body is like a plan's `satellite`, but its `message` may be any file of a job."""
        return await service.serve(request, InspectOrder)

    archive_routes.add_routes(app, service, settings)

    @app.get("/healthz", tags=["Operation"])
    async def health() -> dict[str, str]:
        """200 while the service runs, however busy it is."""
        return {"status": "ok"}

    @app.get("/readyz", tags=["Operation"])
    async def readiness() -> dict[str, str]:
        """200 once the first request will be fast. Until then the port is closed."""
        return {"status": "ready"}

    @app.get("/metrics", tags=["Operation"], response_class=PlainTextResponse)
    async def prometheus_metrics() -> Response:
        """Request counts, durations and lateness, and the queue's length."""
        text = prometheus.generate_latest(metrics.registry)
        return Response(text, media_type="text/plain; version=0.0.4")

    @app.get("/", include_in_schema=False)
    async def operator_page() -> Response:
        return HTMLResponse(page, headers={"Content-Security-Policy": _PAGE_POLICY})

    @app.get("/opening.json", include_in_schema=False)
    async def opening_example() -> Response:
        return Response(opening(), media_type="application/json")

    @app.get("/plotly.min.js", include_in_schema=False)
    async def plotting_library() -> Response:
        return FileResponse(plotly_js, headers={"Cache-Control": "max-age=86400"})

    @app.get("/docs", include_in_schema=False)
    async def reference() -> Response:
        """Its links are relative, as the page's are, so it works behind any path prefix."""
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="Orbitrim - Swagger UI",
            swagger_js_url="static-offline-docs/swagger-ui-bundle.js",
            swagger_css_url="static-offline-docs/swagger-ui.css",
            swagger_favicon_url="static-offline-docs/favicon.png",
            swagger_ui_parameters={"validatorUrl": None, "defaultModelExpandDepth": 3},
        )

    @app.get("/docs/oauth2-redirect", include_in_schema=False)
    async def reference_redirect() -> Response:
        return get_swagger_ui_oauth2_redirect_html()

    document = openapi.describe(app, settings.api_key is not None)
    app.openapi = lambda: document  # type: ignore[method-assign]
    for route in app.routes:  # Only now, so that the document lists each route once.
        if isinstance(route, Route) and route.methods and "GET" in route.methods:
            route.methods.add("HEAD")
    return app
