"""The plots, as SVG. Importing this takes half a second, so only a request for plots does."""

import contextlib
import io
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.api.rendering.approach_plots import approaches_figure
from app.api.rendering.encounter_plots import planes_figure, waiting_figure
from app.api.schemas.response import ElementSeries, Findings, HeldSeries, Series
from app.words import in_words

_LOCK = threading.Lock()  # matplotlib's settings and font cache are shared.
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "orbitrim",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
BLUE, GREY, ORANGE, RED = "#1259a8", "#8b929c", "#c8500a", "#d62828"
WIDTH_IN = 9.6
_FEW_BURNS, _MOST_SHADED = 40, 150  # More eclipses than this would only grey the primer out.


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with _LOCK, matplotlib.rc_context(_STYLE):
        yield


class _Clock:
    """The time axis, in hours or days."""

    def __init__(self, series: Series, origin: str) -> None:
        span_s = max(series.time_s[-1], *(held.time_s[-1] for held in series.held), 1.0)
        self.unit_s, name = (86400.0, "Days") if span_s > 4 * 86400 else (3600.0, "Hours")
        self.label = f"{name} since {origin[:19].replace('T', ' ')} UTC"
        self.limits = -0.01 * span_s / self.unit_s, 1.01 * span_s / self.unit_s

    def __call__(self, seconds: object) -> np.ndarray:
        return np.array(seconds) / self.unit_s

    def finish(self, figure: Figure, axes: Axes, legend_from: Axes) -> str:
        axes.set(xlabel=self.label, xlim=self.limits)
        handles, labels = legend_from.get_legend_handles_labels()
        figure.legend(handles, labels, loc="upper center", ncols=5)
        return svg_of(figure)


def svg_of(figure: Figure) -> str:
    out = io.StringIO()
    figure.savefig(out, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "<svg" + out.getvalue().partition("<svg")[2]


def _deviation(series: Series, burns_s: list[float], clock: _Clock) -> str:
    figure = Figure(figsize=(WIDTH_IN, 5.0))
    margins = {"left": 0.09, "right": 0.99, "top": 0.92, "bottom": 0.1, "hspace": 0.15}
    panels = figure.subplots(3, sharex=True, gridspec_kw=margins)
    before, after = np.array(series.uncorrected_rtn_m), np.array(series.corrected_rtn_m)
    time = clock(series.time_s)
    for i, (axes, name) in enumerate(
        zip(panels, ("Radial", "Along-track", "Cross-track"), strict=True)
    ):
        largest_m = max(np.abs(before[:, i]).max(), np.abs(after[:, i]).max())
        metres, unit = (1e3, "km") if largest_m > 2e3 else (1.0, "m")
        axes.axhline(0, color="black", linewidth=0.5)
        axes.plot(
            time[: len(before)],
            before[:, i] / metres,
            color=GREY,
            linewidth=1,
            label="Without the burns",
        )
        axes.plot(time, after[:, i] / metres, color=BLUE, linewidth=1.4, label="With the burns")
        if burns_s:
            axes.vlines(
                clock(burns_s), 0, 1, transform=axes.get_xaxis_transform(),
                color=ORANGE, linewidth=_mark_size(burns_s) / 6, linestyle=":", label="Burn",
            )  # fmt: skip
        axes.set_ylabel(f"{name} ({unit})")
        axes.yaxis.set_label_coords(-0.07, 0.5)
        axes.locator_params(axis="y", nbins=4)
        if largest_m < 1:
            axes.set_ylim(-1, 1)
    return clock.finish(figure, panels[-1], panels[0])


def _panels(
    curves: Sequence[HeldSeries | ElementSeries], burns_s: list[float], clock: _Clock
) -> tuple[Figure, list[Axes]]:
    """One for each quantity, without and with the burns, which are marked along the foot."""
    height_in = 0.9 + min(1.7, 7.5 / len(curves)) * len(curves)
    figure = Figure(figsize=(WIDTH_IN, height_in))
    margins = {"left": 0.11, "right": 0.99, "top": 1 - 0.4 / height_in, "bottom": 0.5 / height_in}
    panels = list(
        figure.subplots(len(curves), sharex=True, squeeze=False, gridspec_kw=margins).flat
    )
    for axes, curve in zip(panels, curves, strict=True):
        before = clock(curve.uncorrected_time_s), curve.uncorrected
        axes.plot(
            *before,
            color=GREY,
            linewidth=_width(curve.uncorrected, 0.8),
            label="Without the burns",
        )
        axes.plot(
            clock(curve.time_s),
            curve.corrected,
            color=BLUE,
            linewidth=_width(curve.corrected, 1),
            label="With the burns",
        )
        axes.plot(
            clock(burns_s), [0.03] * len(burns_s), "^", transform=axes.get_xaxis_transform(),
            color=ORANGE, markersize=_mark_size(burns_s), label="Burn" if burns_s else None,
        )  # fmt: skip
        name = curve.field.partition(".")[2] if isinstance(curve, HeldSeries) else curve.name
        axes.set_ylabel(in_words(name).capitalize())
        axes.yaxis.set_label_coords(-0.095, 0.5)
    return figure, panels


def _width(values: list[float], points: float) -> float:
    """A curve of hundreds of swings would be a solid block at full width."""
    peaks = np.count_nonzero(np.diff(np.sign(np.diff(values))) < 0)
    return points / 3 if peaks > 150 else points


def _mark_size(burns_s: list[float]) -> float:
    return 5.5 if len(burns_s) <= _FEW_BURNS else 2.5


def _shade_errors(axes: Axes, time: np.ndarray, held: HeldSeries) -> None:
    values, reach = np.array(held.corrected), held.sigmas * np.array(held.sigma)
    axes.fill_between(
        time, values - reach, values + reach, color=BLUE, alpha=0.22, linewidth=0,
        label=f"± {held.sigmas:g} sigma",
    )  # fmt: skip


def _held(series: Series, burns_s: list[float], clock: _Clock) -> str:
    """The scale suits the limits, so the uncorrected curve may run off it."""
    figure, panels = _panels(series.held, burns_s, clock)
    for axes, held in zip(panels, series.held, strict=True):
        if held.sigma is not None:
            _shade_errors(axes, clock(held.time_s), held)
        top = max(held.corrected) if held.upper is None else held.upper
        bottom = min(held.corrected) if held.lower is None else held.lower
        limits = [each for each in (held.lower, held.upper) if each is not None]
        axes.hlines(limits, *clock(held.time_s)[[0, -1]], color=RED, linewidth=1, label="Limit")
        room = 0.3 * (top - bottom) or 1.0
        axes.set_ylim(bottom - room, top + room)
    return clock.finish(figure, panels[-1], panels[0])


def _elements(series: Series, burns_s: list[float], clock: _Clock) -> str:
    figure, panels = _panels(series.elements, burns_s, clock)
    for axes, element in zip(panels, series.elements, strict=True):
        axes.errorbar(
            clock(element.time_s[-1]), 0, element.tolerance, fmt="o", fillstyle="none",
            color=RED, capsize=3, label="Target",
        )  # fmt: skip
        axes.margins(y=0.15)
    return clock.finish(figure, panels[-1], panels[0])


def _primer(series: Series, burns_s: list[float], clock: _Clock) -> str:
    figure = Figure(figsize=(WIDTH_IN, 2.8))
    axes = figure.add_axes((0.09, 0.18, 0.9, 0.68))
    for spans, colour, name in (
        (series.eclipses_s * (len(series.eclipses_s) <= _MOST_SHADED), "#5b6470", "Eclipse"),
        (series.keep_out_s, RED, "Keep-out"),
    ):
        if spans:
            axes.broken_barh(
                [(first, last - first) for first, last in clock(spans)], (0, 1),
                transform=axes.get_xaxis_transform(), facecolor=colour, alpha=0.16, label=name,
            )  # fmt: skip
    if series.arcs_s:
        axes.broken_barh(
            [(first, last - first) for first, last in clock(series.arcs_s)], (0, 0.07),
            transform=axes.get_xaxis_transform(), color=ORANGE, linewidth=0.5, zorder=3,
            label="Arc",
        )  # fmt: skip
    axes.axhline(1, color="black", linewidth=0.6, linestyle="--")
    style = "-" if len(series.primer) > 40 else "."
    axes.plot(
        clock(series.primer_time_s),
        series.primer,
        style,
        color=BLUE,
        linewidth=_width(series.primer, 1.2),
        label="Primer",
    )
    heights = np.interp(burns_s, series.primer_time_s, series.primer)
    axes.plot(
        clock(burns_s), heights, "o", color=ORANGE, markersize=_mark_size(burns_s), label="Burn"
    )
    axes.set(ylabel="Primer magnitude", ylim=(0, 1.08 * max(1.0, *series.primer)))
    axes.yaxis.set_label_coords(-0.07, 0.5)
    return clock.finish(figure, axes, axes)


def draw(
    series: Series, burns_s: list[float], origin: str, reply: Findings | None = None
) -> dict[str, str]:
    """There is no primer where no burn is needed."""
    clock = _Clock(series, origin)
    with styled():
        plots = {"deviation": _deviation(series, burns_s, clock)}
        if series.held:
            plots["held"] = _held(series, burns_s, clock)
        if series.elements:
            plots["elements"] = _elements(series, burns_s, clock)
        if series.encounters:
            plots["encounter"] = svg_of(planes_figure(series.encounters))
        if series.waiting and series.waiting.dv_m_s:
            plots["waiting"] = svg_of(waiting_figure(series.waiting, clock.unit_s, clock.label))
        if reply and reply.screening:
            plots["approaches"] = svg_of(approaches_figure(reply, series.separations))
        if series.primer:
            plots["primer"] = _primer(series, burns_s, clock)
    return plots
