"""A request's way through the answering process, under its deadline."""

import asyncio
import contextlib
import datetime
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fastapi import Request, Response
from starlette.datastructures import QueryParams

from app.api.bare import SolveOrder
from app.api.calibration import CalibrationOrder
from app.api.orders import CheckOrder, PlanOrder
from app.api.rendering.output import Output
from app.budget import Budget
from app.build import full_version
from app.errors import Refusal
from app.formats.packing import GZIP
from app.planning.planner import out_of_time
from app.settings import Settings
from app.web import intake
from app.web.archive import FORMAT_VERSION, Archive, Record, new_name
from app.web.observation import CLIENT_GONE, Metrics, our_fault
from app.web.pool import Pool, Shift
from app.web.replies import Reply
from app.web.scheduler import Overdue, Scheduler
from app.web.worker import Draft, Errand, Order, deadline_needs_orbit

_ARCHIVED: dict[str, type[Order]] = {
    kind.route: kind for kind in (PlanOrder, CheckOrder, CalibrationOrder, SolveOrder)
}
_READ_ON_THE_LOOP = 1 << 16  # Bytes: a millisecond's work at most.
_GRACE_S = 0.2  # A worker that goes on for this long after its reply was sent is killed.


class Service:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._bodies = settings, intake.Bodies(settings)
        self.scheduler = Scheduler(settings.workers, settings.queue_size)
        self.metrics = Metrics(lambda: self.scheduler.load)
        self.pool = Pool(settings, self.metrics)
        self.archive = None
        if settings.archive_dir is not None:
            self.archive = Archive(settings.archive_dir, self.metrics.count_record)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Enter this when the process is warm, and before it has threads."""
        self.pool.start()
        if self.archive is not None:
            self.archive.open()
        try:
            yield
        finally:  # After a second Ctrl-C too.
            self.pool.close()
            if self.archive is not None:
                self.archive.close()

    async def serve(self, request: Request, kind: type[Order]) -> Response:
        intake.check_key(request, self._settings)
        output = None
        if issubclass(kind, PlanOrder):
            intake.check_query(request, "format", "include")
            output = intake.output_in(request.query_params)
        else:
            intake.check_query(request)
        return await self._answer(request, kind, output, await self._receive(request))

    async def replay(self, request: Request, record: Record, body: bytes) -> Response:
        kind, query = _ARCHIVED[record.route], QueryParams(record.query)
        output = intake.output_in(query) if issubclass(kind, PlanOrder) else None
        request.state.budget.started_unix_s = record.clock_unix_s
        await self._receive(request)  # Its own body is ignored.
        return await self._answer(request, kind, output, [body], record)

    async def _receive(self, request: Request) -> list[bytes]:
        budget: Budget = request.state.budget
        budget.seconds = self._settings.max_budget_s
        self.scheduler.admit()
        return await self._bodies.chunks(request, budget)

    async def _answer(
        self,
        request: Request,
        kind: type[Order],
        output: Output | None,
        body: Sequence[bytes],
        replayed: Record | None = None,
    ) -> Response:
        state, budget = request.state, request.state.budget
        errand = Errand(output, budget.started, budget.started_unix_s, kind=kind)
        gone = asyncio.ensure_future(request.receive())  # Done when the client has gone.
        try:
            reply = await self._fulfil(errand, body, budget, gone)
        except Refusal as refusal:
            reply = Reply.refusing(refusal)
        except Exception as error:
            reply, state.failure = Reply.refusing(our_fault(state.name)), error
        finally:
            state.abandoned = gone.done()
            gone.cancel()
        state.outcome = reply.outcome
        if replayed is not None:
            is_same = reply.fingerprint == replayed.fingerprint
            reply.headers["X-Orbitrim-Replay"] = "same" if is_same else "different"
        response = reply.response()
        if self.archive is not None and kind.route in _ARCHIVED:
            record = _record_of(request, errand, reply, replayed)
            response.headers["X-Orbitrim-Record"] = record.id
            self.archive.store(record, body, reply.body)
        return response

    async def _fulfil(
        self, errand: Errand, body: Sequence[bytes], budget: Budget, gone: asyncio.Future[Any]
    ) -> Reply:
        """A small body's deadline is read here, to place it in the queue."""
        order, loop = None, asyncio.get_running_loop()
        if sum(map(len, body)) <= _READ_ON_THE_LOOP and not b"".join(body).startswith(GZIP):
            order = errand.order(b"".join(body), budget, self._settings)
            errand = replace(errand, deadline_is_known=not deadline_needs_orbit(order))
            if isinstance(order, PlanOrder) and self.scheduler.load >= self._settings.workers:
                order.request()  # So a bad request need not queue to be refused.
        self.scheduler.admit(budget.deadline)

        def on_draft(draft: Draft) -> None:
            budget.seconds = draft.budget_s
            if draft.deadline_is_known:
                self.scheduler.place(budget)
            if draft.on_target:
                self.scheduler.give_way(budget)

        budget.turn = shift = Shift(lambda draft: loop.call_soon_threadsafe(on_draft, draft))
        due = budget.deadline if errand.deadline_is_known else None
        try:
            return await self.scheduler.run(
                lambda: self.pool.run(errand, body, shift), budget, gone, due
            )
        except Overdue:
            if shift.reply is not None:
                return shift.reply
            if order is not None:
                order.best_so_far()  # It has nothing, and refuses in its own words.
            raise out_of_time() from None
        finally:
            budget.turn = None
            if budget.cancelled:
                loop.call_later(_GRACE_S, shift.end)


def _record_of(request: Request, errand: Errand, reply: Reply, replayed: Record | None) -> Record:
    state = request.state
    elapsed_s = state.budget.elapsed_s()
    received = datetime.datetime.now(datetime.UTC) - datetime.timedelta(seconds=elapsed_s)
    return Record(
        format_version=FORMAT_VERSION,
        id=new_name(received),
        received=received,
        request_id=state.name,
        route=errand.kind.route,
        query=str(request.query_params) if replayed is None else replayed.query,
        replay_of=None if replayed is None else replayed.id,
        clock_unix_s=state.budget.started_unix_s,
        status=CLIENT_GONE if state.abandoned else reply.status,
        outcome=reply.outcome,
        media_type=reply.media_type,
        headers=reply.headers,
        elapsed_s=round(elapsed_s, 6),
        fingerprint=reply.fingerprint,
        orbitrim=full_version(),
    )
