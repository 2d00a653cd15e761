"""Stopped at any moment, the planner tells the truth about what it has."""

import itertools

import pytest

from app.api.request_schema import PlanRequest
from app.api.tasks import task_of
from app.budget import Budget
from app.errors import BudgetExhausted
from app.planning.planner import plan
from app.settings import Settings
from tests.support.orbits import DAY, drifted


class Countdown(Budget):
    """Runs out after a number of looks, and not by the clock."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    def remaining_s(self):
        self.looks -= 1
        return 1e9 if self.looks > 0 else 0.0


@pytest.mark.parametrize("limits", [{}, {"max_dv_m_s": 0.1}, {"max_burns": 3}], ids=str)
def test_every_stop_gives_an_honest_plan_or_none(limits):
    request = PlanRequest.model_validate(drifted("leo", DAY, 10, constraints=limits))
    task, whole = task_of(request, Settings(), lambda: None), Countdown(10**6)
    best, looks, statuses = plan(task, whole), 10**6 - whole.looks, []
    for allowed in sorted({*range(1, 60, 2), *range(60, looks, looks // 12 + 1)}):
        try:
            partial = plan(task, Countdown(allowed))
        except BudgetExhausted:
            statuses.append("none")
            continue
        statuses.append(partial.status)
        assert partial.status == "approximate" or partial.miss.position_m <= 1
        assert partial.lower_bound_m_s <= best.total_dv_m_s * 1.01
        assert len(partial.impulses) <= limits.get("max_burns", 99)
        assert max(each.dv_m_s for each in partial.impulses) <= limits.get("max_dv_m_s", 99)
        assert allowed >= looks or "budget_reached" in [notice.code for notice in partial.notices]
    stages = [status for status, _ in itertools.groupby(statuses)]
    assert stages[:2] == ["none", "approximate"]
    assert "max_burns" in limits or len(stages) == len(set(stages))
