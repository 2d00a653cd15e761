"""A plan that needs more propellant than is left."""

import math

from app.errors import NoPlanExists, NoPlanFound
from app.planning.burn_margins import propellant_margin
from app.planning.propulsion.rocket import exhaust_m_s
from app.planning.result import Plan


def holds_but_for_the_tank(plan: Plan) -> bool:
    """Whether it would hold if there were enough propellant."""
    margin = propellant_margin(plan)
    is_short = margin is not None and not margin.is_kept
    return plan.path is not None and len(plan.outcome.failures) == is_short


def refuse_if_short(plan: Plan) -> None:
    """Refuse a plan that needs more propellant than is left.

    The refusal says that no plan exists only if the lower bound is beyond the tank as well.
    """
    margin, craft = propellant_margin(plan), plan.task.spacecraft
    if margin is None or margin.is_kept or not plan.impulses or craft.mass_kg is None:
        return
    given_kg = margin.planned - sum(burn.propellant_kg for burn in plan.burns)
    spare_kg = max(margin.limit - given_kg, 0.0)
    reach_m_s = spare_kg and -exhaust_m_s(craft) * math.log1p(
        -spare_kg / (craft.mass_kg - given_kg)
    )
    cause = (
        f"the plan needs {margin.planned:.6g} kg of propellant for {plan.total_dv_m_s:.6g} m/s, "
        f"and {margin.limit:.6g} kg is left, which gives {reach_m_s:.6g} m/s; that is "
        f"{-margin.margin:.4g} kg short"
    )
    fix = "ask for less, give a target.tolerance, or allow more time"
    if plan.lower_bound_m_s > reach_m_s:
        raise NoPlanExists(f"{cause}; {fix}", margin.field)
    doubt = "though a cheaper plan may exist"
    raise NoPlanFound(f"{cause}, {doubt}; relax the constraints, {fix}", margin.field)
