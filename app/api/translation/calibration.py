"""A calibration's request, as the tracking, the commands and the force model that are fitted."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.api.schemas import limits as schema
from app.api.schemas.calibration import CalibrationRequest
from app.api.schemas.orbits import Satellite
from app.api.translation.burns import about_stale, first_dated, given_burn, stale_fields
from app.api.translation.dynamics import full_model
from app.api.translation.sources import in_model, orbit_of, starting_point, wanted_satellite
from app.api.translation.spacecraft import completed, flown_at, spacecraft_of
from app.api.translation.times import time_of
from app.astro.constants import DAY_S
from app.astro.element_set import ElementSet
from app.astro.ephemeris import Ephemeris
from app.astro.fitting import fitted_state
from app.astro.identity import are_different_objects, described
from app.astro.orbits import Orbit, Point, check_orbits
from app.astro.time import brief
from app.astro.trajectory import Check, ForceModel
from app.astro.zonal import OBLATE, TWO_BODY
from app.errors import InvalidRequest, blame
from app.notices import Notice
from app.operations.calibration import calibrate
from app.operations.calibration.bookkeeping import Books, Command, Flown
from app.operations.calibration.fit import Dynamics
from app.operations.calibration.tracking import Positions, States, covariance_of, usual_errors_m
from app.planning.given import firings_of
from app.settings import Settings

_DEGREE = 70  # At degree 20, a burn in low orbit errs by some 0.3 mm/s.
_MOST_DAYS_APART = 60


@dataclass(frozen=True)
class Case:
    """A calibration, ready to be fitted. `orbits` are keyed by their fields in the request."""

    orbits: dict[str, Orbit]
    spacecraft: schema.Spacecraft
    books: Books
    commands: list[Command]
    tracking: Positions | States
    dynamics: Dynamics
    notices: tuple[Notice, ...]

    def calibrated(self) -> calibrate.Calibration:
        arcs = [each.arc for each in self.commands]
        with blame(list(self.orbits)[-1]):
            if isinstance(self.tracking, States):
                return calibrate.from_states(self.tracking, arcs, self.dynamics)
            return calibrate.from_ephemeris(self.tracking, arcs, self.dynamics)


def case_of(request: CalibrationRequest, settings: Settings, check: Check) -> Case:
    orbits = dict(_orbits(request, settings, check))
    first = next(iter(orbits.values()))
    craft = completed(request.spacecraft, first)
    dynamics, origin = Dynamics(_model(request, craft), check), first.source.epoch
    ignitions = flown_at(craft).tolist()
    flown = (
        Flown(**entry.model_dump() | {"ignition": ignition})
        for entry, ignition in zip(craft.flown_burns, ignitions, strict=True)
    )
    books = Books(spacecraft_of(craft), tuple(sorted(flown, key=lambda entry: entry.ignition)))
    commands, notices = _commands(request, books, origin)
    for role, orbit in orbits.items():
        notices += [replace(n, message=f"{role.capitalize()}: {n.message}") for n in orbit.notices]
    tracking: Positions | States
    if request.orbit is not None:
        tracking = _positions(request, first)
    else:
        tracking = _states(request, orbits, commands, dynamics, notices)
    if commands and not calibrate.Calibration.of(tracking, [c.arc for c in commands]).covered:
        start, stop = (brief(round(each)) for each in tracking.epochs[[0, -1]])
        cause = f"none lies wholly within the orbit's span, {start} to {stop}"
        raise InvalidRequest(f"{cause}; check their times, or give a longer orbit", "burns")
    return Case(orbits, craft, books, commands, tracking, dynamics, tuple(notices))


def _orbits(
    request: CalibrationRequest, settings: Settings, check: Check
) -> Iterator[tuple[str, Orbit]]:
    """From a history of element sets, `before` is the last ahead of the burns."""
    for role in request.given("orbit", "before", "after"):
        source, wanted = getattr(request, role), None
        if isinstance(source, Satellite):
            try:
                wanted = wanted_satellite(source)
            except InvalidRequest as refusal:
                raise InvalidRequest(refusal.cause, f"{role}.epoch") from None
            if role == "before" and source.epoch is None:
                wanted = replace(wanted, epoch=first_dated(request.burns) - 60)
        yield role, orbit_of(source, role, check, wanted, settings.max_body_bytes)


def _model(request: CalibrationRequest, craft: schema.Spacecraft) -> ForceModel:
    given = request.dynamics
    asked = [name for name in ("degree", "tides", "f107", "ap") if name in given.model_fields_set]
    if given.model not in (None, "full"):
        if unused := [name for name in asked if getattr(given, name)]:
            cause = f"the {given.model} model has no {unused[0]}; remove it, or the model"
            raise InvalidRequest(cause, f"dynamics.{unused[0]}")
        return OBLATE if given.model == "j2" else TWO_BODY
    degree = given.degree if "degree" in asked else _DEGREE
    return full_model(craft, given, degree, usual_tides=True)


def _commands(
    request: CalibrationRequest, books: Books, origin: float
) -> tuple[list[Command], list[Notice]]:
    burns, stale, thrusters = [], list[str](), request.constraints.thrusters_rtn
    for i, each in enumerate(request.burns):
        burn = given_burn(each, f"burns[{i}]", origin)
        is_mixed = bool(thrusters or each.firings_m_s)
        stale += stale_fields(each, burn, f"burns[{i}]", origin, is_mixed, burn.duration_s / 2)
        burns.append(burn._replace(firings_m_s=firings_of(thrusters, burn)) if thrusters else burn)
    commands = books.commands(burns)
    ordered = sorted(enumerate(commands), key=lambda pair: pair[1].arc.epoch)
    for (i, first), (j, then) in itertools.pairwise(ordered):
        if first.arc.cutoff > then.arc.epoch + 1e-5 or first.arc.epoch == then.arc.epoch:
            cause = f"it overlaps burns[{i}]; give each burn once, and check their times"
            raise InvalidRequest(cause, f"burns[{j}]")
    return commands, about_stale(stale)


def _positions(request: CalibrationRequest, orbit: Orbit) -> Positions:
    if not isinstance(source := orbit.source, Ephemeris):
        cause = "it is one state or element set, and no ephemeris"
        raise InvalidRequest(f"{cause}; give it as before, with another as after", "orbit")
    start, stop = (
        far if text is None else time_of(text, name, source.epoch)
        for name, text, far in (
            ("start", request.start, -math.inf),
            ("stop", request.stop, math.inf),
        )
    )
    with blame("orbit"):
        positions = Positions.of(source, start, stop)
        if not positions.can_fit(0):
            raise InvalidRequest(
                f"it has only {len(positions.epochs)} records"
                f"{' from start to stop' * bool(request.given('start', 'stop'))}, which is too "
                "few; give more, or give before and after in its place"
            )
        check_orbits(positions.states)
    return positions


def _states(
    request: CalibrationRequest,
    orbits: dict[str, Orbit],
    commands: list[Command],
    dynamics: Dynamics,
    notices: list[Notice],
) -> States:
    """Return the states before and after the burns, and add what was assumed to `notices`."""
    edges = {
        "before": min((each.arc.epoch for each in commands), default=math.inf),
        "after": max((each.arc.cutoff for each in commands), default=-math.inf),
    }
    before, after = (
        _point(getattr(request, role), role, orbit, edges[role], dynamics, notices)
        for role, orbit in orbits.items()
    )
    if not 0 < after.epoch - before.epoch <= _MOST_DAYS_APART * DAY_S:
        raise InvalidRequest(
            f"it is at {brief(after.epoch)}, and before is at {brief(before.epoch)}; give one that "
            f"is later, by up to {_MOST_DAYS_APART} days",
            "after",
        )
    if are_different_objects(*orbits.values()):
        names = " and ".join(map(described, orbits.values()))
        notices.append(Notice("different_objects", f"The two orbits are of {names}."))
    if dynamics.model.name != "full":
        message = f"The sigmas leave out all that the {dynamics.model.name} model lacks."
        notices.append(Notice("model_mismatch", f"{message} For real orbits, use the full model."))
    return States.of((before, after), dynamics.model)


def _point(
    given: Satellite,
    role: str,
    orbit: Orbit,
    edge: float,
    dynamics: Dynamics,
    notices: list[Notice],
) -> Point:
    """Return the orbit's state and covariance. An OPM's manoeuvres are not flown: `burns` are."""
    model, check = dynamics.model, dynamics.check
    source = (orbit := in_model(given, role, orbit, model, check)).source
    try:
        point = starting_point(given, orbit)
    except InvalidRequest as refusal:
        raise type(refusal)(
            refusal.cause, (refusal.field or role).replace("satellite", role)
        ) from None
    is_stated = point.covariance is not None
    with blame(role):
        if isinstance(source, ElementSet):
            point = replace(point, state=fitted_state(source, point.epoch, model, check))
        elif isinstance(source, Ephemeris) and not given.given("epoch", "covariance"):
            records = Positions.of(source, -math.inf, math.inf)
            if len(records.epochs):
                check_orbits(records.states)
                point = calibrate.determined(records, edge, role == "before", dynamics)
    if is_stated:
        return point
    a_m, shape_m, _, phase_m = errors_m = usual_errors_m(
        point.state, isinstance(source, ElementSet)
    )
    notices.append(
        Notice(
            "covariance_assumed",
            f"{role.capitalize()} has no covariance, so the sigmas rest on typical errors: "
            f"{a_m:.0f} m in semi-major axis, {phase_m:,.0f} m along the orbit, and {shape_m:,.0f} "
            f"m in eccentricity and plane. Give {role}.covariance.",
        )
    )
    own = np.zeros((6, 6)) if point.covariance is None else point.covariance
    return replace(point, covariance=own + covariance_of(point, errors_m))
