"""Planning in the caller's own process."""

import functools
from collections.abc import Iterable
from typing import Any

from app.api import warm
from app.api.decoding import Document
from app.api.orders import PlanOrder
from app.api.rendering.output import Output
from app.budget import Budget
from app.commands.progress import showing_progress
from app.settings import Settings
from orbitrim.inputs import Request, document_of, extras_in, read_settings
from orbitrim.plans import Plan

_WRITTEN_LATER = ("opm", "opm-xml", "oem", "stk")  # A report needs curves made while planning.


def _fulfilled(document: Document, output: Output, settings: Settings) -> tuple[PlanOrder, str]:
    with showing_progress():
        return warm.fulfilled(document, output, settings)


def _ask(document: Document, settings: Settings, format: str, extras: frozenset[str]) -> str:
    return _fulfilled(document, Output(format, extras), settings)[1]


def plan(
    request: Request | None = None, *, include: str | Iterable[str] = (), **parts: Any
) -> Plan:
    """The burns that meet a request for the least fuel.

    `request` is a dict or the path of a JSON file. Each keyword gives one of its parts, in place
    of the request's own: `satellite`, `nominal`, `epochs`, `target`, `box`, `conjunctions`,
    `dynamics`, `window`, `spacecraft` or `constraints`.

    - `satellite` and `nominal` may each be a file's path, its text, or a boinor `Orbit`.
      `conjunctions` may be CDMs, by their paths or their text.
    - Any time may be an astropy `Time` or a `datetime`. A length of time, such as `2 * u.day` or
      `"+2d"`, counts from the satellite's epoch.
    - Any number may be an astropy `Quantity`, and any list an array.

    `include` adds any of `series`, `plots` and `files` to the plan.

    Raises `InvalidRequest` or `TooLarge` for bad input, `NoPlanExists` if that is proved,
    `WindowClosed` if it is too late, and `BudgetExhausted` if no plan was found in time.
    """
    settings, extras = read_settings(), extras_in(include)
    document = document_of(request, parts, settings)
    order, reply = _fulfilled(document, Output("json", extras), settings)
    assert order.latest is not None
    made_of = order.latest, Budget(seconds=settings.max_budget_s), order.prepare()[1]
    writers = {name: functools.partial(Output(name).write, *made_of) for name in _WRITTEN_LATER}
    return Plan._of(reply, functools.partial(_ask, document, settings), dict(writers))
