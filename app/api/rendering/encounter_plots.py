"""The plots of a conjunction: its encounter plane, and the cost of waiting."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from app.api.rendering.plot_style import BLUE, RED, SHADOW, WIDTH_IN, label_in_utc
from app.api.rendering.wording import axis_for, clock, numbered
from app.api.schemas.response import EncounterPlane, Waiting

_COLUMNS = 2
_UNSAFE = {"max_probability": "too likely to hit", "min_distance_m": "too near"}


def planes_figure(planes: list[EncounterPlane]) -> Figure:
    """The two axes have scales of their own, since a region may be 1,000 times as long as wide."""
    columns = min(len(planes), _COLUMNS)
    rows = -(-len(planes) // columns)
    figure = Figure(figsize=(WIDTH_IN, 0.4 + 3.4 * rows), layout="constrained")
    for number, plane in enumerate(sorted(planes, key=lambda each: each.tca), 1):
        axes, first = figure.add_subplot(rows, columns, number), number == 1
        points = np.array([plane.before_m, plane.after_m, *plane.unsafe_m])[:, ::-1]
        labels, units = zip(
            *map(axis_for, ("across_m", "up_m"), np.abs(points).max(0)), strict=True
        )
        (before, after), outline = np.split(points / units, [2])
        if len(outline):
            axes.fill(*outline.T, color=RED, alpha=0.2, label="Unsafe" * first)
        axes.plot(0, 0, "+", color="black", label="The other object" * first)
        axes.plot(*np.transpose([before, after]), ":", color=SHADOW, linewidth=1)
        axes.plot(*before, "o", color=SHADOW, label="Without the burns" * first)
        axes.plot(*after, "o", color=BLUE, label="With the burns" * first)
        title = f"{numbered(plane.object[:40], plane.designator)}\n{clock(plane.tca)} UTC"
        axes.set_title(f"{title}: where it is {_UNSAFE[plane.limit]}", fontsize=9, parse_math=False)
        axes.set(xlabel=labels[0], ylabel=labels[1])
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def waiting_figure(waiting: Waiting, origin: str) -> Figure:
    """`origin` is the time from which those in `waiting` count."""
    figure = Figure(figsize=(WIDTH_IN, 2.8), layout="constrained")
    axes = figure.add_subplot()
    axes.plot(waiting.first_burn_s, waiting.dv_m_s, ".-", color=BLUE)
    label_in_utc(axes, origin, waiting.first_burn_s[0], waiting.first_burn_s[-1])
    axes.set(xlabel="First burn (UTC)", ylabel="Least Δv (m/s)")
    if max(waiting.dv_m_s) > 10 * min(waiting.dv_m_s):
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(linewidth=0.3)
    return figure
