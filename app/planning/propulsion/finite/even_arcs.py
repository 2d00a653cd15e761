"""A given count of arcs of about one length, placed by the search that places impulses.

Where the primer is nearly constant, or the limits keep arcs short and apart, freely steered thrust
says little about where a few arcs belong.
"""

import math
from dataclasses import replace

import numpy as np

from app.astro.constants import Floats
from app.planning.propulsion.finite.steered import SteeredSubproblem
from app.planning.schedule import Schedule
from solver import NotFound, Rules
from solver.discrete.local_search import EFFORT
from solver.discrete.staged_search import best_choices, thinned_choice
from solver.methods import solve_staged

_SHORT_RAD = 0.3  # Arcs that span less of the orbit all act much alike.
_SPARE = 1.1  # An arc may be this much longer than its even share.
_MOST_SEARCHED = 8  # With more arcs, the others make up for one that is badly placed.
_STRIDE = 3  # So they are tried only in every third cell, and at the ends of each window.
_GAP = 1e-5


def even_arcs(
    steered: SteeredSubproblem,
    count: int,
    on_s: float,
    sizes_m_s: tuple[float, float],
    rates: Floats,
    seed: int,
) -> list[Schedule]:
    """Return the best few choices. `on_s` is about how long they burn in all, `sizes_m_s` the least
    and the largest size of each, and `rates` the orbit's at each cell."""
    limits, budget = steered.flight.task.constraints, steered.budget
    m_s2, (least, most) = steered.caps / steered.widths, sizes_m_s
    length_s = float(np.clip(on_s / count, least / m_s2.max(), most / m_s2.min()))
    windows = steered.windows
    opens, closes = windows[np.searchsorted(windows[:, 0], steered.epochs) - 1].T
    half_s = np.minimum(length_s, closes - opens) / 2
    centres = steered.epochs.clip(opens + half_s, closes - half_s)
    caps = (m_s2 * np.minimum(_SPARE * length_s + _SHORT_RAD / rates, closes - opens)).clip(0, most)
    stride = _STRIDE if count > _MOST_SEARCHED else 1
    is_tried = (np.arange(len(centres)) % stride == 0) | (centres != steered.epochs)
    kept = np.flatnonzero(is_tried & (caps >= least))
    kept = kept[np.diff(centres[kept], prepend=-math.inf) > 1e-3]
    if len(kept) == 0:
        return []
    centres, half_s, caps = centres[kept], half_s[kept], caps[kept]
    problem = replace(
        steered.problem,
        P=_means(steered, centres - half_s, centres + half_s),
        seen=np.searchsorted(centres, steered.flight.epochs, "right"),
        caps=caps,
        duty=None,
    )
    spacing_s = length_s + (limits.min_spacing_s or 0.0)
    if (duty := limits.duty_cycle) and on_s > duty.on_s:
        spacing_s = max(spacing_s, duty.within_s / max(duty.on_s * 1.01 // length_s, 1))
    # The arcs' ends are free, so those that are half a step too near can be parted later.
    rules = Rules(least, count, max(spacing_s - stride * steered.widths.max() / 2, 0.0), centres)
    try:
        relaxed = solve_staged(problem, _GAP, budget.spent)
        if count > _MOST_SEARCHED:
            chosen = [thinned_choice(problem, rules, relaxed, budget.spent)]
        else:
            choices = best_choices(problem, rules, relaxed, budget.spent, [], EFFORT // 10, seed)
            chosen = [each.epochs for each in choices[:2]]
        solved = [solve_staged(problem.subset(each), _GAP, budget.spent).burns for each in chosen]
    except NotFound:
        return []
    placed = replace(steered, epochs=centres, widths=2 * half_s, problem=problem)
    return [
        placed.schedule_of(burns._replace(epochs=each[burns.epochs]))
        for each, burns in zip(chosen, solved, strict=True)
    ]


def _means(steered: SteeredSubproblem, starts: Floats, stops: Floats) -> Floats:
    """Return the cells' effects, averaged from each start to its stop."""
    P, widths = steered.problem.P, steered.widths
    sums = np.cumsum(P * widths[:, None, None], axis=0)

    def up_to(epochs: Floats) -> Floats:
        cell = np.searchsorted(steered.epochs + widths / 2, epochs).clip(0, len(P) - 1)
        left_s = (steered.epochs[cell] + widths[cell] / 2 - epochs).clip(0, widths[cell])
        return np.asarray(sums[cell] - left_s[:, None, None] * P[cell])

    stops = np.maximum(stops, starts + 0.1)
    return (up_to(stops) - up_to(starts)) / (stops - starts)[:, None, None]
