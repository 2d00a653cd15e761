"""Inside a worker process: read a request, plan, write the reply, and report along the way."""

import gc
import hashlib
import os
import resource
import select
import socket
import sys
import time
import traceback
import weakref
from dataclasses import dataclass, replace
from typing import TypeAlias

from app.api.bare import SolveOrder
from app.api.calibration import CalibrationOrder
from app.api.decoding import read_document
from app.api.examples import example
from app.api.inspection import InspectOrder
from app.api.orders import PlanOrder
from app.api.rendering.formats import FORMATS
from app.api.rendering.output import Output
from app.api.translation.window import waits_for_orbit
from app.budget import Budget
from app.errors import Refusal
from app.formats.reading import kept_bytes
from app.settings import Settings
from app.web import channel
from app.web.logs import Fault
from app.web.replies import Reply
from app.web.scheduler import WAKE_EARLY_S

# Most plans are finished within this time, and so never pay for a draft.
_FIRST_DRAFT_S = 0.03
_WORK_PER_DRAFT = 20  # After that, drafts take a twentieth of the time,
_DRAFTS_TO_COME = 8  # unless the deadline is so near that fewer than this would follow.
# A worker whose memory has grown by this many bytes is replaced, which gives all of it back.
_MOST_GROWTH = 200e6

Order: TypeAlias = PlanOrder | SolveOrder | InspectOrder | CalibrationOrder


@dataclass(frozen=True)
class Errand:
    """What a worker needs beside the body. Only a plan or a check has an `output`."""

    output: Output | None
    started: float
    started_unix_s: float
    deadline_is_known: bool = False
    kind: type[Order] = PlanOrder

    def order(self, body: bytes, budget: Budget, settings: Settings) -> Order:
        """Making it sets the budget."""
        document = read_document(body, settings)
        if issubclass(self.kind, PlanOrder):
            return self.kind(document, self.output or Output(), budget, settings)
        return self.kind(document, budget, settings)


@dataclass(frozen=True)
class Draft:
    """The reply to send if nothing better comes within `budget_s`."""

    reply: Reply
    budget_s: float
    deadline_is_known: bool
    on_target: bool
    is_planned: bool  # Only plots and files are still to come.


@dataclass(frozen=True)
class Finished:
    """A worker's last word on an errand."""

    result: Reply | Fault
    cpu_s: float
    is_bloated: bool


def deadline_needs_orbit(order: Order) -> bool:
    """Whether the deadline is known only once the orbit is read, as with a station's pass."""
    return isinstance(order, PlanOrder) and waits_for_orbit(order.window)


def _headers(status: str, codes: list[str]) -> dict[str, str]:
    return {"X-Orbitrim-Status": status, "X-Orbitrim-Warnings": ",".join(codes)}


def reply_with(text: str, order: Order, output: Output | None) -> Reply:
    body = text.encode()
    if isinstance(order, CalibrationOrder) and (found := order.latest) is not None:
        same = found.model_dump_json(include={"status", "burns", "uncommanded"}).encode()
        headers = _headers(found.status, [each.code for each in found.warnings])
        fingerprint = hashlib.sha256(same).hexdigest()
        return Reply(200, found.status, "application/json", body, fingerprint, headers)
    if output is None:
        return Reply(200, "", "application/json", body, hashlib.sha256(body).hexdigest())
    assert isinstance(order, PlanOrder) and order.latest is not None
    plan, kind = order.latest, FORMATS[output.format]
    headers = _headers(plan.status, [notice.code for notice in plan.notices])
    if output.format not in ("json", "html"):
        headers["Content-Disposition"] = f'attachment; filename="plan{kind.suffix}"'
    burns = [(float(each.epoch), each.dv_gcrf_m_s.tolist()) for each in plan.impulses]
    fingerprint = hashlib.sha256(repr((plan.status, burns)).encode()).hexdigest()
    return Reply(200, plan.status, kind.media_type, body, fingerprint, headers)


class _Drafts:
    """Keeps the answering process supplied with a reply that it can send without us."""

    def __init__(self, line: socket.socket, order: Order, output: Output | None) -> None:
        self._line, self._output = line, output
        self._order = weakref.proxy(order)  # It refers to us, and must be freed when it is done.
        self._is_stale = False
        self._wait(_FIRST_DRAFT_S)

    def _wait(self, seconds: float) -> None:
        soonest_s = self._order.budget.left_to_reply_s() / _DRAFTS_TO_COME
        self._next = time.monotonic() + min(seconds, soonest_s)

    def on_progress(self) -> None:
        self._is_stale = True
        if isinstance(self._order, PlanOrder) and self._order.is_planned:
            self.send()  # Writing never looks at the budget, so there is no later chance.
        else:
            self.on_look()

    def on_look(self) -> None:
        if self._is_stale and time.monotonic() >= self._next:
            self.send()

    def send(self, deadline_is_known: bool = True) -> None:
        order, began_s, self._is_stale = self._order, time.process_time(), False
        seconds = order.budget.seconds
        when_sent = Budget(time.monotonic() - max(seconds - WAKE_EARLY_S, 0.0), seconds=seconds)
        on_target = is_planned = False
        try:
            if isinstance(order, PlanOrder):
                on_target = order.latest is not None and order.latest.holds
                is_planned, text = order.is_planned, order.best_so_far(when_sent)
            else:
                text = order.best_so_far()
            reply = reply_with(text, order, self._output)
        except Refusal as refusal:
            reply = Reply.refusing(refusal)
        draft = Draft(replace(reply, body=b""), seconds, deadline_is_known, on_target, is_planned)
        channel.send(self._line, draft, [reply.body])
        self._wait(_WORK_PER_DRAFT * (time.process_time() - began_s))


def _fulfil(line: socket.socket, errand: Errand, body: bytes, settings: Settings) -> Reply:
    budget = Budget(errand.started, errand.started_unix_s)
    try:
        order = errand.order(body, budget, settings)
        drafts = _Drafts(line, order, errand.output)
        if not errand.deadline_is_known:
            drafts.send(not deadline_needs_orbit(order))
        if isinstance(order, PlanOrder):
            order.prepare()
            if deadline_needs_orbit(order):
                drafts.send()
            order.on_progress, budget.on_look = drafts.on_progress, drafts.on_look
        return reply_with(order.fulfil(), order, errand.output)
    except Refusal as refusal:
        return Reply.refusing(refusal)


def _peak_memory() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def work(line: socket.socket, settings: Settings) -> None:
    """Run errands until the line closes. Running out of memory ends the worker."""
    channel.send(line, os.getpid())
    gc.set_threshold(50_000)
    waiting = select.poll()
    waiting.register(line, select.POLLIN)
    if not waiting.poll(20):
        # A forked process copies each page as it first writes to it. Let no request pay for that.
        PlanOrder(example("leo"), Output(), Budget(), Settings.model_construct()).fulfil()
    most_memory = _peak_memory() + _MOST_GROWTH
    while True:
        _run_errand(line, settings, most_memory)


def _run_errand(line: socket.socket, settings: Settings, most_memory: float) -> None:
    errand, body = channel.receive(line)
    began_s = time.process_time()
    result: Reply | Fault
    try:
        reply = _fulfil(line, errand, body, settings)
        result, body = replace(reply, body=b""), reply.body
    except (MemoryError, ConnectionError):
        raise
    except Exception as error:
        result, body = Fault(type(error).__name__, traceback.format_tb(error.__traceback__)), b""
    cpu_s = time.process_time() - began_s
    is_bloated = _peak_memory() > most_memory + kept_bytes()  # A catalogue is kept on purpose.
    channel.send(line, Finished(result, cpu_s, is_bloated), [body])
