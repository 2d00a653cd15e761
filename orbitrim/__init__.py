"""Minimum-fuel orbit corrections, with a lower bound on their fuel.

    plan = orbitrim.plan(satellite="satellite.opm", nominal="nominal.oem")
    print(plan.status, plan.total_dv_m_s, plan.impulses[0].epoch)
    plan.write("plan.opm")

`plan` works in this process, and `Client` asks a running service. Both raise a `Refusal` where
there is no plan. `check` says whether burns of your own hold, and `calibrate` what flown burns
achieved. `simulate` gives the fuel budget of a year with errors. `solve` takes your own matrices.
"""

from typing import TYPE_CHECKING

from orbitrim import hiding

if TYPE_CHECKING:
    from app import __version__
    from app.errors import (
        BudgetExhausted,
        Busy,
        InvalidRequest,
        NoPlanExists,
        Refusal,
        TooLarge,
        Unauthorized,
        WindowClosed,
    )
    from orbitrim.calibrations import Calibration, calibrate
    from orbitrim.client import Client, NoReply
    from orbitrim.in_process import check, plan
    from orbitrim.plans import Check, Plan
    from orbitrim.simulations import Simulation, simulate
    from solver import NotFound, Problem, Result, Slack, Unreachable, solve, solve_problem
else:
    __version__ = hiding.module("app").__version__

    # Most of these take a second or two to load, so each waits for its first use.
    _HOMES = {
        "app.errors": (
            *("BudgetExhausted", "Busy", "InvalidRequest", "NoPlanExists", "Refusal"),
            *("TooLarge", "Unauthorized", "WindowClosed"),
        ),
        "orbitrim.calibrations": ("Calibration", "calibrate"),
        "orbitrim.client": ("Client", "NoReply"),
        "orbitrim.in_process": ("check", "plan"),
        "orbitrim.plans": ("Check", "Plan"),
        "orbitrim.simulations": ("Simulation", "simulate"),
        "solver": (
            "NotFound",
            "Problem",
            "Result",
            "Slack",
            "Unreachable",
            "solve",
            "solve_problem",
        ),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(hiding.module(home), name))
        raise AttributeError(f"module 'orbitrim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "BudgetExhausted",
    "Busy",
    "Calibration",
    "Check",
    "Client",
    "InvalidRequest",
    "NoPlanExists",
    "NoReply",
    "NotFound",
    "Plan",
    "Problem",
    "Refusal",
    "Result",
    "Simulation",
    "Slack",
    "TooLarge",
    "Unauthorized",
    "Unreachable",
    "WindowClosed",
    "__version__",
    "calibrate",
    "check",
    "plan",
    "simulate",
    "solve",
    "solve_problem",
]
