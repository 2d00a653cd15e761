"""What a metre of miss costs, in m/s."""

import math

from app.astro.elements import period_s
from app.planning.task import Task

# A metre of miss first costs this many times the fuel that usually mends it. So a direction that
# burns barely move is left alone until the others, whose errors would swamp it, have settled.
_FIRST_PRICE = 50.0
LENIENT = 1 / 25
"""Far from its flight a linearisation may only seem to miss, which is priced this much lower."""
TOP_PRICE = 50.0
"""In m/s for each metre. If 1 m/s moves a row by less than its inverse, that is only noise."""


def usual_price(task: Task) -> float:
    """About the fuel that moves the orbit by a metre, in m/s."""
    return math.tau / period_s(task.start.state)


def first_price(task: Task) -> float:
    return _FIRST_PRICE * usual_price(task)
