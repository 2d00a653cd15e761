"""The self-contained, printable HTML report, for signing a plan off."""

import base64
import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from app.api.rendering import report_tables, tables
from app.api.rendering.approaches import approach_rows
from app.api.rendering.field_names import path_in_words, with_fields_in_words
from app.api.rendering.wording import standing_of, to_the_second
from app.api.schemas.response import Findings
from app.planning.task import COMBINATORIAL_LIMITS

if TYPE_CHECKING:
    from jinja2 import Template


@functools.cache
def template_named(name: str) -> "Template":
    import jinja2

    loader = jinja2.PackageLoader(str(__package__), ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["to_the_second"] = to_the_second
    environment.filters["base64"] = lambda text: base64.b64encode(text.encode()).decode()
    return environment.get_template(name)


def _proved(reply: Findings) -> Iterator[str]:
    scope, bound = reply.scope, reply.bound
    if reply.miss is not None:
        yield (
            f"The burns were flown as commanded, in the {scope.model} force model. The miss and "
            "the margins above are measured on that flight."
        )
    if bound is not None and bound.dual_m_s > 0:
        rivals = f"plan on these {scope.candidates:,} candidate times"
        margins = " with these same margins" * bool(scope.uncertainty)
        if scope.burns == "finite":
            rivals = "thrust of this engine in the allowed time, however it is steered,"
        yield (
            f"No {rivals} does the job{margins} for less than "
            f"{bound.dual_m_s:.6f} m/s, in the problem linearised about this plan's path."
        )
    elif not reply.impulses and reply.holds:
        yield "It uses no fuel, so no plan is cheaper."


def _unproved(reply: Findings) -> Iterator[str]:
    if not reply.holds:
        yield "That the plan does the job: it falls short, or was not checked."
    if reply.bound is None:
        yield "That the burns are cheap: they were checked, and not optimised."
    elif reply.impulses and reply.bound.lower_bound_m_s == 0:
        yield "That the plan is cheap: no bound was found."
    elif reply.impulses:
        yield "That no cheaper plan lies at other times, or on a path far from this one."
        if allowances := tables.allowances(reply.bound):
            yield f"That the allowances taken off that bound are enough: {allowances}."
        names = [each.field.partition(".")[2] for each in reply.margins]
        if reply.scope.burns == "finite":
            yield "That the bound can be reached: it lets the thrust turn freely, and arcs do not."
        elif ignored := [name for name in COMBINATORIAL_LIMITS if name in names]:
            yield f"That the bound can be reached: it does not count {', '.join(ignored)}."
    if reply.screening:
        yield "That the screened objects are as predicted, or that there are no others."
    if reply.conjunctions:
        yield "That the messages' covariances are realistic, or that no other object comes near."
    if reply.scope.uncertainty:
        yield "That the errors are Gaussian and as large as given, or that there are no others."
        return
    yield (
        "That the orbit as given, the force model and the engine are true to life. Their errors "
        "are not in the miss or the margins."
    )


def _shown(reply: Findings, plots: dict[str, str]) -> dict[str, str]:
    """The deviation in position is left out where elements or a box were asked for in its place."""
    is_position = reply.scope.match[0] in ("state", "position")
    is_replaced = not is_position and plots.keys() & {"elements", "held", "approaches"}
    return {name: svg for name, svg in plots.items() if not (name == "deviation" and is_replaced)}


def _plainly(text: str, reply: Findings) -> str:
    """Give times to the second and fields in words. A limit has its name in the margins' table."""
    labels = {each.field: each.quantity for each in reply.margins}
    return with_fields_in_words(to_the_second(text), labels)


def as_html(reply: Findings, plots: dict[str, str]) -> str:
    ground = reply.series and reply.series.ground_track
    facts, details = report_tables.facts(reply)
    said = [(each.severity, _plainly(each.message, reply)) for each in reply.warnings]
    return template_named("report.html").render(
        plan=reply,
        standing=standing_of(reply),
        verdict=_plainly(reply.verdict, reply),
        warnings=[message for severity, message in said if severity == "warning"],
        notes=[message for severity, message in said if severity == "note"],
        headline=report_tables.headline(reply),
        burns=report_tables.burn_tables(reply),
        risks=report_tables.risk_rows(reply),
        approaches=approach_rows(reply),
        margins=report_tables.margin_rows(reply),
        held=report_tables.held_rows(reply),
        facts=facts,
        orbits=report_tables.orbit_rows(reply),
        is_over_one_place=bool(ground and ground.uncorrected),
        asked=report_tables.asked(reply),
        inputs=[
            (path_in_words(each.field.removeprefix("screening.")), each)
            for each in reply.provenance.inputs
        ],
        details=details,
        proved=list(_proved(reply)),
        unproved=list(_unproved(reply)),
        vectors=report_tables.vector_rows(reply),
        images=_shown(reply, plots),
    )
