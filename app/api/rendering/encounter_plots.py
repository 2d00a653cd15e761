"""The plots of a conjunction: its encounter plane, and the cost of waiting."""

import numpy as np
from matplotlib.figure import Figure

from app.api.schemas.response import EncounterPlane, Waiting

_BLUE, _GREY, _RED = "#1259a8", "#56606c", "#d62828"
_WIDTH_IN, _COLUMNS = 9.6, 2


def planes_figure(planes: list[EncounterPlane]) -> Figure:
    """The two axes have scales of their own, for a region is often a thousand times too long."""
    columns = min(len(planes), _COLUMNS)
    rows = -(-len(planes) // columns)
    figure = Figure(figsize=(_WIDTH_IN, 0.4 + 3.4 * rows), layout="constrained")
    for number, plane in enumerate(planes, 1):
        axes = figure.add_subplot(rows, columns, number)
        (up, across), first = np.array([plane.before_m, plane.after_m]).T, number == 1
        if plane.unsafe_m:
            outline = np.array(plane.unsafe_m)
            axes.fill(*outline.T[::-1], color=_RED, alpha=0.2, label="Unsafe" * first)
        axes.plot(0, 0, "+", color="black", label="The other object" * first)
        axes.plot(across, up, ":", color=_GREY, linewidth=1)
        axes.plot(across[0], up[0], "o", color=_GREY, label="Without the burns" * first)
        axes.plot(across[1], up[1], "o", color=_BLUE, label="With the burns" * first)
        title = f"{plane.object[:40]}, {plane.tca[:19].replace('T', ' ')}: {plane.limit}"
        axes.set_title(title, fontsize=9, parse_math=False)
        axes.set(xlabel="Across (m)", ylabel="Up (m)")
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def waiting_figure(waiting: Waiting, unit_s: float, label: str) -> Figure:
    figure = Figure(figsize=(_WIDTH_IN, 2.8), layout="constrained")
    axes = figure.add_subplot()
    axes.plot(np.array(waiting.first_burn_s) / unit_s, waiting.dv_m_s, ".-", color=_BLUE)
    axes.set(xlabel=f"First burn: {label[0].lower()}{label[1:]}", ylabel="Least fuel (m/s)")
    axes.set_yscale("log" if max(waiting.dv_m_s) > 10 * min(waiting.dv_m_s) else "linear")
    axes.grid(which="both", linewidth=0.3)
    return figure
