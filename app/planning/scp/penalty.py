"""Weights of the exact penalty, in m/s for each metre of constraint violation."""

import math

from app.astro.elements import period_s
from app.planning.task import Task

LENIENT = 1 / 25
"""Far from its flight, a linearisation may only seem to violate a limit, and gets this factor."""
TOP_PENALTY = 50.0
"""No weight goes higher, since 1 m/s that moves a value by less than its inverse is only noise."""


def natural_penalty(task: Task) -> float:
    """Return about the fuel that moves the orbit by a metre, which is the mean motion."""
    return math.tau / period_s(task.start.state)


def first_penalty(task: Task) -> float:
    """This is enough for most constraints. One that the burns barely move stays violated until
    the others, whose errors would swamp it, have converged."""
    return 50.0 * natural_penalty(task)
