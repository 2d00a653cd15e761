"""Compiling and loading before any clock starts, so that no budget is spent on it."""

import functools
import importlib
from collections.abc import Callable

import numpy as np

import solver
from app import build
from app.api.decoding import Document
from app.api.examples import example
from app.api.orders import PlanOrder
from app.api.rendering.output import Output
from app.api.schemas.request import PlanRequest
from app.api.schemas.validation import validated
from app.api.translation.tasks import model_name
from app.astro import tables
from app.astro.burns import Burn
from app.astro.compiled import collocation
from app.astro.elements import equinoctial
from app.astro.encounter import Body, Conjunction, Region, slow
from app.astro.full import FullModel
from app.astro.local import gcrf_to_rtn
from app.astro.screening.search import warm_up as warm_sieve
from app.astro.trajectory import fly
from app.astro.zonal import OBLATE
from app.budget import Budget
from app.planning.task import ALTITUDE_LIMITS, COMBINATORIAL_LIMITS
from app.settings import Settings
from solver.warm import warm_interior

_STATE = np.array([7000.0, 0.0, 0.0, 0.0, 5.3, 5.3])
_EPOCH = 7e8
_EPOCHS = np.array([_EPOCH])


@functools.cache
def basics() -> None:
    path = fly(OBLATE, _EPOCH, _STATE, _EPOCH + 60, lambda: None, variations=True)
    path.burn_effects(_EPOCHS, np.eye(6), lambda: None)
    path.lowest_point()
    equinoctial(path.states(_EPOCHS), gcrf_to_rtn(_STATE))
    solver.warm_up(limits=False, any_shape=False)
    tables.digests()
    build.fingerprint()


@functools.cache
def _ephemerides() -> None:
    OBLATE.hop(_EPOCHS, _STATE[None], _EPOCHS + 60)


_interior = functools.cache(warm_interior)


@functools.cache
def _limits() -> None:
    solver.warm_up(any_shape=False)


@functools.cache
def _regions() -> None:
    _interior()
    Region.disc(1.0).outline()
    Region.disc(1.0).angle_facing(np.ones(2))


@functools.cache
def _encounters() -> None:
    tables.earth_orientation()
    bodies = (Body(_STATE * [1, 1, 1, 1, 1, side], 1e-8 * np.eye(6)) for side in (1, -1))
    encounter = Conjunction(_EPOCH, next(bodies), next(bodies), 10.0).before
    encounter.unsafe(encounter.probability / 2)
    _regions()
    slow.integrate(encounter.pair, 0.01)


@functools.cache
def _screening() -> None:
    _ephemerides()
    _thrust()
    warm_sieve()


@functools.cache
def _thrust() -> None:
    fly(OBLATE, _EPOCH, _STATE, _EPOCH + 60, lambda: None, [Burn(_EPOCH, np.zeros(3), "RTN", 9)])


@functools.cache
def _full_model() -> None:
    tables.earth_orientation()
    tables.last_space_weather_day()
    fly(FullModel(70, 0.01, 0.01, tides=True), _EPOCH, _STATE, _EPOCH + 60, lambda: None)


@functools.cache
def _errors() -> None:
    importlib.import_module("scipy.special")
    states, spans = np.tile(_STATE, (1, collocation.NODES, 1)), np.array([[_EPOCH, _EPOCH + 1]])
    FullModel(2, 0.01, 0.01).surface_forces(spans, states, lambda: None)


def _for_request(request: PlanRequest, output: Output) -> None:
    """Only what this request will need."""
    basics()
    sources = filter(None, (request.satellite, request.nominal))
    if any(source.states or source.message for source in sources):
        _ephemerides()
    given = request.constraints.given
    if given("thrusters_rtn", *COMBINATORIAL_LIMITS) or request.spacecraft.thrust_n:
        _limits()
    if given("max_dv_m_s", *ALTITUDE_LIMITS) or request.target.tolerance or request.box:
        _interior()
    if (
        request.spacecraft.thrust_n
        or getattr(request, "burns", None)
        or _mentions_manoeuvres(request)
    ):
        _thrust()
    if request.conjunctions:
        _encounters()
    if request.screening:
        _screening()
    if request.screening and request.screening.avoid_within_m:
        _regions()
    if model_name(request) == "full":  # That reads the orbits, and loads the tables they need.
        _full_model()
    if (
        request.ephemeris.frame != "GCRF"
        or request.window.station
        or output.needs_series
        or (request.nominal and request.nominal.geostationary)
    ):
        tables.earth_orientation()
    if request.spacecraft.given("drag_error_percent", "srp_error_percent"):
        _errors()
    if output.needs_plots:
        importlib.import_module(".rendering.plots", __package__)


def order_for(
    document: Document, output: Output, settings: Settings, kind: type[PlanOrder] = PlanOrder
) -> PlanOrder:
    """An order whose clock starts now, after all that it needs has been loaded."""
    request = validated(kind.schema, document)
    _for_request(request, output)
    return kind(request, output, Budget(), settings)


def _mentions_manoeuvres(request: PlanRequest) -> bool:
    sources = filter(None, (request.satellite, request.nominal))
    return any("MAN_DURATION" in (source.message or "").upper() for source in sources)


def fulfilled(
    document: Document, output: Output, settings: Settings, kind: type[PlanOrder] = PlanOrder
) -> tuple[PlanOrder, str]:
    """An order and its reply."""
    order = order_for(document, output, settings, kind)
    return order, order.fulfil()


# Every kernel that an orbit needs, in steps, with each step's share of the time to compile them.
KERNEL_STEPS: tuple[tuple[Callable[[], object], float], ...] = (
    (basics, 0.27),
    (_interior, 0.41),
    (_limits, 0.05),
    (_encounters, 0.08),
    (_screening, 0.06),
    (_full_model, 0.12),
    (_errors, 0.01),
)


@functools.cache
def everything() -> None:
    """For the service: every kernel and table, and a rehearsal of every output."""
    for step, _ in KERNEL_STEPS:
        step()
    solver.warm_up()
    settings = Settings.model_construct()
    for name, output in (
        ("station_pass", Output("json", frozenset({"files"}))),
        ("limits", Output()),
    ):
        PlanOrder(example(name), output, Budget(), settings).fulfil()
