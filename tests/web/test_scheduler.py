import asyncio
import threading
import time

import pytest

from app.budget import Budget
from app.errors import Busy
from app.web.scheduler import Overdue, Scheduler


def submit(scheduler, work, seconds):
    budget, never = Budget(seconds=seconds), asyncio.Future()
    return asyncio.ensure_future(scheduler.run(work, budget, never, budget.deadline))


def test_the_earliest_deadline_is_served_first():
    async def scenario():
        scheduler, gate, order = Scheduler(1, 8), threading.Event(), []
        jobs = [submit(scheduler, gate.wait, 50)]
        jobs += [submit(scheduler, lambda s=s: order.append(s), s) for s in (300, 100, 200)]
        await asyncio.sleep(0)
        gate.set()
        await asyncio.gather(*jobs)
        return order

    assert asyncio.run(scenario()) == [100, 200, 300]


def test_the_deadline_does_not_wait_for_work_that_ignores_it():
    async def scenario():
        gate = threading.Event()
        with pytest.raises(Overdue):
            await submit(Scheduler(1, 0), gate.wait, 0.01)
        gate.set()

    asyncio.run(scenario())


def test_what_cannot_be_served_in_time_is_refused_on_arrival():
    async def scenario():
        scheduler, gate = Scheduler(1, 8), threading.Event()
        scheduler._recent_s.extend([40.0] * 16)
        jobs = [submit(scheduler, gate.wait, 50) for _ in range(2)]
        await asyncio.sleep(0)
        try:
            scheduler.admit(time.monotonic() + 20)
            scheduler.admit(time.monotonic() + 100)
            with pytest.raises(Busy, match="try again in 80 s"):
                scheduler.admit(time.monotonic() + 60)
        finally:
            gate.set()
        await asyncio.gather(*jobs)

    asyncio.run(scenario())
