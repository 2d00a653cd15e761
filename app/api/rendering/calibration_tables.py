"""A calibration as rows of text, for the terminal."""

import math

from app.api.rendering.layout import Table, for_terminal
from app.api.rendering.wording import clock
from app.api.schemas.calibration import AchievedBurn, CalibrationResponse, UncommandedBurn
from app.astro.local import AXES


def _measured(value: float | None, sigma: float | None, sign: str = "") -> str:
    """Round both to the second significant figure of the sigma, and to at most six decimals."""
    if value is None or sigma is None:
        return "?"
    decimals = min(max(1 - math.floor(math.log10(sigma + 1e-12)), 0), 6)
    return f"{value:{sign}z.{decimals}f} ± {max(sigma, 1e-6):.{decimals}f}"


def _parts(burn: AchievedBurn | UncommandedBurn, hidden: list[str]) -> list[str]:
    values, sigmas = burn.dv_rtn_m_s or [0.0] * 3, burn.sigma_rtn_m_s or [0.0] * 3
    each = zip(AXES, values, sigmas, strict=True)
    return ["?" if axis in hidden else _measured(value, sigma, "+") for axis, value, sigma in each]


def all_rows(reply: CalibrationResponse) -> list[Table]:
    """Each table that this calibration has, with its headings. A ? is a figure that is unknown."""
    burns = [
        [
            *(str(number), clock(burn.epoch), burn.status.replace("_", " ")),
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
    others = [[clock(burn.epoch), *_parts(burn, [])] for burn in reply.uncommanded]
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
    rows = [("Orbit", " to ".join(map(clock, reply.span)) + " UTC"), ("Model", reply.model)]
    for fit in reply.fits:
        text = f"{fit.records} states from {clock(fit.start)}, {fit.rms_m:,.2f} m rms"
        if fit.drag_scale is not None:
            text += f"; drag scale {_measured(fit.drag_scale, fit.drag_scale_sigma)}"
        if fit.srp_scale is not None:
            text += f"; radiation scale {_measured(fit.srp_scale, fit.srp_scale_sigma)}"
        rows.append(("Fit", text))
    return rows


def as_text(reply: CalibrationResponse) -> str:
    title = reply.status.upper()
    if reply.object_name != "UNKNOWN":
        title += f": {reply.object_name}"
    return for_terminal(title, reply.verdict, all_rows(reply), facts(reply), reply.warnings)
