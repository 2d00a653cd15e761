"""The plots, as SVG. Importing this takes half a second, so only a request for plots does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.api.rendering.approach_plots import approaches_figure
from app.api.rendering.encounter_plots import planes_figure, waiting_figure
from app.api.rendering.ground_plots import ground_figure
from app.api.rendering.plot_style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    SHADOW,
    WIDTH_IN,
    label_in_utc,
    mark_size,
    styled,
    svg_of,
)
from app.api.rendering.wording import axis_for
from app.api.schemas.response import ElementSeries, Findings, HeldSeries, Series

_MOST_SHADED = 150  # More eclipses than this would only grey the primer out.

_Curve = tuple[Sequence[float], Sequence[float]]  # Its times, and its values.


@dataclass(frozen=True)
class _Timed:
    """Draws against UTC, from times in seconds since `origin`."""

    origin: str
    span_s: float
    burns_s: list[float]

    def panels(self, count: int, each_in: float = 1.7) -> tuple[Figure, list[Axes]]:
        height_in = 1.1 + min(each_in, 7.5 / count) * count
        figure = Figure(figsize=(WIDTH_IN, height_in))
        edges = {"left": 0.1, "right": 0.97, "top": 1 - 0.4 / height_in, "bottom": 0.7 / height_in}
        panels = figure.subplots(count, sharex=True, squeeze=False, gridspec_kw=edges)
        return figure, list(panels.flat)

    def compare(
        self, axes: Axes, name: str, largest: float, before: _Curve, after: _Curve
    ) -> float:
        """Draw a field without and with the burns, and return the unit that suits `largest`."""
        label, unit = axis_for(name, largest)
        for (times, values), colour, width, words in (
            (before, GREY, 0.8, "Without the burns"),
            (after, BLUE, 1.2, "With the burns"),
        ):
            scaled = np.array(values) / unit
            axes.plot(times, scaled, color=colour, linewidth=_width(values, width), label=words)
        axes.plot(
            self.burns_s, [0.03] * len(self.burns_s), "^", transform=axes.get_xaxis_transform(),
            color=ORANGE, markersize=mark_size(len(self.burns_s)),
            label="Burn" if self.burns_s else None,
        )  # fmt: skip
        axes.set_ylabel(label.replace(" (", "\n(") if len(label) > 17 else label)
        axes.locator_params(axis="y", nbins=4)
        axes.margins(y=0.15)
        return unit

    def finish(self, figure: Figure, panels: list[Axes]) -> str:
        label_in_utc(panels[-1], self.origin, 0.0, self.span_s)
        figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=5)
        return svg_of(figure)


def _width(values: Sequence[float], points: float) -> float:
    """A curve of hundreds of swings would be a solid block at full width."""
    peaks = np.count_nonzero(np.diff(np.sign(np.diff(values))) < 0)
    return points / 3 if peaks > 150 else points


def _curves(own: HeldSeries | ElementSeries) -> tuple[_Curve, _Curve]:
    return (own.uncorrected_time_s, own.uncorrected), (own.time_s, own.corrected)


def _deviation(series: Series, timed: _Timed) -> str:
    figure, panels = timed.panels(3, 1.25)
    names, time_s = ("radial_m", "along-track_m", "cross-track_m"), series.time_s
    for i, (axes, name) in enumerate(zip(panels, names, strict=True)):
        before = [row[i] for row in series.uncorrected_rtn_m]
        after = [row[i] for row in series.corrected_rtn_m]
        largest_m = np.abs(before + after).max()
        axes.axhline(0, color="black", linewidth=0.5)
        timed.compare(axes, name, largest_m, (time_s[: len(before)], before), (time_s, after))
        if largest_m < 1:
            axes.set_ylim(-1, 1)
    return timed.finish(figure, panels)


def _held(series: Series, timed: _Timed) -> str:
    """The scale suits the limits and the corrected curve, so the uncorrected may run off it."""
    figure, panels = timed.panels(len(series.held))
    for axes, held in zip(panels, series.held, strict=True):
        limits = np.array([each for each in (held.lower, held.upper) if each is not None])
        values = np.array(held.corrected)
        shown = np.append(values, limits)
        name = held.field.partition(".")[2].removeprefix("min_").removeprefix("max_")
        unit = timed.compare(axes, name, np.abs(shown).max(), *_curves(held))
        if held.sigma is not None:
            reach = held.sigmas * np.array(held.sigma)
            axes.fill_between(
                held.time_s, (values - reach) / unit, (values + reach) / unit,
                color=BLUE, alpha=0.22, linewidth=0, label=f"± {held.sigmas:g} sigma",
            )  # fmt: skip
        ends = held.time_s[0], held.time_s[-1]
        axes.hlines(limits / unit, *ends, color=RED, linewidth=1, label="Limit")
        room = 0.3 * np.ptp(shown) or 1.0
        axes.set_ylim((shown.min() - room) / unit, (shown.max() + room) / unit)
    return timed.finish(figure, panels)


def _elements(series: Series, timed: _Timed) -> str:
    figure, panels = timed.panels(len(series.elements), 1.5)
    for axes, own in zip(panels, series.elements, strict=True):
        largest = np.abs([*own.corrected, *own.uncorrected, own.tolerance or 0]).max()
        unit = timed.compare(axes, own.name, largest, *_curves(own))
        axes.errorbar(
            own.time_s[-1], 0, own.tolerance and own.tolerance / unit, fmt="o", fillstyle="none",
            color=RED, capsize=3, label="Target",
        )  # fmt: skip
    return timed.finish(figure, panels)


def _primer(series: Series, timed: _Timed) -> str:
    figure, (axes,) = timed.panels(1)
    eclipses = series.eclipses_s * (len(series.eclipses_s) <= _MOST_SHADED)
    for spans, colour, top, alpha, name in (
        (eclipses, SHADOW, 1, 0.16, "Eclipse"),
        (series.keep_out_s, RED, 1, 0.16, "Keep-out"),
        (series.arcs_s, ORANGE, 0.07, 1, "Arc"),
    ):
        if spans:
            axes.broken_barh(
                [(first, last - first) for first, last in spans], (0, top), facecolor=colour,
                transform=axes.get_xaxis_transform(), alpha=alpha, label=name,
            )  # fmt: skip
    axes.axhline(1, color="black", linewidth=0.6, linestyle="--")
    primer, style = (series.primer_time_s, series.primer), "-" if len(series.primer) > 40 else "."
    axes.plot(*primer, style, color=BLUE, linewidth=_width(series.primer, 1.2), label="Primer")
    heights, size = np.interp(timed.burns_s, *primer), mark_size(len(timed.burns_s))
    axes.plot(timed.burns_s, heights, "o", color=ORANGE, markersize=size, label="Burn")
    axes.set(ylabel="Primer magnitude", ylim=(0, 1.08 * max(1.0, *series.primer)))
    return timed.finish(figure, [axes])


def draw(series: Series, burns_s: list[float], reply: Findings) -> dict[str, str]:
    """Return each plot that the series has, by name. `burns_s` count from the satellite's epoch."""
    origin = reply.scope.satellite_epoch
    span_s = max(series.time_s[-1], *(held.time_s[-1] for held in series.held), 1.0)
    timed = _Timed(origin, span_s, burns_s)
    with styled():
        plots = {"deviation": _deviation(series, timed)}
        if series.held:
            plots["held"] = _held(series, timed)
        if series.elements:
            plots["elements"] = _elements(series, timed)
        if series.encounters:
            plots["encounter"] = svg_of(planes_figure(series.encounters))
        if series.waiting and series.waiting.dv_m_s:
            plots["waiting"] = svg_of(waiting_figure(series.waiting, origin))
        if reply.screening:
            plots["approaches"] = svg_of(approaches_figure(reply, series.separations))
        if series.primer:
            plots["primer"] = _primer(series, timed)
        if series.ground_track:
            plots["ground_track"] = svg_of(ground_figure(series.ground_track))
    return plots
