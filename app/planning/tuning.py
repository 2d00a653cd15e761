"""The planner's tuned numbers. `benchmarks/heuristics.py` measures what each heuristic is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrustRegion:
    max_iterations: int = 40
    shrink_below: float = 0.25  # Actual over predicted reduction.
    grow_above: float = 0.75
    least_reduction: float = 1e-5  # A step that predicts a smaller share of the cost is not flown.
    # The loop has stalled if this many flights together save less than this share of the cost,
    # while more than that is still predicted.
    stall_flights: int = 8
    stall_share: float = 0.003
    restoration: bool = True
    retiming: bool = True
    max_corrections: int = 8  # Second-order corrections of one step.
    least_change: bool = True
    keep_burn_times: bool = True  # Prefer the times already flown, if they cost nearly the same.
    max_burns_removed: int = 12  # Attempts, in one step, to do without a negligible burn.


@dataclass(frozen=True)
class Branching:
    coarse_grid: bool = True  # Take the first iterations on fewer candidates.
    best_first: bool = True  # Start from the count of revolutions that linearises cheapest.
    stop_above: float = 1.02  # Times the best plan: the neighbours of a dearer one cost more still.
    stop_without_plan: float = 3.0  # Times the least merit, where no alternative gave a plan.


@dataclass(frozen=True)
class Multistart:
    starts: int = 8  # One in each equal part of the span.
    max_iterations: int = 5  # For a start that is confined to its part.
    least_speed_share: float = 2e-4  # Optima differ by about delta-v over orbital speed.
    fly_within: float = 100.0  # A start that seems dearer by this many such shares is not flown.


@dataclass(frozen=True)
class LocalSearch:
    max_rounds: int = 24
    flown_each_round: int = 3
    patience: int = 2  # Rounds in a row that gain under 1 %, once there is a plan.
    patience_without_plan: int = 8
    neighbours: bool = True  # Descend through the neighbours of each round's best.


@dataclass(frozen=True)
class ImpulseMoves:
    good_enough: float = 1.005  # Times the convex relaxation's cost.
    lenient_rounds: bool = True  # Score every other round at a lower penalty.
    penalty_growth: float = 5.0  # From one strict round to the next, until there is a plan.
    coasting_round: bool = True  # Score one round about the flight without burns.
    most_shifted: int = 6  # With more burns, the others make up for one that is badly timed.


@dataclass(frozen=True)
class ArcMoves:
    guess_again_above: float = 1.01  # Times the convex relaxation's cost.
    even_arcs: bool = True
    follow_drift: bool = True  # See `scp/drift.py`.
    extra_steps: int = 3  # SQP steps, without a flight, in scoring a set of few arcs.
    centred_above: int = 1500  # Constraint values. With more, the arcs' centres are not moved.
    thinning: bool = True
    add_arcs: bool = True
    refine_bound: bool = True


@dataclass(frozen=True)
class MarginSteps:
    """See `scp/margins.py`. The last two are shares of the cost."""

    premiums: tuple[float, ...] = (0.03, 0.3, 3.0)  # On a burn at the start of a cycle.
    good_enough: float = 0.005  # Over the optimum that ignores its own errors.
    worth_moving: float = 0.002


@dataclass(frozen=True)
class Allowances:
    """See `bounds/allowances.py`."""

    distant_epochs: float = 0.5
    weak_direction: bool = True
    not_converged: bool = True
    other_alternatives: float = 0.2


@dataclass(frozen=True)
class Tuning:
    """With `max_flights` and an ample budget, a search ends at the same point on any machine.

    `gap` is the share of the fuel that is not worth another iteration. A plan aims further inside
    its limits in proportion.
    """

    max_flights: int | None = None
    gap: float = 1e-4
    try_fewer_burns: bool = True
    trust_region: TrustRegion = TrustRegion()
    branching: Branching = Branching()
    multistart: Multistart = Multistart()
    local_search: LocalSearch = LocalSearch()
    impulses: ImpulseMoves = ImpulseMoves()
    arcs: ArcMoves = ArcMoves()
    margins: MarginSteps = MarginSteps()
    allowances: Allowances = Allowances()
