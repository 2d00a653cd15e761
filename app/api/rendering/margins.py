"""The reply's account of each limit."""

from typing import Literal

from app.api.schemas import response as schema
from app.planning import burn_margins
from app.planning.result import Margin, Plan
from app.words import in_words as in_words  # A released name.

_clearance_s, _most_on_s = burn_margins.clearance_s, burn_margins.most_on_s  # Released names.


def _margin(
    field: str, quantity: str, planned: float, kind: Literal["at_most", "at_least"], limit: float
) -> schema.Margin:
    own = Margin(field, quantity, planned, kind, limit)
    return schema.Margin(**own._asdict(), margin=own.margin, is_kept=own.is_kept)


def margins_of(plan: Plan) -> list[schema.Margin]:
    return [_margin(*each) for each in plan.outcome.margins]
