"""A screening in the reply, in its verdict, and as rows of text."""

from app.api.rendering.layout import Table, table_of
from app.api.rendering.wording import clock
from app.api.schemas import screening as schema
from app.api.schemas.response import Findings
from app.astro.screening.findings import Omission
from app.astro.time import brief, format_time, format_times
from app.planning.result import Plan
from app.planning.screening.screen import MOST_LISTED
from app.planning.screening.verdict import named

_MOST_ROWS = 30
_PATHS = {"flown": "the flown path", "sgp4": "its SGP4 path", "ephemeris": "its own ephemeris"}


def approaches_of(plan: Plan) -> list[schema.Approach]:
    """The new ones come first, then those that the burns bring closer, each the nearest first."""
    if plan.screened is None or plan.task.screening is None:
        return []
    found, within_m = plan.screened.approaches, plan.task.screening.within_m
    rows = [
        schema.Approach(
            object=each.name,
            number=each.number,
            tca=tca,
            distance_m=each.distance_m,
            miss_rtn_m=(each.miss_rtn_m.round(4) + 0.0).tolist(),
            speed_m_s=each.speed_m_s,
            age_days=each.age_days,
            distance_without_burns_m=each.without_burns_m,
            change=each.change(within_m),
            is_slow=each.is_slow,
            passes=each.passes,
        )
        for each, tca in zip(found, format_times([each.tca for each in found]), strict=True)
    ]
    return sorted(
        rows, key=lambda row: (row.change != "new", row.change != "closer", row.distance_m)
    )


def _omission(each: Omission) -> schema.Omission:
    since = None if each.epoch is None else format_time(round(each.epoch))
    return schema.Omission(object=each.name, number=each.number, cause=each.cause, since=since)


def screening_of(plan: Plan) -> schema.Screened | None:
    asked, found = plan.task.screening, plan.screened
    if asked is None or found is None:
        return None
    start, stop, until = format_times([asked.start, asked.stop, found.until])
    return schema.Screened(
        start=start,
        stop=stop,
        until=until,
        is_complete=found.is_complete,
        within_m=asked.within_m,
        avoid_within_m=asked.avoid_within_m,
        path=found.basis,
        objects=found.objects,
        stale=found.stale,
        count=found.count,
        not_screened=[_omission(each) for each in found.omissions[:MOST_LISTED]],
        not_screened_count=len(found.omissions),
        itself=[_omission(each) for each in found.itself],
        rounds=found.rounds,
    )


def separations_of(plan: Plan) -> list[schema.Separation]:
    start = plan.task.start.epoch
    return [
        schema.Separation(
            object=name,
            time_s=(after[0] - start).round(3).tolist(),
            corrected_m=after[1].round(3).tolist(),
            uncorrected_time_s=(before[0] - start).round(3).tolist(),
            uncorrected_m=before[1].round(3).tolist(),
        )
        for name, after, before in (plan.screened.separations if plan.screened else ())
    ]


def with_screening(verdict: str, plan: Plan) -> str:
    """Add what the screening found. Where nothing else was asked, that is the whole verdict."""
    asked, found, outcome = plan.task.screening, plan.screened, plan.outcome
    if asked is None or found is None or plan.path is None:
        return verdict
    within = f"within {asked.within_m:,.10g} m up to {brief(round(found.until))}"
    if found.until <= asked.start:
        said = "The path has not been screened."
    elif (nearest := found.nearest) is None:
        said = f"Screening against {found.objects:,} object(s) found no approach {within}."
    else:
        said = f"Screening found {found.count:,} approach(es) {within}, the nearest "
        said += f"{named(nearest)} at {nearest.distance_m:,.0f} m."
    if found.omissions:
        said += f" {len(found.omissions):,} object(s) could not be screened throughout."
    has_aim = plan.task.target.match or outcome.held or outcome.passings
    if has_aim or plan.impulses or outcome.failures:
        return f"{verdict} {said}"
    return f"No burn is needed to {outcome.aim}. {said}" if asked.avoid_within_m else said


def approach_rows(reply: Findings) -> Table:
    """The headings, and then a row for each of the first approaches."""
    rows = []
    for each in reply.approaches[:_MOST_ROWS]:
        row = {
            "Approach of": each.object[:22],
            "Number": str(each.number or ""),
            "Closest (UTC)": clock(each.tca),
            "Distance m": f"{each.distance_m:,.0f}",
        }
        if reply.impulses:
            before_m = each.distance_without_burns_m
            row["No burns m"] = "" if before_m is None else f"{before_m:,.0f}"
            row["Change"] = (each.change or "").replace("unchanged", "same")
        row["m/s"] = f"{each.speed_m_s:,.{0 if each.speed_m_s > 100 else 2}f}"
        row["Age d"] = "" if each.age_days is None else f"{each.age_days:z.1f}"
        rows.append(row)
    return table_of(rows)


def screening_facts(reply: Findings) -> dict[str, str]:
    if (own := reply.screening) is None:
        return {}
    start, until = clock(own.start), clock(own.until)
    said = f"{_PATHS[own.path]} against {own.objects:,} object(s), {start} to {until} UTC"
    said += f"; {own.stale:,} element set(s) are over 14 days old" * bool(own.stale)
    said += f"; {own.rounds} plans were made" * (own.rounds > 1)
    if own.count > _MOST_ROWS:
        said += f"; the table has {_MOST_ROWS} of {own.count:,} approaches, and the JSON has more"
    rows = {"Screened": said if own.until > own.start else "not yet"}
    if own.itself:
        rows["Itself"] = ", ".join(
            f"{each.object} ({each.number})" if each.number else each.object for each in own.itself
        )
    return rows
