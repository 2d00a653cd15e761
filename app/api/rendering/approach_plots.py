"""The plot of a screening: each approach's distance against its time."""

import numpy as np
from matplotlib.figure import Figure

from app.api.rendering.plot_style import BLUE, GREY, ORANGE, RED, TEAL, WIDTH_IN, label_in_utc
from app.api.schemas.response import Findings
from app.api.schemas.screening import Separation
from app.astro.time import parse_times

_NAMED = 3


def approaches_figure(reply: Findings, separations: list[Separation]) -> Figure:
    """The scale suits `within_m`, so a distance without the burns may run off it."""
    own, rows = reply.screening, reply.approaches
    assert own is not None
    origin, *span = parse_times([reply.scope.satellite_epoch, own.start, own.until, own.stop])
    start, until, stop = np.array(span) - origin
    times = parse_times([each.tca for each in rows]) - origin
    after = np.array([each.distance_m for each in rows]) / 1e3
    before = np.array([each.distance_without_burns_m for each in rows], dtype=float) / 1e3
    is_worse = np.array([each.change in ("new", "closer") for each in rows], dtype=bool)

    figure = Figure(figsize=(WIDTH_IN, 3.6), layout="constrained")
    axes, size = figure.add_subplot(), 6 if len(rows) < 100 else 3
    for i, curve in enumerate(separations):
        for time_s, metres, colour in (
            (curve.uncorrected_time_s, curve.uncorrected_m, GREY),
            (curve.time_s, curve.corrected_m, TEAL),
        ):
            label = "A slow neighbour" * (i == 0 and colour == TEAL)
            points = time_s, np.array(metres) / 1e3
            axes.plot(*points, color=colour, linewidth=0.6, label=label)
    if reply.impulses and rows:
        axes.vlines(times, after, np.where(np.isnan(before), after, before), GREY, linewidth=0.5)
        axes.plot(
            times,
            before,
            "o",
            color=GREY,
            fillstyle="none",
            markersize=size,
            label="Without the burns",
        )
    for which, colour, label in ((~is_worse, BLUE, "Approach"), (is_worse, RED, "New or closer")):
        if which.any():
            axes.plot(times[which], after[which], "o", color=colour, markersize=size, label=label)
    for i in np.argsort(after)[:_NAMED]:
        side, align = (-5, "right") if times[i] > (start + stop) / 2 else (5, "left")
        axes.annotate(
            rows[i].object[:30], (times[i], after[i]), (side, 4), textcoords="offset points",
            ha=align, fontsize=8, parse_math=False,
        )  # fmt: skip
    if own.avoid_within_m:
        axes.axhline(own.avoid_within_m / 1e3, color=RED, linewidth=0.9, label="Limit")
    if until < stop:
        axes.axvspan(until, stop, color=GREY, alpha=0.25, linewidth=0, label="Not screened")
    if reply.impulses:
        burns = parse_times([each.epoch for each in reply.impulses]) - origin
        axes.plot(burns, np.zeros(len(burns)), "^", color=ORANGE, label="Burn")
    label_in_utc(axes, reply.scope.satellite_epoch, start, stop)
    top = own.within_m / 1e3
    axes.set(ylabel="Distance (km)", ylim=(-0.06 * top, 1.1 * top))
    axes.axhline(0, color="black", linewidth=0.5)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=7, columnspacing=1.2, handletextpad=0.4)
    return figure
