"""The report's figures and tables, in an operator's words. Each table begins with its headings."""

import math
from collections.abc import Iterator

from app.api.rendering import tables
from app.api.rendering.command_sheet import (
    ignition_and_cutoff,
    numbered_table,
    on_time_table,
    time_decimals,
)
from app.api.rendering.layout import Table, table_of
from app.api.rendering.wording import capitalised, clock, in_a_column, numbered, to_the_second
from app.api.schemas.command import Command
from app.api.schemas.response import Conjunction, Findings, Impulse, Margin
from app.words import in_words

_SPACECRAFT = {
    "mass_kg": "mass {} kg",
    "propellant_kg": "propellant {} kg",
    "thrust_n": "thrust {} N",
    "thrust_scale": "thrust scale {}",
    "isp_s": "specific impulse {} s",
    "time_step_s": "commands in steps of {} s",
    "drag_area_m2": "drag area {} m²",
    "srp_area_m2": "sunlit area {} m²",
}
_MATCHES = {"state": "position and velocity", "a": "semi-major axis"}
_ORBIT_HEADINGS = (
    *("Mean orbit", "Semi-major axis (km)", "Perigee (km)", "Apogee (km)", "Eccentricity"),
    *("Inclination (°)", "Node (°)", "From the node (°)"),
)
# The rows of `tables.facts` that an operator signs for, each with its label in the report. Those in
# `_REWORDED` are shown in another form, and all the rest go to the annex.
_OPERATORS = {
    "Hard body": "Hard body",
    "Dispersion": "Spread at the end",
    "Margin": "Margin",
    "Chance out": "Chance of leaving",
    "Back in box": "Back in the box",
    "Leaves after": "Leaves the box",
    "Deviation": "Off the nominal",
    "Screened": "Screened",
    "Itself": "Taken for itself",
    "Pass": "Station's pass",
}
_REWORDED = ("Total", "Propellant", "Miss", "Target")


def _has_nominal(reply: Findings) -> bool:
    return any(each.field == "nominal" for each in reply.provenance.inputs)


def _mass(kg: float, digits: int) -> str:
    return f"{1e3 * kg:.{digits}g} g" if kg < 0.1 else f"{kg:.{digits}g} kg"


def headline(reply: Findings) -> dict[str, str]:
    rows = {"Total Δv": f"{reply.total_dv_m_s:.6f} m/s", "Burns": str(len(reply.impulses))}
    if reply.impulses:
        first = reply.impulses[0]
        rows["First burn (UTC)"] = clock(first.ignition or first.epoch)
    if reply.total_propellant_kg is not None:
        rows["Propellant"] = _mass(reply.total_propellant_kg, 5)
    if (left_kg := reply.propellant_left_kg) is not None:
        rows[f"Propellant {'short' if left_kg < 0 else 'left'}"] = _mass(abs(left_kg), 6)
    return rows


def _listed(figures: dict[str, float], style: str) -> str:
    return ", ".join(f"{in_words(name)} {value:{style}}" for name, value in figures.items())


def asked(reply: Findings) -> dict[str, str]:
    scope, craft = reply.scope, reply.scope.spacecraft
    match = ", ".join(_MATCHES.get(name, name) for name in scope.match)
    figures = (words.format(f"{craft[n]:.7g}") for n, words in _SPACECRAFT.items() if n in craft)
    rows = {
        "Target": f"{match}, at {clock(scope.target_epoch)} UTC" * (scope.match != ["none"]),
        "Change": _listed(scope.change, "+.10g"),
        "Orbit": _listed(scope.orbit, ".10g"),
        "Offset": ", ".join(f"{'RTN'[i]} {m:+.10g} m" for i, m in enumerate(scope.offset_m or ())),
        "May burn": "{} to {} UTC".format(*map(clock, scope.burn_span)) * bool(reply.bound),
        "Spacecraft": ", ".join(figures),
    }
    return {label: text for label, text in rows.items() if text}


def facts(reply: Findings) -> tuple[dict[str, str], dict[str, str]]:
    """Return the facts that an operator signs for, and those for the annex."""
    rows = tables.facts(reply)
    if not _has_nominal(reply):
        rows.pop("Deviation", None)
    own = {words: rows.pop(label) for label, words in _OPERATORS.items() if label in rows}
    if miss := rows.get("Miss"):
        elements = reply.miss and reply.miss.elements
        own = {"Miss at the target": _listed(elements, ".3g") if elements else miss} | own
    scope, annex = reply.scope, {k: v for k, v in rows.items() if k not in _REWORDED}
    annex["Model"] = f"{scope.model}, with the reference {scope.reference}. {scope.model_reason}"
    if scope.spacecraft:
        annex["As requested"] = ", ".join(f"{k} {v:.10g}" for k, v in scope.spacecraft.items())
    return own, annex


def _parts(burn: Impulse) -> dict[str, str]:
    parts = zip(("Radial", "Transverse", "Normal"), burn.dv_rtn_m_s, strict=True)
    return {f"{axis} (m/s)": f"{part:+z.6f}" for axis, part in parts}


def _burn_rows(burns: list[Impulse]) -> Table:
    epochs = in_a_column([burn.epoch for burn in burns])
    ignitions = in_a_column([burn.ignition or burn.epoch for burn in burns])
    rows, has_arcs = [], any(burn.ignition for burn in burns)
    for burn, epoch, ignition in zip(burns, epochs, ignitions, strict=True):
        row = {"Time (UTC)": epoch, "Δv (m/s)": f"{burn.dv_m_s:.6f}"} | _parts(burn)
        if has_arcs:
            row |= {"Ignition (UTC)": ignition, "Duration (s)": f"{burn.duration_s or 0:.3f}"}
        if burn.propellant_kg is not None:
            row["Propellant (kg)"] = f"{burn.propellant_kg:.6f}"
        rows.append(row)
    return numbered_table(rows)


def _command_row(command: Command, burn: Impulse, decimals: int) -> dict[str, str]:
    ignition, cutoff = ignition_and_cutoff(command, decimals)
    row = {
        "Ignition (UTC)": ignition,
        "Cutoff": cutoff,
        "Duration (s)": f"{command.duration_s:.{decimals}f}",
        "Δv (m/s)": f"{burn.dv_m_s:.6f}",
        "Yaw (°)": f"{command.yaw_deg:+z.4f}",
        "Pitch (°)": f"{command.pitch_deg:+z.4f}",
        "Mass before (kg)": f"{command.mass_before_kg:.4f}",
    }
    if command.mass_after_kg is not None:
        row["After (kg)"] = f"{command.mass_after_kg:.4f}"
    return row | {"Sunlight": command.sunlight or "unknown"}


def burn_tables(reply: Findings) -> list[Table]:
    """What is to be commanded: the command sheet if there is one, and otherwise the burns."""
    commands, decimals = reply.command_sheet, time_decimals(reply, without_step=3)
    if not commands:
        return [_burn_rows(reply.impulses)] if reply.impulses else []
    pairs = zip(commands, reply.impulses, strict=True)
    sheet = numbered_table([_command_row(command, burn, decimals) for command, burn in pairs])
    return [rows for rows in (sheet, on_time_table(commands, decimals)) if rows]


def vector_rows(reply: Findings) -> Table:
    """The burns of a command sheet as vectors, for the annex."""
    rows, epochs = [], in_a_column([burn.epoch for burn in reply.impulses])
    for command, burn, epoch in zip(reply.command_sheet, reply.impulses, epochs, strict=False):
        gcrf = zip(("Direction in GCRF: X", "Y", "Z"), command.direction_gcrf, strict=True)
        rows.append({"Time (UTC)": epoch} | _parts(burn) | {n: f"{x:+z.6f}" for n, x in gcrf})
    return numbered_table(rows)


def _margins(reply: Findings) -> Iterator[tuple[str, str, Margin]]:
    """Yield each margin after the time of its conjunction, if it has one, and its label."""
    for each in reply.margins:
        events = [own for own in reply.conjunctions if each.field.startswith(f"{own.field}.")]
        words = each.quantity
        if len(events) == 1:
            words = words.replace(events[0].object, _named(events[0]), 1)
        yield min((event.tca for event in events), default=""), words, each


def margin_rows(reply: Findings) -> Table:
    """Those that are broken come first."""
    return table_of(
        [
            {
                "Limit": to_the_second(words),
                "Asked": f"{'≤' if each.kind == 'at_most' else '≥'} {each.limit:.7g}",
                "Found": f"{each.planned:z.7g}",
                "Margin": f"{each.margin:z.7g}",
                "Kept": "yes" if each.is_kept else "NO",
            }
            for _, words, each in sorted(_margins(reply), key=lambda own: (own[2].is_kept, own[0]))
        ]
    )


def held_rows(reply: Findings) -> Table:
    rows = tables.held_rows(reply)
    named = [[capitalised(in_words(name)), *rest] for name, _, *rest in rows[1:]]
    headings = ["Quantity", "Worst", "Worst without burns", "Without burns, leaves (UTC)"]
    return [headings, *named] if rows else []


def _named(event: Conjunction) -> str:
    return numbered(event.object, event.designator)


def risk_rows(reply: Findings) -> Table:
    """In time order. Each pair is without the burns, and with them."""
    return table_of(
        [
            {
                "Object": _named(each),
                "Closest (UTC)": clock(each.tca),
                "Probability": f"{before.probability:.2e} → {after.probability:.2e}",
                "Usual 2-D figure": f"{before.probability_2d:.2e} → {after.probability_2d:.2e}",
                "Distance (m)": f"{before.distance_m:,.0f} → {after.distance_m:,.0f}",
            }
            for each in sorted(reply.conjunctions, key=lambda each: each.tca)
            for before, after in [(each.before, each.after)]
        ]
    )


def orbit_rows(reply: Findings) -> Table:
    if reply.orbit is None:
        return []
    before, after = reply.orbit.before, reply.orbit.after
    named = {"Without the burns": before, "With the burns": after}
    named |= {"Nominal": reply.orbit.nominal} if _has_nominal(reply) else {}
    rows = [[label, *tables.orbit_cells(orbit)] for label, orbit in named.items() if orbit]
    if before and after:
        pairs = zip(tables.orbit_figures(before), tables.orbit_figures(after), strict=True)
        steps = [new - old for old, new in pairs]
        steps[-2:] = (math.remainder(angle, 360) for angle in steps[-2:])
        rows.insert(2, ["Change", *map("{:+z.{}f}".format, steps, tables.ORBIT_DECIMALS)])
    return [list(_ORBIT_HEADINGS), *rows] if rows else []
