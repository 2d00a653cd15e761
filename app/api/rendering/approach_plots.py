"""The plot of a screening: each approach's distance against its time."""

import numpy as np
from matplotlib.figure import Figure

from app.api.schemas.response import Findings
from app.api.schemas.screening import Separation
from app.astro.time import parse_times

_BLUE, _GREY, _ORANGE, _RED, _TEAL = "#1259a8", "#8b929c", "#c8500a", "#d62828", "#2a9d8f"
_WIDTH_IN, _NAMED = 9.6, 3


def approaches_figure(reply: Findings, separations: list[Separation]) -> Figure:
    """The scale suits `within_m`, so a distance without the burns may run off it."""
    own, rows = reply.screening, reply.approaches
    assert own is not None
    origin, *span = parse_times([reply.scope.satellite_epoch, own.start, own.until, own.stop])
    unit_s, unit = (86400.0, "Days") if span[2] - origin > 4 * 86400 else (3600.0, "Hours")
    start, until, stop = (np.array(span) - origin) / unit_s
    times = (parse_times([each.tca for each in rows]) - origin) / unit_s
    after = np.array([each.distance_m for each in rows]) / 1e3
    before = np.array([each.distance_without_burns_m for each in rows], dtype=float) / 1e3
    is_worse = np.array([each.change in ("new", "closer") for each in rows], dtype=bool)

    figure = Figure(figsize=(_WIDTH_IN, 3.6), layout="constrained")
    axes, size = figure.add_subplot(), 6 if len(rows) < 100 else 3
    for i, curve in enumerate(separations):
        for time_s, metres, colour in (
            (curve.uncorrected_time_s, curve.uncorrected_m, _GREY),
            (curve.time_s, curve.corrected_m, _TEAL),
        ):
            label = "A slow neighbour" * (i == 0 and colour == _TEAL)
            points = np.array(time_s) / unit_s, np.array(metres) / 1e3
            axes.plot(*points, color=colour, linewidth=0.6, label=label)
    if reply.impulses and rows:
        axes.vlines(times, after, np.where(np.isnan(before), after, before), _GREY, linewidth=0.5)
        axes.plot(
            times,
            before,
            "o",
            color=_GREY,
            fillstyle="none",
            markersize=size,
            label="Without the burns",
        )
    for which, colour, label in ((~is_worse, _BLUE, "Approach"), (is_worse, _RED, "New or closer")):
        if which.any():
            axes.plot(times[which], after[which], "o", color=colour, markersize=size, label=label)
    for i in np.argsort(after)[:_NAMED]:
        side, align = (-5, "right") if times[i] > (start + stop) / 2 else (5, "left")
        axes.annotate(
            rows[i].object[:30], (times[i], after[i]), (side, 4), textcoords="offset points",
            ha=align, fontsize=8, parse_math=False,
        )  # fmt: skip
    if own.avoid_within_m:
        axes.axhline(own.avoid_within_m / 1e3, color=_RED, linewidth=0.9, label="Limit")
    if until < stop:
        axes.axvspan(until, stop, color=_GREY, alpha=0.25, linewidth=0, label="Not screened")
    if reply.impulses:
        burns = (parse_times([each.epoch for each in reply.impulses]) - origin) / unit_s
        axes.plot(burns, np.zeros(len(burns)), "^", color=_ORANGE, label="Burn")
    since = reply.scope.satellite_epoch[:19].replace("T", " ")
    room, top = 0.01 * (stop - start), own.within_m / 1e3
    axes.set(xlabel=f"{unit} since {since} UTC", xlim=(start - room, stop + room))
    axes.set(ylabel="Distance (km)", ylim=(-0.06 * top, 1.1 * top))
    axes.axhline(0, color="black", linewidth=0.5)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=7, columnspacing=1.2, handletextpad=0.4)
    return figure
