"""Forward selection of what the commands do not explain: a burn at another time, or one more."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.astro.burns import Burn
from app.operations.calibration.fit import DIVERGED, Dynamics, Fit, Fitted, timing_sigmas
from app.operations.calibration.tracking import Tracking, usual_process_m2_s3

# A change stands if the deviance falls by more than Gaussian noise would ever make it. The errors
# of a force model have far heavier tails: a mountain range looks like a burn of ten sigmas.
_SIGNIFICANT, _PER_ROW_OF_FORCES = 45.0, 0.5
_WORTH_TRYING = 0.25  # A change is tried if a linear estimate predicts this share of that fall.
_USUAL_SIGMAS = 15.0  # An arc within this of the model's usual errors is tried only if it is sure.
_NEAR_M = 3000.0  # Within this of one flight, what is not linear is about a metre, and smooth.
_SMALLEST_M_S = 1e-4  # No thruster gives less than this reliably.
_NEAR_ORBITS = 1 / 8  # A burn that is found this near to a command is taken to be that one.
_LENGTHS = (1, 2, 3, 5, 8, 12, 18, 27)  # Of the arcs that are scanned, in steps of their grid.
_PER_ORBIT, _MOST_VALUES = 40, 50_000
_MOST_CHANGES, _MOST_PENDING = 8, 4


def is_quiet(tracking: Tracking, dynamics: Dynamics, commanded: Sequence[Fitted]) -> bool:
    """Whether one flight is enough to show that there is no change to try, as it mostly is."""
    fit = Fit.first_step(tracking, replace(dynamics, fits_forces=False), commanded)
    return fit.is_within(_NEAR_M) and not any(_changes(fit))


def explained(fit: Fit) -> Fit:
    """Return the fit with each change that the tracking calls for, the most telling first.

    Burns that are still unknown pass for noise, and so hide each other. A few changes are
    therefore tried on top of one that does not stand, and they may then stand together.
    """
    kept, pending = fit, 0
    for _ in range(_MOST_CHANGES + len(fit.burns)):
        if pending == _MOST_PENDING or not fit.tracking.can_place_a_burn(len(fit.burns)):
            break
        trials, pending = [], pending + 1
        to_beat = kept.estimate.deviance - pending * _significant(kept)
        for burns in _changes(fit):
            with contextlib.suppress(*DIVERGED):
                if (trial := fit.with_burns(burns)).has_converged:
                    trials.append(trial)
                    if trial.estimate.deviance < to_beat:
                        break
        if not trials:
            break
        fit = min(trials, key=lambda t: t.estimate.deviance + _SIGNIFICANT * len(t.burns))
        if fit.estimate.deviance < to_beat:
            kept = fit = fit.reweighed()
            pending = 0
    return kept


def pruned(fit: Fit) -> Fit:
    """Drop the uncommanded burns that are too small to be sure of, the least sure first."""
    while True:
        squares = {}
        for i in (i for i, burn in enumerate(fit.burns) if burn.command is None):
            dv, own = 1e3 * fit.burns[i].arc.dv_km_s, slice(3 * i, 3 * i + 3)
            square = dv @ np.linalg.lstsq(fit.burn_covariance[own, own], dv)[0]
            squares[i] = float(square) * (math.hypot(*dv) > _SMALLEST_M_S)
        if min(squares.values(), default=math.inf) > _SIGNIFICANT:
            return fit
        least = min(squares, key=squares.__getitem__)
        fit = fit.with_burns([burn for i, burn in enumerate(fit.burns) if i != least])


def _significant(fit: Fit) -> float:
    return _SIGNIFICANT + _PER_ROW_OF_FORCES * fit.estimate.weights.rows_of_forces


def _changes(fit: Fit) -> Iterator[list[Fitted]]:
    """Yield the burns with one of them retimed or split, and last with one more."""

    def retimed(index: int, arc: Burn) -> list[Fitted]:
        return [Fitted(arc, b.command, True) if i == index else b for i, b in enumerate(fit.burns)]

    fixed = {i: burn.arc for i, burn in enumerate(fit.burns) if not burn.is_retimed}
    least_gain = _WORTH_TRYING * _significant(fit)
    found = _likeliest_arc(fit, least_gain)
    if fixed and found is not None:
        gaps = {i: max(found.epoch - a.cutoff, a.epoch - found.cutoff) for i, a in fixed.items()}
        if gaps[i := min(gaps, key=gaps.__getitem__)] < _NEAR_ORBITS * fit.tracking.period_s:
            yield retimed(i, replace(fixed[i], epoch=found.epoch, duration_s=found.duration_s))
    if fixed:
        columns = [fit.estimate.unexplained(fit.about.by_timing(arc)) for arc in fixed.values()]
        gains = fit.estimate.gains(np.array(columns), timing_sigmas(fit.tracking))[0]
        if gains.max() > least_gain:
            yield retimed(*list(fixed.items())[int(gains.argmax())])
    for i, (arc, command, _) in enumerate(fit.burns):
        if command is None and arc.duration_s > fit.tracking.period_s / 4:  # It may stand for two.
            halves = (Burn(arc.epoch + at * arc.duration_s, arc.dv_km_s / 2) for at in (0.21, 0.79))
            yield [*fit.burns[:i], *fit.burns[i + 1 :], *(Fitted(b, None, True) for b in halves)]
    if found is not None:
        yield [*fit.burns, Fitted(found, None, True)]


def _likeliest_arc(fit: Fit, to_beat: float) -> Burn | None:
    """Score arcs of several lengths at all times. One needs a few records on either side."""
    epochs, estimate = fit.tracking.epochs, fit.estimate
    count = 30 + int(_PER_ORBIT * np.ptp(epochs) / fit.tracking.period_s)
    count = min(count, _MOST_VALUES // len(epochs))
    ends, columns = fit.about.by_thrust_until(count)
    until = estimate.unexplained(columns).reshape(-1, len(ends), 3).transpose(1, 0, 2)
    spare = min(2, len(epochs) // 4)
    is_inside = (epochs[spare] <= ends) & (ends <= epochs[-1 - spare])
    ends, until = ends[is_inside], until[is_inside]
    best, sure = None, to_beat / _WORTH_TRYING
    process_m2_s3 = usual_process_m2_s3(fit.dynamics.model, fit.state)
    for steps in (each for each in _LENGTHS if each < len(ends)):
        fit.dynamics.check()
        lengths_s = ends[steps:] - ends[:-steps]
        arcs = (until[steps:] - until[:-steps]) / lengths_s[:, None, None]
        gains, dv_m_s = estimate.gains(arcs, np.full(3, fit.tracking.likely_burn_m_s))
        usual_m_s = _USUAL_SIGMAS * np.sqrt(process_m2_s3 * lengths_s)
        gains *= (gains > sure) | (np.linalg.norm(dv_m_s, axis=1) > usual_m_s)
        if gains[i := int(gains.argmax())] > to_beat:
            best, to_beat = Burn(ends[i], dv_m_s[i] / 1e3, "RTN", lengths_s[i]), gains[i]
    return best
