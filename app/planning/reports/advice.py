"""Warnings about the inputs, which hold whatever the burns are."""

from collections.abc import Iterator

import numpy as np

from app.astro import space_weather, tables
from app.astro.constants import DAY_S
from app.astro.element_set import ElementSet
from app.astro.ephemeris import Ephemeris, Manoeuvre
from app.astro.full import FullModel
from app.astro.identity import are_different_objects, described
from app.astro.orbits import Point
from app.astro.time import MJD_ORIGIN, brief, parse_time
from app.astro.trajectory import Check
from app.notices import Notice
from app.planning.result import Plan
from app.planning.task import Task

_FRESH_DAYS = 14
_REFRESH = "docs/deployment.md says how to refresh it."


def nominal_manoeuvres(task: Task, check: Check) -> list[Manoeuvre]:
    source = task.nominal.source
    if not isinstance(source, Ephemeris):
        return []
    return source.manoeuvres(task.start.epoch, task.horizon, check)


def about_inputs(task: Task, manoeuvres: list[Manoeuvre]) -> Iterator[Notice]:
    yield from _about_tables(task)
    if (days := (task.earliest_ignition - task.start.epoch) / DAY_S) > _FRESH_DAYS:
        yield Notice(
            "stale_orbit",
            f"The satellite's orbit is {days:.0f} days old by the time that it can first burn, and "
            "a prediction over so long errs by many kilometres. Give a newer orbit, or a later "
            "satellite.epoch.",
        )
    change = task.target.change  # A place beside another satellite names that one on purpose.
    is_beside = task.target.offset_m or (change and (change.phase_deg or change.node_deg))
    if are_different_objects(task.satellite, task.nominal) and not is_beside:
        yield Notice(
            "other_object",
            f"The satellite is {described(task.satellite)}, but the nominal names another object, "
            f"{described(task.nominal)}. Check that it is the right file.",
        )
    if manoeuvres and not task.target.absolute:
        listed = ", ".join(f"{m.dv_m_s:.2f} m/s at {brief(m.epoch)}" for m in manoeuvres[:3])
        yield Notice(
            "nominal_has_maneuver",
            f"The nominal holds a manoeuvre (about {listed}{', ...' * (len(manoeuvres) > 3)}). "
            "A relative plan takes it as given and does not include it; to include it, set "
            "target.reference to absolute.",
        )
    for role, orbit in (("satellite", task.satellite), ("nominal", task.nominal)):
        source = orbit.source
        if isinstance(source, Point) and not (role == "nominal" and source is task.start):
            yield from _about_given_burns(role, source, task.horizon)
        used = task.target.epoch if role == "nominal" and task.target.absolute else task.start.epoch
        if isinstance(source, ElementSet) and abs(used - source.epoch) > _FRESH_DAYS * DAY_S:
            days = abs(used - source.epoch) / DAY_S
            message = f"The {role}'s element set is used {days:.0f} days from its epoch."
            yield Notice("stale_elements", f"{message} SGP4's error grows by kilometres a day.")


def about_clock(plan: Plan) -> Iterator[Notice]:
    """A plan whose span includes today is probably meant to be flown, and not a study."""
    task, now = plan.task, plan.task.now
    if now is None or plan.is_given or not (plan.impulses and task.start.epoch <= now):
        return
    if (ignition := plan.impulses[0].arc.epoch) < now <= task.horizon:
        yield Notice(
            "burn_in_past",
            f"The first burn, at {brief(round(ignition))}, is in the past: now is {brief(now)}. "
            "Give a later epochs.start, or set window.deadline to when the plan will be commanded.",
        )


def _about_given_burns(role: str, point: Point, target_epoch: float) -> Iterator[Notice]:
    flown = [
        b for b in point.burns if b.epoch <= target_epoch and b.epoch + b.duration_s >= point.epoch
    ]
    if flown:
        total = 1e3 * sum(float(np.linalg.norm(burn.dv_km_s)) for burn in flown)
        yield Notice(
            "maneuvers_flown",
            f"The {role}'s OPM holds {len(flown)} manoeuvre(s) of {total:.4g} m/s. They are flown "
            "as given, as far as they lie between its epoch and the target"
            + (", and are not in the total." if role == "satellite" else "."),
        )
    if others := len(point.burns) - len(flown):
        yield Notice(
            "maneuvers_outside_span",
            f"{others} manoeuvre(s) in the {role}'s OPM lie before its epoch or after the target, "
            "and are not flown.",
        )


def _earth_orientation_end(task: Task) -> str | None:
    """Return the table's last day, if this plan uses the table and is not covered by it."""
    turned = task.satellite.earth_fixed or task.nominal.earth_fixed or task.contact.now is not None
    if turned or isinstance(task.model, FullModel):
        first, last = (tables.earth_orientation().mjd[[0, -1]] - MJD_ORIGIN) * DAY_S
        if task.start.epoch < first or task.horizon > last:
            return brief(last + 60)[:10]
    return None


def _about_tables(task: Task) -> Iterator[Notice]:
    leap, expiry = "", tables.leap_seconds_expiry()
    if expiry is not None and task.horizon > parse_time(str(expiry)) + DAY_S:
        leap = f"The leap-second table expires on {expiry}, so UTC times may be a second out. "
    if last_day := _earth_orientation_end(task):  # Both come from the IERS: one warning serves.
        yield Notice(
            "earth_orientation_expired",
            f"{leap}The Earth-orientation table ends on {last_day} and does not cover this plan, "
            f"so its nearest values are held; {_REFRESH}",
        )
    elif leap:
        yield Notice("leap_seconds_expired", leap + _REFRESH)
    if (weather := space_weather_of(task)) and weather.not_daily_from:
        yield Notice(
            "space_weather_expired",
            f"From {weather.not_daily_from}, drag rests on a monthly forecast or a constant: the "
            f"space-weather table's daily values end on {tables.last_space_weather_day()}. Give "
            f"dynamics.f107 and dynamics.ap, or a newer table; {_REFRESH}",
        )


def space_weather_of(task: Task) -> space_weather.Summary | None:
    """Return the space weather that drag rests on, or None if there is no drag."""
    model, nominal = task.model, task.nominal.source
    if not (isinstance(model, FullModel) and model.drag_m2_kg):
        return None
    epochs = [task.start.epoch, task.horizon]
    if isinstance(nominal, Point) and not task.target.fewer_forces:
        epochs.append(nominal.epoch)
    return space_weather.summary(min(epochs), max(epochs), model.f107, model.ap)
