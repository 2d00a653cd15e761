"""Who gets a core: the earliest deadlines, with a bound on how many may wait.

Each job has a thread, which in the service only waits for a worker process. The work goes on while
its budget's `turn` is set, so an urgent request takes a core from a patient one at once. Only the
event loop calls this, so it needs no lock.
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

WAKE_EARLY_S = 0.001
# A job with a plan in hand that has worked for this long queues as if its budget were doubled:
# behind its peers that have no plan, but still ahead of requests that are far more patient.
_FAIR_SHARE_S = 0.05
# Work that is finding out its request's deadline queues as if that were this near.
_UNKNOWN_DEADLINE_S = 0.5


class Overdue(Exception):
    """The deadline came, or the client went, while the job was at work."""


@dataclass(eq=False)
class _Job:
    work: Callable[[], Any]
    budget: Budget
    turn: threading.Event
    due: float | None
    done: asyncio.Future[Any]  # Cancelled at the deadline.
    alarm: asyncio.TimerHandle | None = None
    is_started: bool = False
    has_plan: bool = False
    worked_s: float = 0.0

    def rank(self, now: float) -> float:
        if self.due is None:
            return min(self.budget.deadline, now + _UNKNOWN_DEADLINE_S)
        gives_way = self.has_plan and self.worked_s > _FAIR_SHARE_S
        return self.due + self.budget.seconds if gives_way else self.due

    def set_alarm(self) -> None:
        if self.alarm is not None:
            self.alarm.cancel()
        wait_s = min(max(self.budget.left_to_reply_s() - WAKE_EARLY_S, 0.0), 1e9)
        self.alarm = self.done.get_loop().call_later(wait_s, self.done.cancel)


class Scheduler:
    def __init__(self, workers: int, queue_size: int) -> None:
        self._workers, self._capacity = workers, workers + queue_size
        self._threads = ThreadPoolExecutor(2 * self._capacity, "plan")
        self._jobs: list[_Job] = []
        self._recent_s = collections.deque([0.0] * 16, maxlen=16)
        self._counted_until = time.monotonic()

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
        now = self._count_work()
        ahead = sum(job.rank(now) <= due for job in self._jobs)
        if ahead >= self._workers and now + self._wait_s(ahead) > due:
            raise self.busy(f"{ahead} more urgent requests leave no time for this one")

    async def run(
        self,
        work: Callable[[], Result],
        budget: Budget,
        gone: asyncio.Future[Any],
        due: float | None,
    ) -> Result:
        """Do the work when it gets a core, until its budget ends or its client is `gone`.

        `due` sets its place in the queue. If that is None, `place` sets it once it is known.
        """
        budget.turn = budget.turn or threading.Event()
        job = _Job(work, budget, budget.turn, due, asyncio.get_running_loop().create_future())
        self._jobs.append(job)
        self._share_cores()
        job.set_alarm()
        try:
            await asyncio.wait((job.done, gone), return_when=asyncio.FIRST_COMPLETED)
        finally:
            job.done.cancel()
            budget.cancelled = job.done.cancelled()
            self._remove(job)
        if not budget.cancelled:
            result: Result = job.done.result()
            return result
        if not job.is_started:
            raise self.busy("more urgent requests took all of this one's time")
        raise Overdue

    def place(self, budget: Budget) -> None:
        """Say that this budget now holds its job's true deadline."""
        for job in self._jobs:
            if job.budget is budget and job.due != budget.deadline:
                job.due = budget.deadline
                job.set_alarm()
                self._share_cores()
                return

    def give_way(self, budget: Budget) -> None:
        """Say that this budget's job has a plan in hand."""
        for job in self._jobs:
            job.has_plan |= job.budget is budget
        self._share_cores()

    def _remove(self, job: _Job) -> None:
        assert job.alarm is not None
        job.alarm.cancel()
        self._count_work()
        if job.is_started:
            self._recent_s.append(job.worked_s)
        job.turn.set()
        self._jobs.remove(job)
        self._share_cores()

    def _count_work(self) -> float:
        """Add the time since the last call to the jobs that had a core, and return the time."""
        now = time.monotonic()
        for job in self._jobs:
            job.worked_s += (now - self._counted_until) * job.turn.is_set()
        self._counted_until = now
        return now

    def _share_cores(self) -> None:
        now = self._count_work()
        self._jobs.sort(key=lambda job: job.rank(now))
        for job in self._jobs[self._workers :]:
            job.turn.clear()
        for job in self._jobs[: self._workers]:
            job.turn.set()
            if not job.is_started:
                job.is_started = True
                self._threads.submit(self._work, job)

    def _work(self, job: _Job) -> None:
        settle: Callable[[Any], None]
        try:
            settle, outcome = job.done.set_result, job.work()
        except Exception as error:
            settle, outcome = job.done.set_exception, error

        def finish() -> None:
            if not job.done.done():
                settle(outcome)

        job.done.get_loop().call_soon_threadsafe(finish)
