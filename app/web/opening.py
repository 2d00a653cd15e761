"""The example that the page opens on. It is planned once, so a visit costs no worker and no key."""

import functools
import json

from app.api.examples import example
from app.api.orders import PlanOrder
from app.api.rendering.output import Output
from app.budget import Budget
from app.settings import Settings

_EXAMPLE = "limits"


@functools.cache
def opening() -> bytes:
    """Return the request and its plan with the plots, as JSON. The process must be warm."""
    request, output = example(_EXAMPLE), Output("json", frozenset({"plots"}))
    unhurried = Settings.model_construct(default_budget_s=3600.0, max_budget_s=3600.0)
    plan = json.loads(PlanOrder(request, output, Budget(), unhurried).fulfil())
    return json.dumps({"request": request, "plan": plan}).encode()
