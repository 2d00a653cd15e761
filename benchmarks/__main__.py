"""`python -m benchmarks [NAME ...]` prints the tables in docs/figures.md."""

import importlib
import sys

import app  # noqa: F401 (one BLAS thread, as in the product)

NAMES = (
    "solver_speed",
    "convergence",
    "memory",
    "campaign",
    "stages",
    "planted",
    "heuristics",
    "delivered",
    "jobs",
    "planner",
    "arcs",
    "forces",
    "boxes",
    "conjunctions",
    "uncertainty",
    "simulation",
    "screening",
    "calibration",
    "load",
    "soak",
    "fleet",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"no benchmark is called {unknown.pop()}; choose from {', '.join(NAMES)}")
for name in sys.argv[1:] or NAMES:
    importlib.import_module(f"benchmarks.{name}").main()
