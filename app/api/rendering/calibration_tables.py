"""A calibration as rows of text, for the terminal and for a notebook."""

import math
import textwrap

from app.api.schemas.calibration import AchievedBurn, CalibrationResponse, UncommandedBurn
from app.astro.local import AXES

_WIDTH = 100


def _clock(time: str) -> str:
    return time[:19].replace("T", " ")


def _measured(value: float | None, sigma: float | None, sign: str = "") -> str:
    """To the second figure of the sigma, and at most six decimals."""
    if value is None or sigma is None:
        return "?"
    decimals = min(max(1 - math.floor(math.log10(sigma + 1e-12)), 0), 6)
    return f"{value:{sign}z.{decimals}f} ± {max(sigma, 1e-6):.{decimals}f}"


def _parts(burn: AchievedBurn | UncommandedBurn, hidden: list[str]) -> list[str]:
    values, sigmas = burn.dv_rtn_m_s or [0.0] * 3, burn.sigma_rtn_m_s or [0.0] * 3
    each = zip(AXES, values, sigmas, strict=True)
    return ["?" if axis in hidden else _measured(value, sigma, "+") for axis, value, sigma in each]


def all_rows(reply: CalibrationResponse) -> list[list[list[str]]]:
    """Each table that this calibration has, with its headings. A ? is a figure that is unknown."""
    burns = [
        [
            *(str(number), _clock(burn.epoch), burn.status.replace("_", " ")),
            f"{math.hypot(*burn.commanded_dv_rtn_m_s):.6f}",
            _measured(burn.scale, burn.scale_sigma),
            _measured(burn.angle_deg, burn.angle_sigma_deg),
        ]
        for number, burn in enumerate(reply.burns, 1)
    ]
    parts = [
        [str(number), *_parts(burn, list(burn.undetermined))]
        + ([] if reply.spacecraft.isp_s is None else [f"{burn.propellant_kg or 0.0:.6f}"])
        for number, burn in enumerate(reply.burns, 1)
    ]
    others = [[_clock(burn.epoch), *_parts(burn, [])] for burn in reply.uncommanded]
    changes = [
        [name, "" if before is None else f"{before:.10g}", f"{after:.10g}"]
        for name, (before, after) in reply.changes.items()
    ]
    axes = ["Radial m/s", "Transverse m/s", "Normal m/s"]
    tables = (
        (["#", "Epoch (UTC)", "Status", "Commanded m/s", "Scale", "Angle deg"], burns),
        (["#", *axes, *["Propellant kg"] * (reply.spacecraft.isp_s is not None)], parts),
        (["Uncommanded (UTC)", *axes], others),
        (["Spacecraft", "Before", "After"], changes),
    )
    return [[headings, *rows] for headings, rows in tables if rows]


def facts(reply: CalibrationResponse) -> list[tuple[str, str]]:
    rows = [("Orbit", " to ".join(map(_clock, reply.span)) + " UTC"), ("Model", reply.model)]
    for fit in reply.fits:
        text = f"{fit.records} states from {_clock(fit.start)}, {fit.rms_m:,.2f} m rms"
        if fit.drag_scale is not None:
            text += f"; drag scale {_measured(fit.drag_scale, fit.drag_scale_sigma)}"
        if fit.srp_scale is not None:
            text += f"; radiation scale {_measured(fit.srp_scale, fit.srp_scale_sigma)}"
        rows.append(("Fit", text))
    return rows


def as_text(reply: CalibrationResponse) -> str:
    name = reply.object_name
    lines = [reply.status.upper() + ("" if name == "UNKNOWN" else f": {name}")]
    lines += [*textwrap.wrap(reply.verdict, _WIDTH), ""]
    for rows in all_rows(reply):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += [*("  ".join(map(str.rjust, row, widths)) for row in rows), ""]
    for label, value in facts(reply):
        lines += textwrap.wrap(f"{label:<14}{value}", _WIDTH, subsequent_indent=" " * 14)
    for warning in reply.warnings:
        text = f"{warning.label}: {warning.message}"
        lines += ["", *textwrap.wrap(text, _WIDTH, subsequent_indent="  ")]
    return "\n".join(lines) + "\n"
