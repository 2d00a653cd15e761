"""Which job has the core, as deadlines become known and plans are found."""

import asyncio
import threading

import pytest

from app.budget import Budget
from app.web.scheduler import Overdue, Scheduler


def on_one_core(scenario):
    async def main():
        scheduler, gate, jobs = Scheduler(1, 8), threading.Event(), []

        async def submit(seconds, is_known=True):
            budget = Budget(seconds=seconds)
            due = budget.deadline if is_known else None
            jobs.append(
                asyncio.create_task(scheduler.run(gate.wait, budget, asyncio.Future(), due))
            )
            await asyncio.sleep(0)
            return budget

        try:
            await scenario(scheduler, submit, jobs)
        finally:
            gate.set()
            await asyncio.gather(*jobs, return_exceptions=True)

    asyncio.run(main())


@pytest.mark.parametrize(("other_s", "gives_way"), [(110, True), (300, False)])
def test_a_job_with_a_plan_gives_way_only_to_its_peers(other_s, gives_way):
    async def scenario(scheduler, submit, _):
        first, other = await submit(100), await submit(other_s)
        await asyncio.sleep(0.06)
        scheduler.give_way(first)
        assert (first.turn.is_set(), other.turn.is_set()) == (not gives_way, gives_way)

    on_one_core(scenario)


def test_a_job_takes_its_place_and_its_end_once_its_deadline_is_known():
    async def scenario(scheduler, submit, jobs):
        known, unknown = await submit(100), await submit(300, is_known=False)
        assert unknown.turn.is_set() and not known.turn.is_set()
        scheduler.place(unknown)
        assert known.turn.is_set() and not unknown.turn.is_set()
        unknown.seconds = 0.01
        scheduler.place(unknown)
        with pytest.raises(Overdue):
            await asyncio.wait_for(jobs[1], 60)

    on_one_core(scenario)
