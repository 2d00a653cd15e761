"""The multi-stage problem, whose constraints lie at many epochs. `solver.methods` solves it."""

import importlib
from typing import Any

# Names that were released from this package, and where each is now.
_RELEASED = {
    "INTERIOR": ("solver.interior.driver", "METHOD"),
    "Anchor": ("solver.staged.problem", "Proximal"),
    "Hole": ("solver.staged.keep_outs", "KeepOut"),
    "solve_nearby": ("solver.methods", "solve_proximal"),
    "solve_staged": ("solver.methods", "solve_staged"),
    "at_one_epoch": ("solver.staged.problem", "at_one_epoch"),
    **{name: ("solver.staged.problem", name) for name in ("Burns", "Limits", "Optimum", "Staged")},
}


def __getattr__(name: str) -> Any:
    if name not in _RELEASED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module, own_name = _RELEASED[name]
    return getattr(importlib.import_module(module), own_name)
