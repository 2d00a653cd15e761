"""A simulation's result as a table, CSV, JSON or an HTML report."""

from app.api.rendering.layout import Table, for_terminal
from app.api.rendering.report import template_named
from app.api.rendering.wording import clock
from app.api.schemas.simulation import Budget, SimulationResponse, Spread
from app.astro.constants import DAY_S
from app.formats.spreadsheet import write_csv


def _days(seconds: float) -> str:
    return f"{seconds / DAY_S:.4g} d"


def _spread_rows(own: Budget) -> Table:
    def row(name: str, spread: Spread, unit: float = 1.0) -> list[str]:
        return [name, *(f"{value / unit:,.5g}" for _, value in spread)]

    return [
        [f"{len(own.runs):,} run(s) of {own.cycles:,} cycles", "Median", "95 %", "99 %", "Worst"],
        row("Fuel (m/s)", own.total_dv_m_s),
        *([row("Propellant (kg)", own.propellant_kg)] if own.propellant_kg else []),
        row("Burns", own.burns),
        ["Burns a year", *(f"{value:,.0f}" for _, value in own.burns_per_year)],
        row("Cycles outside", own.cycles_outside),
        ["Hours outside", *(f"{value / 3600:,.1f}" for _, value in own.outside_s)],
        row("Cycles without a plan", own.failed_cycles),
    ]


def _cycle_rows(reply: SimulationResponse) -> Table:
    rows = [
        [
            _days(own.cycle_s),
            *(f"{m_s:,.5g}" for m_s in (own.total_dv_m_s.p50, own.total_dv_m_s.p99)),
            f"{own.burns_per_year.p50:,.0f}",
            f"{100 * own.share_of_cycles_outside:.3g}",
            f"{own.outside_s.p99 / 3600:,.1f}",
            f"{sum(run.failed_cycles for run in own.runs):,}",
        ]
        for own in sorted((reply, *reply.other_cycles), key=lambda own: own.cycle_s)
    ]
    headings = ["Cycle", "Median m/s", "99 % m/s", "Burns a year", "% of cycles out"]
    return [[*headings, "99 % hours out", "No plan"], *rows] if reply.other_cycles else []


def _facts(reply: SimulationResponse) -> dict[str, str]:
    errors = ["the state's covariance"] * reply.has_state_error
    errors += [f"{name} {value:g}" for name, value in reply.errors.items()]
    return {
        "Span": f"{reply.days:g} days from {clock(reply.start)} UTC",
        "Plans": f"every {_days(reply.cycle_s)}, for {_days(reply.horizon_s)} ahead",
        "Margin": f"{reply.sigma:g} sigma",
        "Errors": ", ".join(errors) or "none",
        "Seed": str(reply.seed),
    }


def _as_table(reply: SimulationResponse) -> str:
    title = "SIMULATION" if reply.object_name == "UNKNOWN" else f"SIMULATION of {reply.object_name}"
    tables, facts = (_spread_rows(reply), _cycle_rows(reply)), _facts(reply).items()
    return for_terminal(title, reply.verdict, tables, facts, reply.warnings, label_width=8)


def _as_csv(reply: SimulationResponse) -> str:
    columns = [
        *("cycle_s", "run", "total_dv_m_s", "normal_dv_m_s", "propellant_kg", "burns"),
        *("cycles_outside", "outside_s", "failed_cycles", "fell_at", "failure"),
    ]
    runs = (run for own in (reply, *reply.other_cycles) for run in own.runs)
    return write_csv(columns, ([getattr(run, name) for name in columns] for run in runs))


def _as_html(reply: SimulationResponse) -> str:
    from app.api.rendering.simulation_plots import draw

    return template_named("simulation.html").render(
        reply=reply,
        facts=_facts(reply),
        spreads=_spread_rows(reply),
        cycles=_cycle_rows(reply),
        images=draw(reply),
    )


def written(reply: SimulationResponse, format: str) -> str:
    if format == "json":
        return reply.model_dump_json() + "\n"
    return {"table": _as_table, "csv": _as_csv, "html": _as_html}[format](reply)
