"""A request's way through the service, under its deadline."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

from fastapi import Request, Response

from app.api.bare import SolveOrder
from app.api.decoding import Document, read_document
from app.api.formats import FORMATS
from app.api.orders import PlanOrder
from app.budget import Budget
from app.planning.planner import out_of_time
from app.settings import Settings
from app.web import intake
from app.web.scheduler import Overdue, Scheduler

Order = TypeVar("Order", PlanOrder, SolveOrder)

_READ_ON_THE_LOOP = 1 << 16  # Bytes: a millisecond's work at most.
# Work that finds out a request's deadline queues as if that were this near.
_UNKNOWN_DEADLINE_S = 0.5


class Service:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._bodies = settings, intake.Bodies(settings)
        self.scheduler = Scheduler(settings.workers, settings.queue_size)

    async def plan(self, request: Request) -> Response:
        intake.check_key(request, self._settings)
        output, loop = intake.output_wanted(request), asyncio.get_running_loop()

        def make(document: Document, budget: Budget, is_small: bool) -> PlanOrder:
            order = PlanOrder(document, output, budget, self._settings)
            if is_small:  # Then a bad request need not queue to be refused.
                order.request()
            return order

        async with self._taken(request, make) as (order, gone):
            budget = order.budget
            order.on_target = lambda: loop.call_soon_threadsafe(self.scheduler.give_way, budget)
            if order.window.station is not None:
                await self._urgently(order.prepare, budget, gone)
            text = await self._fulfil(order, gone)
        assert order.latest is not None
        request.state.outcome = order.latest.status
        kind = FORMATS[output.format]
        headers = {
            "X-Orbitrim-Status": order.latest.status,
            "X-Orbitrim-Warnings": ",".join(notice.code for notice in order.latest.notices),
        }
        if output.format not in ("json", "html"):
            headers["Content-Disposition"] = f'attachment; filename="plan{kind.suffix}"'
        return Response(text, media_type=kind.media_type, headers=headers)

    async def solve(self, request: Request) -> Response:
        intake.check_key(request, self._settings)
        intake.check_query(request)

        def make(document: Document, budget: Budget, is_small: bool) -> SolveOrder:
            return SolveOrder(document, budget, self._settings)

        async with self._taken(request, make) as (order, gone):
            return Response(await self._fulfil(order, gone), media_type="application/json")

    @contextlib.asynccontextmanager
    async def _taken(
        self, request: Request, make: Callable[[Document, Budget, bool], Order]
    ) -> AsyncIterator[tuple[Order, asyncio.Future[Any]]]:
        """The order, once it is admitted, and a future that is done when its client has gone."""
        budget: Budget = request.state.budget
        budget.seconds = self._settings.max_budget_s
        self.scheduler.admit()
        body = await self._bodies.read(request, budget)
        is_small, gone = len(body) <= _READ_ON_THE_LOOP, asyncio.ensure_future(request.receive())

        def parse() -> Order:
            return make(read_document(body, self._settings), budget, is_small)

        try:
            order = parse() if is_small else await self._urgently(parse, budget, gone)
            self.scheduler.admit(budget.deadline)
            yield order, gone
        finally:
            request.state.abandoned = gone.done()
            gone.cancel()

    async def _urgently(
        self, work: Callable[[], Any], budget: Budget, gone: asyncio.Future[Any]
    ) -> Any:
        due = min(budget.deadline, budget.started + _UNKNOWN_DEADLINE_S)
        try:
            self.scheduler.admit()
            return await self.scheduler.run(work, budget, gone, due)
        except Overdue:
            raise out_of_time() from None

    async def _fulfil(self, order: PlanOrder | SolveOrder, gone: asyncio.Future[Any]) -> str:
        try:
            return await self.scheduler.run(order.fulfil, order.budget, gone, order.budget.deadline)
        except Overdue:
            return order.best_so_far()
