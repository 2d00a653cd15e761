"""The command sheet: what an operator needs to command each burn, for the reply and its tables."""

import math
from collections.abc import Sequence

import numpy as np

from app.api.rendering.layout import Table, table_of
from app.api.rendering.wording import padded_clock
from app.api.schemas.command import Command
from app.api.schemas.response import Findings
from app.astro.constants import Floats
from app.astro.time import format_times
from app.planning.burn_margins import sunlit_shares
from app.planning.result import Plan

_LIGHT = {0.0: "shadow", 1.0: "sunlit"}
_COLUMNS = (
    *("direction_r", "direction_t", "direction_n"),
    *("direction_x_gcrf", "direction_y_gcrf", "direction_z_gcrf"),
    *("yaw_deg", "pitch_deg", "mass_before_kg", "mass_after_kg", "sunlight"),
)


def _direction(vector: Floats) -> list[float]:
    return ((vector / (math.hypot(*vector) or 1.0)).round(12) + 0.0).tolist()


def commands_of(plan: Plan) -> list[Command]:
    """Without a thrust a burn has no duration, and so there is no sheet."""
    craft, start, burns = plan.task.spacecraft, plan.task.start, plan.burns
    if not (craft.thrust_n and craft.mass_kg and burns):
        return []
    ends = np.array([(burn.epoch, burn.cutoff) for burn in burns])
    times, commands, used_kg = format_times(ends.ravel()), [], 0.0
    shares = None if plan.path is None else sunlit_shares(plan.path, *ends.T).tolist()
    for i, (impulse, arc) in enumerate(zip(plan.impulses, burns, strict=True)):
        given = (b.propellant_kg for b in start.burns if start.epoch <= b.epoch <= impulse.epoch)
        mass_kg = craft.mass_kg - used_kg - sum(given)
        used_kg += arc.propellant_kg
        radial, transverse, normal = direction = _direction(impulse.dv_rtn_m_s)
        on_times_s = None
        if (firings := impulse.firings_m_s) is not None:
            on_times_s = ((arc.duration_s * firings / (firings.sum() or 1)).round(6) + 0.0).tolist()
        commands.append(
            Command(
                ignition=times[2 * i],
                cutoff=times[2 * i + 1],
                duration_s=arc.duration_s,
                direction_rtn=direction,
                direction_gcrf=_direction(impulse.dv_gcrf_m_s),
                yaw_deg=math.degrees(math.atan2(normal, transverse)),
                pitch_deg=math.degrees(math.atan2(radial, math.hypot(transverse, normal))),
                on_times_s=on_times_s,
                mass_before_kg=mass_kg,
                mass_after_kg=mass_kg - arc.propellant_kg if craft.isp_s else None,
                sunlight=None if shares is None else _LIGHT.get(shares[i], "partial"),
            )
        )
    return commands


def time_decimals(reply: Findings, without_step: int) -> int:
    """A sheet's times have as many decimals as the spacecraft's time step, if it has one."""
    step_s = reply.scope.spacecraft.get("time_step_s")
    return len(f"{step_s:.6f}".rstrip("0").partition(".")[2]) if step_s else without_step


def ignition_and_cutoff(command: Command, decimals: int) -> tuple[str, str]:
    """The cutoff has a date only if that differs from the ignition's."""
    ignition = padded_clock(command.ignition, decimals)
    return ignition, padded_clock(command.cutoff, decimals).removeprefix(ignition[:11])


def numbered_table(rows: Sequence[dict[str, str]]) -> Table:
    return table_of([{"#": str(number)} | row for number, row in enumerate(rows, 1)])


def _timing(command: Command, decimals: int) -> dict[str, str]:
    ignition, cutoff = ignition_and_cutoff(command, decimals)
    row = {"Command ignition (UTC)": ignition, "Cutoff": cutoff}
    row["Duration s"] = f"{command.duration_s:.{decimals}f}"
    row["Mass before kg"] = f"{command.mass_before_kg:.4f}"
    if command.mass_after_kg is not None:
        row["Mass after kg"] = f"{command.mass_after_kg:.4f}"
    return row | {"Sunlight": command.sunlight or "unknown"}


def _pointing(command: Command) -> dict[str, str]:
    names = "Direction R", "T", "N", "GCRF X", "Y", "Z"
    parts = zip(names, (*command.direction_rtn, *command.direction_gcrf), strict=True)
    angles = {"Yaw deg": f"{command.yaw_deg:+z.4f}", "Pitch deg": f"{command.pitch_deg:+z.4f}"}
    return {name: f"{part:+z.6f}" for name, part in parts} | angles


def on_time_table(commands: Sequence[Command], decimals: int) -> Table:
    """How long each thruster is on. It is empty without `thrusters_rtn`."""
    rows = [
        {
            f"{'On-time s, thruster ' * (number == 1)}{number}": f"{on_s:.{decimals}f}"
            for number, on_s in enumerate(each.on_times_s, 1)
        }
        for each in commands
        if each.on_times_s
    ]
    return numbered_table(rows)


def sheet_tables(reply: Findings) -> list[Table]:
    """The terminal's tables of the times, the directions and the on-times. Any may be empty."""
    commands, decimals = reply.command_sheet, time_decimals(reply, without_step=6)
    return [
        numbered_table([_timing(each, decimals) for each in commands]),
        numbered_table([_pointing(each) for each in commands]),
        on_time_table(commands, decimals),
    ]


def sheet_columns(commands: Sequence[Command]) -> list[str]:
    """The CSV's columns, which follow those of the impulses."""
    thrusters = len(commands[0].on_times_s or ()) if commands else 0
    on_times = [f"on_time_{number + 1}_s" for number in range(thrusters)]
    return [*_COLUMNS, *on_times] if commands else []


def sheet_cells(commands: Sequence[Command], index: int) -> list[object]:
    """One burn's cells under `sheet_columns`."""
    if not commands:
        return []
    own = commands[index]
    angles, masses = (own.yaw_deg, own.pitch_deg), (own.mass_before_kg, own.mass_after_kg)
    directions = *own.direction_rtn, *own.direction_gcrf
    return [*directions, *angles, *masses, own.sunlight, *(own.on_times_s or ())]
