"""Who gets a core: the earliest deadlines, with a bound on how many may wait.

Each job has a thread, which works only while it has the turn (see `Budget`). So an urgent request
takes a core from a patient one at once. Only the event loop calls this, so it needs no lock.
"""

import asyncio
import collections
import math
import statistics
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from app.budget import Budget
from app.errors import Busy

Result = TypeVar("Result")

_WAKE_EARLY_S = 0.001
# A job with a plan in hand that has worked for this long goes behind those without one.
_FAIR_SHARE_S = 0.05


class Overdue(Exception):
    """The deadline came, or the client went, while the job was at work."""


@dataclass(eq=False)
class _Job:
    work: Callable[[], Any]
    budget: Budget
    turn: threading.Event
    due: float
    done: asyncio.Future[Any]
    started: float | None = None
    gives_way: bool = False


class Scheduler:
    def __init__(self, workers: int, queue_size: int) -> None:
        self._workers, self._capacity = workers, workers + queue_size
        self._threads = ThreadPoolExecutor(2 * self._capacity, "plan")
        self._jobs: list[_Job] = []
        self._recent_s = collections.deque([0.0] * 16, maxlen=16)

    @property
    def load(self) -> int:
        return len(self._jobs)

    def _wait_s(self, jobs_ahead: int) -> float:
        return jobs_ahead // self._workers * statistics.median(self._recent_s)

    def busy(self, cause: str) -> Busy:
        retry_s = math.ceil(self._wait_s(self.load)) or 1
        return Busy(f"{cause}; try again in {retry_s} s, or on another replica", retry_s)

    def admit(self, due: float = math.inf) -> None:
        if self.load >= self._capacity:
            raise self.busy(f"the queue is full, with {self.load} requests")
        ahead = sum(job.due <= due and not job.gives_way for job in self._jobs)
        if ahead >= self._workers and time.monotonic() + self._wait_s(ahead) > due:
            raise self.busy(f"{ahead} more urgent requests leave no time for this one")

    async def run(
        self, work: Callable[[], Result], budget: Budget, gone: asyncio.Future[Any], due: float
    ) -> Result:
        """`due` sets the job's place in the queue, and the budget its end."""
        job = _Job(work, budget, threading.Event(), due, asyncio.get_running_loop().create_future())
        budget.turn = job.turn
        self._jobs.append(job)
        self._share_cores()
        try:
            wait_s = min(max(budget.left_to_reply_s() - _WAKE_EARLY_S, 0.0), 1e9)
            await asyncio.wait(
                (job.done, gone), timeout=wait_s, return_when=asyncio.FIRST_COMPLETED
            )
        finally:
            budget.cancelled = not job.done.done()
            job.done.cancel()
            job.turn.set()
            self._jobs.remove(job)
            self._share_cores()
        if not budget.cancelled:
            result: Result = job.done.result()
            return result
        if job.started is None:
            raise self.busy("more urgent requests took all of this one's time")
        raise Overdue

    def give_way(self, budget: Budget) -> None:
        """Say that this budget's job has a plan in hand."""
        for job in self._jobs:
            if job.budget is budget and time.monotonic() - (job.started or 0) > _FAIR_SHARE_S:
                job.gives_way = True
        self._share_cores()

    def _share_cores(self) -> None:
        self._jobs.sort(key=lambda job: (job.gives_way, job.due))
        for job in self._jobs[self._workers :]:
            job.turn.clear()
        for job in self._jobs[: self._workers]:
            job.turn.set()
            if job.started is None:
                job.started = time.monotonic()
                self._threads.submit(self._work, job)

    def _work(self, job: _Job) -> None:
        began_s = time.thread_time()
        settle: Callable[[Any], None]
        try:
            settle, outcome = job.done.set_result, job.work()
        except Exception as error:
            settle, outcome = job.done.set_exception, error

        def finish(used_s: float) -> None:
            self._recent_s.append(used_s)
            if not job.done.done():
                settle(outcome)

        job.done.get_loop().call_soon_threadsafe(finish, time.thread_time() - began_s)
