"""A request's `window`, as a budget."""

import math
from dataclasses import replace

from app.api.decoding import Document
from app.api.schemas.request import Window
from app.api.schemas.validation import folded, key_for, validated
from app.api.translation.candidates import check_span
from app.api.translation.times import is_relative, time_of
from app.astro.passes import Station
from app.astro.time import brief, format_time, from_unix
from app.budget import Budget
from app.errors import WindowClosed
from app.planning.setup.contact import commanded_by, find_contact, seconds_to_plan
from app.planning.task import Task
from app.settings import Settings


def window_in(document: Document) -> Window:
    """Validate only the window of a request, which is quick however large the request is."""
    given = document.get(key_for("window", document))
    return validated(Window, {} if given is None else given, "window")


def with_clock(window: Window, arrival_unix_s: float) -> Window:
    """Replace a `now` of "now" by the moment at which the request arrived."""
    if folded(window.now) != "now":
        return window
    return window.model_copy(update={"now": format_time(round(from_unix(arrival_unix_s), 3))})


def _now(window: Window, budget: Budget, origin: float | None) -> float:
    if window.now is None:
        return from_unix(budget.started_unix_s)
    return time_of(window.now, "window.now", origin)


def _counts_from_epoch(window: Window) -> bool:
    return window.deadline is not None and any(map(is_relative, (window.now, window.deadline)))


def waits_for_orbit(window: Window) -> bool:
    """Whether the budget may still shrink when the satellite has been read."""
    return window.station is not None or _counts_from_epoch(window)


def _asked_s(window: Window, budget: Budget, origin: float | None) -> float:
    """`origin` is the satellite's epoch, once that is known."""
    seconds = window.budget_s or math.inf
    if window.deadline is None or (_counts_from_epoch(window) and origin is None):
        return seconds
    now = _now(window, budget, origin)
    deadline = time_of(window.deadline, "window.deadline", origin)
    if deadline <= now:
        raise WindowClosed(
            f"it has passed, for now is {brief(round(now, 3))}; give a later one, or set "
            "window.now to rehearse",
            "window.deadline",
        )
    return min(seconds, deadline - now)


def open_window(window: Window, budget: Budget, settings: Settings) -> None:
    """Apply every limit but those that take the satellite's orbit or its epoch."""
    if not is_relative(window.now):
        _now(window, budget, None)
    limited = window.given("budget_s", "deadline", "station")
    asked_s = _asked_s(window, budget, None) if limited else settings.default_budget_s
    budget.seconds = min(asked_s, settings.max_budget_s)


def within_window(task: Task, window: Window, budget: Budget, settings: Settings) -> Task:
    """Drop the candidates before the command can be on board. A station may shorten the budget.

    The reply may take the whole budget, so that is the earliest that a plan asked for `now` can be
    commanded. A window that names no moment is a study, and the clock does not limit its burns.
    """
    on_board, origin = {}, task.start.epoch
    budget.seconds = min(budget.seconds, _asked_s(window, budget, origin))
    if window.station is not None:
        task, on_board["window.station"] = _within_pass(task, window, budget, settings)
    if window.deadline is not None:
        on_board["window.deadline"] = time_of(window.deadline, "window.deadline", origin)
    if window.now is not None:
        on_board["window.now"] = _now(window, budget, origin) + budget.seconds
    if not on_board:
        return task
    field = max(on_board, key=on_board.__getitem__)
    return commanded_by(task, on_board[field], field)


def _within_pass(
    task: Task, window: Window, budget: Budget, settings: Settings
) -> tuple[Task, float]:
    """The task with its station's pass, and the time by which the command has gone up."""
    site = window.station
    assert site is not None
    now = _now(window, budget, task.start.epoch)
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
    task = replace(task, contact=contact)
    if contact.los is not None:
        return task, contact.los
    if not window.given("budget_s", "deadline"):
        budget.seconds = min(budget.seconds, settings.default_budget_s)
    return task, now + budget.seconds + window.uplink_margin_s


within_pass = within_window  # Its released name.
