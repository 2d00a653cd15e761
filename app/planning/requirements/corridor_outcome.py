"""What the check says of a corridor: whether it is kept, from when, and how surely."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.astro.elements import period_s
from app.astro.time import brief
from app.notices import Notice
from app.planning.covariance import Covariance
from app.planning.requirements.chance import chance_of_passing
from app.planning.requirements.reading import Reading
from app.planning.result import Held, Margin, Outcome
from app.planning.task import Task

_LIKELY = 0.05


def outcome_of(
    aim: str,
    task: Task,
    readings: Sequence[Reading],
    uncorrected: Sequence[Reading],
    covariance: Covariance | None,
    excused: Collection[str],
) -> Outcome:
    """A band whose field is `excused` is judged from when the satellite is back in it."""
    outcome, held, judged, returns = Outcome(), [], [], []
    for own, without in zip(readings, uncorrected, strict=True):
        excursion, last = own.excursion, -math.inf
        if own.band.field in excused:
            last = own.last_beyond(period_s(task.start.state))
        if math.isfinite(last):
            excursion = replace(excursion, back=own.back_at(last))
            own = own.since(last)
            returns.append((None if task.uncertainty else excursion.back) or float(own.epochs[0]))
            outcome += Outcome(notices=(_about_return(own, excursion.back),))
        held.append(Held(own.band, excursion, without.excursion))
        judged.append(own)
        outcome += Outcome(failures=tuple(_failures(task, own)), margins=(_margin(task, own),))
    if task.uncertainty:
        aim += f" by {task.uncertainty.sigma:g} sigma"
    aim += f" from {brief(math.ceil(max(returns)))} on" if returns else ""
    if covariance is not None:
        chance, notices = _chance_of_leaving(task, judged, covariance)
        held = [each._replace(leave_probability=chance) for each in held]
        outcome += Outcome(notices=() if outcome.failures else notices)
    return outcome + Outcome(aim, held=tuple(held))


def _failures(task: Task, own: Reading) -> Iterator[str]:
    field, excursion = own.band.field, own.excursion
    if excursion.leaves is not None:
        yield f"passes {field} {excursion.side} at {brief(round(excursion.leaves))}"
    elif task.uncertainty and (is_beyond := own.beyond_m > 0).any():
        when = brief(round(own.epochs[is_beyond][0]))
        yield f"comes within {task.uncertainty.sigma:g} sigma of {field} at {when}"


def _margin(task: Task, own: Reading) -> Margin:
    band = own.band
    if task.uncertainty is None or len(own.epochs) == 0:
        return band.margin(own.excursion.worst)
    worst = int(own.beyond_m.argmax())
    outward = 1.0 if band.side(own.values[worst]) == band.sides[1] else -1.0
    margin = band.margin(float(own.values[worst] + outward * own.margins_m[worst]) / band.metres)
    return margin._replace(quantity=f"{margin.quantity}, with {task.uncertainty.sigma:g} sigma")


def _about_return(own: Reading, back: float | None) -> Notice:
    if back is None:
        return Notice(
            "outside_at_first",
            f"At first the satellite is nearer to {own.band.field} than its margin. It has that "
            f"again from {brief(math.ceil(own.epochs[0]))}, and the limit is judged from then on.",
        )
    return Notice(
        "outside_at_first",
        f"The satellite is outside {own.band.field} until {brief(math.ceil(back))}, and that limit "
        "is judged from then on. A slower return costs less: to ask for one, lower "
        "constraints.max_dv_m_s, or give a later box.start.",
    )


def _chance_of_leaving(
    task: Task, readings: Sequence[Reading], covariance: Covariance
) -> tuple[float, tuple[Notice, ...]]:
    """Return the chance within the first cycle, and a warning if it is high."""
    stop = task.start.epoch + covariance.cycle_s
    each = [own.half_spaces(covariance, stop) for own in readings]
    epochs, rows, rooms = map(np.concatenate, zip(*each, strict=True))
    chance = chance_of_passing(covariance.loadings(epochs, rows), rooms) if len(rooms) else 0.0
    if chance < _LIKELY:
        return chance, ()
    fields = [own.band.field for own, found in zip(readings, each, strict=True) for _ in found[0]]
    nearest = np.flatnonzero(rooms < max(rooms.min(), 0.0) + 1.0)
    field, error = fields[int(rooms.argmin())], covariance.largest(epochs[nearest], rows[nearest])
    fix = "Raise uncertainty.sigma." if task.uncertainty else "Give uncertainty, to keep a margin."
    when = "within the cycle" if stop < math.inf else "before the plan ends"
    return chance, (
        Notice(
            "leave_likely",
            f"With the errors given, the chance that the satellite passes a limit {when} is "
            f"{min(100 * chance, 99.0):.0f} %{' or more' * (chance > 0.99)}. The nearest limit is "
            f"{field}, and the error that matters most there is {error}. {fix}",
        ),
    )
