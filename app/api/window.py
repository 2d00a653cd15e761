"""A request's `window`, as a budget."""

import math

from app.api.candidates import check_span, time_of
from app.api.request_schema import Window
from app.astro.passes import Station
from app.astro.time import brief, from_unix
from app.budget import Budget
from app.errors import WindowClosed
from app.planning.contact import after_uplink, find_contact, seconds_to_plan
from app.planning.task import Task
from app.settings import Settings


def _now(window: Window, budget: Budget) -> float:
    if window.now is None:
        return from_unix(budget.started_unix_s)
    return time_of(window.now, "window.now")


def _asked_s(window: Window, budget: Budget) -> float:
    seconds = window.budget_s or math.inf
    if window.deadline is None:
        return seconds
    now, deadline = _now(window, budget), time_of(window.deadline, "window.deadline")
    if deadline <= now:
        raise WindowClosed(
            f"it has passed, for now is {brief(round(now, 3))}; give a later one, or set "
            "window.now to rehearse",
            "window.deadline",
        )
    return min(seconds, deadline - now)


def open_window(window: Window, budget: Budget, settings: Settings) -> None:
    """Apply every limit but the station's, which takes the satellite's orbit."""
    if window.now is not None:
        _now(window, budget)
    limited = window.given("budget_s", "deadline", "station")
    asked_s = _asked_s(window, budget) if limited else settings.default_budget_s
    budget.seconds = min(asked_s, settings.max_budget_s)


def within_pass(task: Task, window: Window, budget: Budget, settings: Settings) -> Task:
    """Shorten the budget to the station's pass, and drop the candidates before its end."""
    if (site := window.station) is None:
        return task
    now = _now(window, budget)
    if now < task.candidates[-1]:
        check_span(now, task.start.epoch, "window.now", settings)
    station = Station(
        math.radians(site.latitude_deg),
        math.radians(site.longitude_deg),
        site.altitude_m / 1e3,
        math.radians(site.min_elevation_deg),
    )
    contact = find_contact(task, station, now, budget.check)
    budget.seconds = min(budget.seconds, seconds_to_plan(contact, window.uplink_margin_s))
    if contact.los is not None:
        return after_uplink(task, contact, contact.los)
    if not window.given("budget_s", "deadline"):
        budget.seconds = min(budget.seconds, settings.default_budget_s)
    return after_uplink(task, contact, now + budget.seconds + window.uplink_margin_s)
