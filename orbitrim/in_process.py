"""Planning in the caller's own process."""

import functools
from collections.abc import Iterable
from typing import Any, Unpack

from app.api import warm
from app.api.decoding import Document
from app.api.orders import CheckOrder, PlanOrder
from app.api.rendering.formats import extras_in
from app.api.rendering.output import Output
from app.budget import Budget
from app.commands.compiling import once_compiled
from app.settings import Settings
from orbitrim.inputs import Request, document_of, read_settings
from orbitrim.keywords import CheckParts, PlanParts
from orbitrim.plans import Check, Plan, Reply

_WRITTEN_LATER = ("opm", "opm-xml", "oem", "stk")  # A report needs curves made while planning.


def _fulfilled(
    document: Document, output: Output, settings: Settings, kind: type[PlanOrder]
) -> tuple[PlanOrder, str]:
    return once_compiled(lambda: warm.fulfilled(document, output, settings, kind))


def _ask(
    document: Document,
    settings: Settings,
    kind: type[PlanOrder],
    format: str,
    extras: frozenset[str],
) -> str:
    return _fulfilled(document, Output(format, extras), settings, kind)[1]


def _reply(
    model: type[Reply], kind: type[PlanOrder], request: Request | None, parts: Any, include: Any
) -> Reply:
    settings, extras = read_settings(), extras_in(include)
    document = document_of(request, parts, settings)
    order, reply = _fulfilled(document, Output("json", extras), settings, kind)

    ask = functools.partial(_ask, document, settings, kind)
    assert order.latest is not None
    made_of = order.latest, Budget(seconds=settings.max_budget_s), order.prepare()[1]
    writers = {name: functools.partial(Output(name).write, *made_of) for name in _WRITTEN_LATER}
    return model._of(reply, ask, dict(writers))


def plan(
    request: Request | None = None, *, include: str | Iterable[str] = (), **parts: Unpack[PlanParts]
) -> Plan:
    """The burns that meet a request for the least fuel.

    `request` is a dict or the path of a JSON file. Each keyword gives one of its parts, in place
    of the request's own: `satellite`, `nominal`, `epochs`, `target`, `box`, `conjunctions`,
    `screening`, `dynamics`, `window`, `spacecraft`, `constraints`, `uncertainty` or `ephemeris`.

    - `satellite` and `nominal` may each be a file's path, its text, or a boinor `Orbit`.
      `conjunctions` may be CDMs, by their paths or their text.
      The `catalogue` and `ephemerides` of `screening` may be `pathlib.Path`s, or text.
    - Any time may be an astropy `Time` or a `datetime`. A length of time, such as `2 * u.day` or
      `"+2d"`, counts from the satellite's epoch.
    - Any number may be an astropy `Quantity`, and any list an array.

    `include` adds any of `series`, `plots`, `files` and `history` to the plan.

    Raises `InvalidRequest` or `TooLarge` for bad input, `NoPlanExists` if it is out of reach,
    `WindowClosed` if it is too late, and `BudgetExhausted` if no plan was found in time.
    """
    return _reply(Plan, PlanOrder, request, parts, include)


def check(
    request: Request | None = None,
    *,
    include: str | Iterable[str] = (),
    **parts: Unpack[CheckParts],
) -> Check:
    """Whether burns of your own, flown as they are commanded, do what a plan's request asks.

    It takes what `plan` takes, and `burns`: a `Plan`, the path of a plan's JSON, OPM or CSV, or a
    list. Each in the list is one of a plan's `impulses`, or a dict of `dv_rtn_m_s` with `epoch`, or
    with `ignition` and `duration_s`. Burns that fail are no error, so read `holds`.
    """
    return _reply(Check, CheckOrder, request, parts, include)
