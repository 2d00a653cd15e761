"""A plot or file that cannot be made is left out with a warning, and the plan stands."""

import pytest

from app.api import warm
from app.api.rendering import messages, plots, report
from app.api.rendering.output import FileNotMade, Output
from app.planning import planner
from app.settings import Settings
from tests.support.orbits import HOUR, drifted
from tests.support.planning import plan_for, text_for, warnings_of

REQUEST = drifted("leo", 3 * HOUR)


def fail(*_):
    raise MemoryError


@pytest.mark.parametrize(
    ("module", "function", "missing"),
    [
        (planner, "with_series", "series, plots"),
        (plots, "draw", "plots"),
        (messages, "as_oem", "oem"),
        (report, "as_html", "html"),
    ],
)
def test_a_part_that_fails(monkeypatch, module, function, missing):
    monkeypatch.setattr(plots, "draw", lambda *_: {"deviation": "<svg/>"})  # For speed.
    monkeypatch.setattr(module, function, fail)
    plan = plan_for(REQUEST, "series", "plots", "files")
    assert plan["status"] == "optimal" and plan["impulses"] == plan_for(REQUEST)["impulses"]
    assert f": {missing} (writing failed" in warnings_of(plan)["left_out"]
    assert "budget_reached" not in warnings_of(plan)
    parts = plan["files"] | {"series": plan["series"], "plots": plan["plots"]}
    for part in ("series", "plots", "opm", "oem", "html"):
        assert bool(parts.get(part)) == (part not in missing)


def test_an_ephemeris_that_would_be_late_is_not_begun(monkeypatch):
    monkeypatch.setattr(messages, "oem_writing_s", lambda _: 1000.0)
    plan = plan_for(REQUEST, "files")
    assert plan["status"] == "optimal" and "oem" not in plan["files"]
    assert ": oem (time ran out" in warnings_of(plan)["left_out"]
    assert "left_out" in plan["files"]["opm"] and "budget_reached" in warnings_of(plan)


def test_a_report_says_that_its_plots_are_missing(monkeypatch):
    monkeypatch.setattr(plots, "draw", fail)
    assert "Left out of this reply: plots" in text_for(REQUEST, "html")


def test_the_error_for_a_lone_file_holds_the_plan(monkeypatch):
    assert "left_out" not in text_for(REQUEST, "oem")
    monkeypatch.setattr(messages, "as_oem", fail)
    with pytest.raises(FileNotMade) as error:
        text_for(REQUEST, "oem")
    assert error.value.problem()["plan"]["impulses"] == plan_for(REQUEST)["impulses"]


def test_extras_take_no_time_from_the_search_for_a_first_plan():
    request = REQUEST | {"window": {"budget_s": 1.2}}
    order = warm.order_for(request, Output("json", frozenset({"files"})), Settings())
    task, _ = order.prepare()
    assert order.budget.reserve_s == Output().writing_s(task, order.budget)
