"""What a screening means for a plan: whether it holds, and what to warn of."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from app.astro.screening.findings import CloseApproach, Omission, Screened, Screening
from app.astro.time import brief
from app.notices import Notice
from app.planning.requirements.separation import FIELD
from app.planning.result import Margin, Outcome, Plan
from app.planning.screening.others import STALE_DAYS

_NAMED = 3
_OWN_SET_M = 1e4  # The satellite's own element set comes at least this near to its path.


def named(each: CloseApproach | Omission) -> str:
    is_in_name = each.number is None or each.name.lstrip("0") == str(each.number)
    return each.name if is_in_name else f"{each.name} ({each.number})"


def _some(items: Sequence[str], between: str = "; ") -> str:
    more = [f"{len(items) - _NAMED:,} more"] * (len(items) > _NAMED)
    return between.join([*items[:_NAMED], *more])


def listed(approaches: Sequence[CloseApproach]) -> str:
    return _some(
        [f"{named(a)} at {brief(round(a.tca))}, {a.distance_m:,.0f} m" for a in approaches]
    )


def judged(plan: Plan, screened: Screened, *notices: Notice) -> Plan:
    """Return the plan with its screening, and the verdict and warnings that follow.

    With a distance to keep, a plan holds only if it is known to keep it to the end.
    """
    screening = plan.task.screening
    assert screening is not None
    outcome = Outcome("" if plan.outcome.aim else "were flown as commanded")
    if (least_m := screening.avoid_within_m) is not None and plan.path is not None:
        failures, margins = list[str](), list[Margin]()
        if (nearest := screened.nearest) is not None:
            words = "Least distance from any object (m)"
            margins.append(Margin(FIELD, words, nearest.distance_m, "at_least", least_m))
            if nearest.distance_m < least_m:
                failures.append(f"passes {nearest.distance_m:,.0f} m from {named(nearest)}")
        # Where our own flight ends early, the satellite has fallen, and nothing is left to screen.
        is_flown_out = screened.is_complete and screened.basis == "flown"
        has_fallen = is_flown_out and screened.until > screening.start
        unseen = [o.name for o in screened.omissions if o.kind == "neighbour" and not o.epoch]
        if screened.until < screening.stop and not has_fallen:
            failures.append(f"has not been screened after {brief(round(screened.until))}")
        elif unseen:
            failures.append(f"could not be screened at all against {_some(unseen)}")
        aim = f"keep {least_m:,.10g} m from every object that was screened"
        outcome = Outcome(aim, tuple(failures), tuple(margins))
    kept = tuple(each for each in plan.notices if each.code != "not_screened")
    plan = replace(plan, outcome=plan.outcome + outcome, notices=kept, screened=screened)
    return plan.warned(*notices, *_notices(plan, screening, screened))


def _notices(plan: Plan, screening: Screening, screened: Screened) -> Iterator[Notice]:
    until, stop = brief(round(screened.until)), brief(round(screening.stop))
    if not screened.is_complete:
        extent = f"only up to {until}, of" if screened.until > screening.start else "nowhere up to"
        cause = "The burns were not flown" if plan.path is None else "Time ran out"
        fix = "" if plan.path is None else " Allow more time in window.budget_s."
        yield Notice("screening_incomplete", f"{cause}: the path is screened {extent} {stop}.{fix}")
    elif screened.until < screening.stop:
        message = f"The satellite's own path ends at about {until}, so the screening ends there."
        yield Notice("screening_ends_early", message)
    if late := [burn for burn in plan.burns if burn.cutoff > screening.stop]:
        yield Notice(
            "burns_not_screened",
            f"The screening stops at {stop}, and {len(late)} burn(s) come after that. Screen those "
            "when a newer catalogue is at hand, or give a later screening.stop.",
        )
    if screening.avoid_within_m and plan.task.uncertainty:
        message = "screening.avoid_within_m is kept on the planned path, with no margin for errors."
        yield Notice("distance_without_margin", f"{message} Allow for them in its size.", "note")
    worse = [a for a in screened.approaches if a.change(screening.within_m) in ("new", "closer")]
    if worse:
        message = f"The burns make {len(worse):,} approach(es) new or closer: {listed(worse)}."
        yield Notice("new_approaches", message, "note" if screening.avoid_within_m else "warning")
    yield from _about_objects(plan, screened)


def _since(each: Omission) -> str:
    return named(each) + ("" if each.epoch is None else f" from {brief(round(each.epoch))}")


def _about_objects(plan: Plan, screened: Screened) -> Iterator[Notice]:
    if faults := [f"{_since(o)}: {o.cause}" for o in screened.omissions if o.kind != "set"]:
        message = (
            f"{len(faults):,} object(s) are not screened, or not throughout. {_some(faults, '. ')}."
        )
        yield Notice("objects_not_screened", message)
    if lost := [_since(each) for each in screened.omissions if each.kind == "set"]:
        message = f"SGP4 cannot follow {len(lost):,} object(s) throughout, mostly as they re-enter"
        yield Notice("objects_lost", f"{message}: {_some(lost)}.", "note")
    if names := [named(each) for each in screened.itself if each.kind == "neighbour"]:
        message = (
            f"The neighbour {_some(names)} is taken for the satellite itself, and is not screened."
        )
        yield Notice("neighbour_is_itself", f"{message} If it is another, mend its labels.", "note")
    sets = [each for each in screened.approaches if each.is_slow and each.age_days is not None]
    sets = [each for each in sets if each.distance_m < _OWN_SET_M]
    if sets and not screened.itself:
        yield Notice(
            "may_be_itself",
            f"Nothing in the catalogue was taken for the satellite, and {named(sets[0])} flies "
            "along with it. If that is the satellite, list its number in screening.docked.",
        )
    if screened.stale > screened.objects / 2:
        yield Notice(
            "stale_catalogue",
            f"Most of the element sets are over {STALE_DAYS} days from the screening's start, so "
            "their distances mean little. Use a catalogue of that date.",
        )
    if screened.until > plan.task.start.epoch:
        yield Notice(
            "screening_limits",
            "Element sets err by kilometres, more as they age, and have no covariance. So these "
            "are distances between predictions, and no probability follows from them. This does "
            "not replace a screening service: submit the OEM to yours before you fly it.",
            "note",
        )
