"""A multi-stage problem under a duty cycle, by Clarabel with column generation over the epochs."""

from dataclasses import replace

import clarabel
import numpy as np

from solver.conic.joint import Joint, solve_joint
from solver.conic.program import METHOD, Program
from solver.core.workspace import Floats
from solver.problem import Stop
from solver.staged.problem import Burns, DutyLimit, Optimum, Proximal, Staged

_GAP = 3e-4  # Stop when the epochs left out could save only this share of the cost.
_LARGE = 3000  # Epochs.
_FEWEST = 50  # A round adds up to this many epochs, and as many more as there are already.
_LIKELY = 3  # Start with this many times the epochs that are used without the duty cycle.
_RESIDUE = 1e-8  # A burn under this share of the largest is interior-point residue.


def gap_for(staged: Staged) -> float:
    """Return the share of the cost that is not worth a solve. A large one takes seconds."""
    return _GAP if len(staged.P) < _LARGE else 10 * _GAP


def throttled(staged: Staged) -> Staged:
    """Return the problem with no duty cycle, but caps so low that no window can break it."""
    assert staged.caps is not None and staged.duty is not None
    caps = staged.caps * staged.duty.most / _full_on_time(staged.duty).max()
    return replace(staged, caps=caps, duty=None)


def shortfall(staged: Staged, y: Floats) -> tuple[Floats, float, Floats] | None:
    """If y proves that no burns meet the limits, return it, its bound and the windows' duals.

    Only windows that do not overlap are counted, so each can give its time to its best epochs.
    """
    assert staged.caps is not None and staged.duty is not None
    widths, first, after, most = staged.duty
    y = y * (staged.price / max(float(np.linalg.norm(y)), 1e-300))  # None may be over the price.
    rates, multipliers = staged.caps / widths, np.zeros(len(first))
    gains, window, most_fuel = (staged.primer(y) - 1).clip(0.0) * rates, 0, 0.0
    while window < len(first) and first[window] < len(widths):
        own = np.arange(first[window], after[window])
        own = own[np.argsort(-gains[own])]
        if (last := np.cumsum(widths[own]).searchsorted(most)) < len(own):
            multipliers[window] = gains[own[last]]
        most_fuel += most * rates[own].max(initial=0.0)
        window = max(window + 1, int(first.searchsorted(after[window])))
    beyond = (gains - staged.duty.summed(multipliers)).clip(0.0) @ widths
    bound = staged.limits.least(y) - y @ staged.offset - most * multipliers.sum() - beyond
    return (y, float(bound), multipliers) if bound > most_fuel else None


def _full_on_time(duty: DutyLimit) -> Floats:
    """Return the time on in each window, if every epoch burns at its cap."""
    before = np.append(0.0, np.cumsum(duty.widths))
    return before[duty.after] - before[duty.first]


def solve(staged: Staged, free: Optimum, guess: Floats | None, stop: Stop) -> Optimum:
    """Solve on the likeliest epochs, and add those whose reduced cost is negative.

    `free` is the optimum without the duty cycle, and `guess` an impulse for each epoch.
    """
    assert staged.caps is not None and staged.duty is not None
    guess = np.zeros((len(staged.P), 3)) if guess is None else guess
    is_in, on_time = np.abs(guess).sum(axis=1) > 0, staged.duty.widths / staged.caps
    is_in[np.argsort(-staged.primer(free.dual))[: _LIKELY * len(free.burns.epochs)]] = True
    while True:
        part = staged.subset(epochs := np.flatnonzero(is_in))
        burns, y, multipliers = solve_on_all_epochs(part, Proximal(guess[epochs]), stop)
        cost = burns.sizes.sum() + staged.price * staged.limits.miss(part.values(burns))
        gains = (staged.primer(y) - on_time * staged.duty.summed(multipliers) - 1).clip(0) * ~is_in
        if (forgone := gains @ staged.caps) <= _GAP * cost:
            break
        is_in[np.argsort(-gains)[: min(np.count_nonzero(gains), len(epochs) + _FEWEST)]] = True
    burns = burns._replace(epochs=epochs[burns.epochs])
    return Optimum(burns, y, float(cost - forgone), METHOD, multipliers)


def solve_on_all_epochs(
    staged: Staged, proximal: Proximal, stop: Stop
) -> tuple[Burns, Floats, Floats]:
    """Return the best burns, the constraints' multipliers, and those of the duty cycle's windows.

    The variables are the changes from the proximal centre, so a short step keeps its precision.
    """
    assert staged.caps is not None and staged.duty is not None
    n, thrusters, start = len(staged.P), staged.thrusters, proximal.impulses
    unit = float(np.abs(start).max()) or float(staged.caps.max())
    program = Program()
    moves = program.new_variables(n, 3)
    sizes = program.new_variables(n, 1 if thrusters is None else len(thrusters))
    if thrusters is None:
        cones = [clarabel.SecondOrderConeT(4)] * n
        rows = program.new_rows(np.column_stack((np.zeros(n), start / unit)), cones)
        program.put(rows, np.hstack((sizes, moves)), -1.0)
    else:
        rows = program.new_rows(start / unit, [clarabel.ZeroConeT(3 * n)])
        program.put(rows, moves, -1.0)
        program.put(rows[:, None], sizes[:, :, None], thrusters)
        program.put(program.at_most(np.zeros(sizes.shape)), sizes, -1.0)
    program.put(program.at_most(staged.caps[:, None] / unit), sizes, 1.0)
    widths, first, after, most = staged.duty
    on_time = widths / staged.caps
    # A window cannot bind if the one before it holds all its epochs, or if it has too few.
    can_bind = (np.diff(after, prepend=-1) > 0) & (_full_on_time(staged.duty) > most)
    scale = float(on_time.max())
    used = program.running_sum(sizes, on_time[:, None] / scale)
    windows = program.at_most(np.full(can_bind.sum(), most / scale / unit))
    program.put(windows, used[after[can_bind]], 1.0)
    program.put(windows, used[first[can_bind]], -1.0)

    cost, curvature = np.zeros((2, program.variables))
    cost[sizes], curvature[moves] = 1.0, proximal.stiffness * unit
    from_centre = replace(staged, offset=staged.values(Burns(np.arange(n), start)))
    found = solve_joint(from_centre, Joint(program, cost, curvature, moves, unit), stop)
    if thrusters is None:
        burns = Burns(np.arange(n), (start + found.x[moves]) * staged.P.any(axis=1))
    else:
        firings = found.x[sizes].clip(0.0)
        burns = Burns(np.arange(n), firings @ thrusters, firings)
    kept = burns.sizes > _RESIDUE * max(burns.sizes.max(), unit)
    burns = Burns._make(None if part is None else part[kept] for part in burns)
    multipliers = np.zeros(len(first))
    multipliers[can_bind] = found.z[windows].clip(0.0) / scale
    return burns, found.y, multipliers
