"""The self-contained, printable HTML report."""

import base64
import functools
from typing import TYPE_CHECKING

from app.api.rendering.tables import burn_rows, facts, held_rows, orbit_rows, risk_rows
from app.api.response_schema import PlanResponse

if TYPE_CHECKING:
    from jinja2 import Template


@functools.cache
def _template() -> "Template":
    import jinja2

    loader = jinja2.PackageLoader("app.api.rendering", ".")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html")


def as_html(reply: PlanResponse, plots: dict[str, str]) -> str:
    images = {name: base64.b64encode(svg.encode()).decode() for name, svg in plots.items()}
    tables = {
        "Burns": burn_rows(reply),
        "Limits that hold at all times": held_rows(reply),
        "Conjunctions": risk_rows(reply),
        "At the target epoch": orbit_rows(reply),
    }
    return _template().render(plan=reply, facts=facts(reply), tables=tables, images=images)
