"""A plan as rows of text: for the terminal, the report and the CSV."""

from app.api.rendering.approaches import approach_rows, screening_facts
from app.api.rendering.command_sheet import sheet_cells, sheet_columns, sheet_tables
from app.api.rendering.layout import Table, for_terminal, table_of
from app.api.rendering.wording import clock, numbered
from app.api.schemas.response import Certificate, Findings, MeanOrbit, Miss, WeatherIndex
from app.astro.time import format_time, parse_time
from app.formats.spreadsheet import write_csv

# The decimals of each of `orbit_figures`.
ORBIT_DECIMALS = (3, 3, 3, 7, 4, 4, 4)


def _clock(time: str) -> str:
    return clock(time, 6)


def _miss(miss: Miss) -> str:
    if miss.elements is not None:
        return ", ".join(f"{name} {value:.3g}" for name, value in miss.elements.items())
    speed = "" if miss.velocity_m_s is None else f", {1e3 * miss.velocity_m_s:,.3f} mm/s"
    return f"{miss.position_m:,.3f} m{speed}"


def _index(name: str, index: WeatherIndex) -> str:
    values = " to ".join(dict.fromkeys(f"{value:.4g}" for value in (index.lowest, index.highest)))
    return f"{name} {values} ({', '.join(index.sources).replace('_', ' ')})"


def allowances(bound: Certificate) -> str:
    """List those that show in the sixth decimal of the bound."""
    each = bound.allowances_m_s.items()
    return ", ".join(f"{name.replace('_', ' ')} {m_s:.6f} m/s" for name, m_s in each if m_s > 5e-7)


def _box_facts(reply: Findings) -> dict[str, str]:
    rows, asked, box = {}, reply.scope.uncertainty, reply.box
    if asked:
        cycle = f"cycles of {asked['cycle_s'] / 86400:.4g} d" if "cycle_s" in asked else "one cycle"
        rows["Margin"] = f"{asked['sigma']:g} sigma, in {cycle}"
    chances = {
        "the box" if each.field.startswith("box") else each.field.partition(".")[2]: chance
        for each in reply.held
        if (chance := each.leave_probability) is not None
    }
    if chances:
        each = (f"{100 * chance:.3g} % for {name}" for name, chance in chances.items())
        rows["Chance out"] = ", ".join(each) + " in the first cycle" * ("cycle_s" in asked)
    if box and box.back_at:
        rows["Back in box"] = f"{_clock(box.back_at)} UTC"
    if box and box.leaves_after:
        rows["Leaves after"] = f"{_clock(box.leaves_after)} UTC, once the box has stopped"
    return rows


def facts(reply: Findings) -> dict[str, str]:
    scope, window, rows = reply.scope, reply.window, {"Total": f"{reply.total_dv_m_s:.6f} m/s"}
    if (bound := reply.bound) is not None:
        rows["Lower bound"] = f"{bound.lower_bound_m_s:.6f} m/s (gap {bound.relative_gap:.1e})"
        if allowances(bound):
            rows["Allowances"] = allowances(bound)
    rows["Miss"] = "not checked" if reply.miss is None else _miss(reply.miss)
    if reply.miss is not None and scope.match == ["none"]:
        del rows["Miss"]
    radii = (
        f"{c.hard_body_radius_m:g} m, from {c.hard_body_radius_source}" for c in reply.conjunctions
    )
    if listed := "; ".join(dict.fromkeys(radii)):
        rows["Hard body"] = listed
    if reply.total_propellant_kg is not None:
        rows["Propellant"] = f"{reply.total_propellant_kg:.6f} kg"
    if (left_kg := reply.propellant_left_kg) is not None:
        rows["Propellant"] += f", {abs(left_kg):.6f} kg {'short' if left_kg < 0 else 'will remain'}"
    if reply.dispersion is not None:
        sigmas = zip("RTN", reply.dispersion.sigma_position_rtn_m, strict=True)
        rows["Dispersion"] = ", ".join(f"{axis} {m:,.1f} m" for axis, m in sigmas) + " (1 sigma)"
    rows |= _box_facts(reply)
    if reply.deviation is not None:
        metres = zip("RTN", reply.deviation.position_rtn_m, strict=True)
        rows["Deviation"] = (
            ", ".join(f"{axis} {m:+z,.1f} m" for axis, m in metres) + " at the start"
        )
    rows["Target"] = (
        f"{', '.join(scope.match)} at {_clock(scope.target_epoch)} UTC "
        f"({scope.reference}, {scope.model})"
    )
    for each in scope.assumed:
        value = f"{_clock(each.value)} UTC" if isinstance(each.value, str) else f"{each.value:g} s"
        name = each.field.removeprefix("epochs.").removesuffix("_s")
        rows[f"Assumed {name}"] = f"{value}: {each.reason}"
    rows |= screening_facts(reply)
    rows["Model"] = scope.model_reason
    if (weather := reply.space_weather) is not None:
        indices = {"F10.7": weather.f107, "its mean": weather.f107_mean, "Ap": weather.ap}
        rows["Space weather"] = "; ".join(map(_index, indices, indices.values()))
    if window.los is not None:
        rise = "over a day ago" if window.aos is None else _clock(window.aos)
        rows["Pass"] = f"{rise} to {_clock(window.los)} UTC"
    return rows | dict([reply.made])


def burn_rows(reply: Findings) -> Table:
    """The headings, and then a row for each burn."""
    rows, has_arcs = [], any(burn.ignition for burn in reply.impulses)
    for number, burn in enumerate(reply.impulses, 1):
        row = {"#": str(number)}
        if has_arcs:
            ignition, cutoff = (
                _clock(each or burn.epoch)[:23] for each in (burn.ignition, burn.cutoff)
            )
            row["Ignition (UTC)"], row["Cutoff"] = ignition, cutoff.removeprefix(ignition[:11])
        else:
            row["Epoch (UTC)"] = _clock(burn.epoch)
        row["dv m/s"] = f"{burn.dv_m_s:.6f}"
        for axis, dv in zip(("Radial", "Transverse", "Normal"), burn.dv_rtn_m_s, strict=True):
            row[axis] = f"{dv:+z.6f}"
        if burn.propellant_kg is not None:
            row["Propellant kg"] = f"{burn.propellant_kg:.6f}"
        if has_arcs:
            row["Duration s"] = f"{burn.duration_s or 0.0:.2f}"
        rows.append(row)
    return table_of(rows)


def held_rows(reply: Findings) -> Table:
    """The headings, and then a row for each quantity of the box, and each altitude."""
    rows = [
        [
            each.field.partition(".")[2],
            "+/-" * (None not in (each.lower, each.upper)) + f"{each.upper or each.lower:g}",
            *(f"{value:z.6g}" for value in (each.worst, each.worst_without_burns)),
            f"{_clock(leaves)[:16]} {each.leaves_side or ''}" if leaves else "never",
        ]
        for each in reply.held
        for leaves in [each.leaves_without_burns]
    ]
    return [["Held", "Limit", "Worst", "Without burns", "Would leave (UTC)"], *rows] if rows else []


def margin_rows(reply: Findings) -> Table:
    """A plan's table lists only the limits that are broken, and a check's lists them all."""
    rows = [
        [
            each.quantity,
            each.field,
            f"{'≤' if each.kind == 'at_most' else '≥'} {each.limit:.7g}",
            *(f"{each.planned:z.7g}", f"{each.margin:z.4g}"),
            "yes" if each.is_kept else "NO",
        ]
        for each in reply.margins
        if not (each.is_kept and reply.bound)
    ]
    return [["Limit", "Field", "Asked", "Planned", "Margin", "Kept"], *rows] if rows else []


def risk_rows(reply: Findings) -> Table:
    """The headings, and then two rows for each conjunction in time order: before, and after."""
    rows = [
        [
            *(
                (numbered(each.object[:24], each.designator), clock(each.tca))
                if when == "before"
                else ("", "")
            ),
            when,
            *(f"{risk.probability:.3e}", f"{risk.probability_2d:.3e}", f"{risk.distance_m:,.1f}"),
        ]
        for each in sorted(reply.conjunctions, key=lambda each: each.tca)
        for when, risk in (("before", each.before), ("after", each.after))
    ]
    headings = ["Object", "Closest (UTC)", "", "Probability", "Usual 2-D", "Distance m"]
    return [headings, *rows] if rows else []


def waiting_rows(reply: Findings) -> Table:
    """The latest first burn that costs no more than each of a few multiples of the least."""
    waiting = reply.series.waiting if reply.series else None
    if waiting is None or not waiting.dv_m_s:
        return []
    start, costs = parse_time(reply.scope.satellite_epoch), waiting.dv_m_s
    places = {
        sum(cost <= times * costs[0] for cost in costs) - 1 for times in (1.001, 1.5, 3, 10, 300)
    }
    rows = [
        [_clock(format_time(round(start + waiting.first_burn_s[i]))), f"{costs[i]:.6f}"]
        for i in sorted(places)
    ]
    return [["Waiting until (UTC)", "Least m/s"], *rows]


def orbit_figures(orbit: MeanOrbit) -> list[float]:
    """A row of a table of mean orbits. The last figure is the mean argument of latitude."""
    from_node_deg = (orbit.perigee_deg + orbit.mean_anomaly_deg) % 360
    shape = orbit.a_km, orbit.perigee_km, orbit.apogee_km, orbit.eccentricity
    return [*shape, orbit.inclination_deg, orbit.node_deg, from_node_deg]


def orbit_cells(orbit: MeanOrbit) -> list[str]:
    return list(map("{:.{}f}".format, orbit_figures(orbit), ORBIT_DECIMALS))


def orbit_rows(reply: Findings) -> Table:
    """The headings, and then a row for each mean orbit at the target epoch."""
    rows = [
        [name.capitalize(), *orbit_cells(orbit)]
        for name, orbit in reply.orbit or ()
        if orbit is not None
    ]
    headings = ["Mean orbit", "a km", "Perigee km", "Apogee km", "Eccentricity"]
    return [[*headings, "Incl. deg", "Node deg", "From node deg"], *rows] if rows else []


def all_rows(reply: Findings) -> list[Table]:
    """Each table that this plan has."""
    kinds = (margin_rows, held_rows, risk_rows, approach_rows, waiting_rows, orbit_rows)
    each = (burn_rows(reply), *sheet_tables(reply), *(kind(reply) for kind in kinds))
    return [rows for rows in each if rows]


def as_text(reply: Findings) -> str:
    title, name = reply.status.upper(), reply.scope.object_name
    if name != "UNKNOWN":
        title += f" plan for {name}" if reply.bound else f" for {name}"
    return for_terminal(title, reply.verdict, all_rows(reply), facts(reply).items(), reply.warnings)


def as_csv(reply: Findings) -> str:
    columns = [
        *("epoch", "dv_m_s", "dv_r_m_s", "dv_t_m_s", "dv_n_m_s"),
        *("dv_x_gcrf_m_s", "dv_y_gcrf_m_s", "dv_z_gcrf_m_s"),
        *("propellant_kg", "duration_s", "ignition", "status", "object_name", "cutoff"),
        *sheet_columns(reply.command_sheet),
    ]
    rows = (
        [
            *(burn.epoch, burn.dv_m_s, *burn.dv_rtn_m_s, *burn.dv_gcrf_m_s),
            *(burn.propellant_kg, burn.duration_s, burn.ignition),
            *(reply.status, reply.scope.object_name, burn.cutoff),
            *sheet_cells(reply.command_sheet, i),
        ]
        for i, burn in enumerate(reply.impulses)
    )
    return write_csv(columns, rows)
