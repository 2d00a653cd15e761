"""The plots of a simulation: its runs against their limits, and the spread of their fuel."""

import numpy as np
from matplotlib.figure import Figure

from app.api.rendering.plot_style import BLUE, ORANGE, RED, WIDTH_IN, styled, svg_of
from app.api.schemas.simulation import SimulationResponse
from app.astro.constants import DAY_S
from app.words import in_words


def _held(reply: SimulationResponse) -> Figure:
    """The first run is shaded between its extremes. Every run adds a line for each extreme."""
    runs = [run for run in reply.runs if run.time_s and run.held]
    fields = list({held.field: held for run in runs for held in run.held}.values())
    edges = np.array(runs[0].time_s)
    figure = Figure(figsize=(WIDTH_IN, 0.9 + 2.1 * len(fields)), layout="constrained")
    panels = figure.subplots(len(fields), sharex=True, squeeze=False).ravel()
    days = (edges[1:] + edges[:-1]) / 2 / DAY_S
    for axes, limit in zip(panels, fields, strict=True):
        own = [held for run in runs for held in run.held if held.field == limit.field]
        lows, highs = (
            np.array([getattr(h, name) for h in own], float) for name in ("lowest", "highest")
        )
        lines = axes.plot(
            days,
            np.vstack((lows, highs)).T,
            color=BLUE,
            linewidth=0.4,
            alpha=min(0.7, 4 / len(own)),
        )
        shade = axes.fill_between(
            days, lows[0], highs[0], color=ORANGE, alpha=0.3, linewidth=0, zorder=3
        )
        limits = [each for each in (limit.lower, limit.upper) if each is not None]
        edge = axes.hlines(limits, 0, reply.days, color=RED, linewidth=1)
        axes.set_ylabel(in_words(limit.field.partition(".")[2]).capitalize())
    panels[-1].set(xlabel=f"Days since {reply.start[:10]}", xlim=(0, reply.days))
    labels = "Each run's highest and lowest", "The first run", "Limit"
    legend = figure.legend((lines[0], shade, edge), labels, loc="outside upper center", ncols=3)
    legend.get_lines()[0].set(alpha=1.0, linewidth=1.0)
    return figure


def _fuel(reply: SimulationResponse) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 3.0), layout="constrained")
    growth, spread = figure.subplots(1, 2)
    runs = [run for run in reply.runs if run.time_s]
    for run in runs:
        days, alpha = np.array(run.time_s) / DAY_S, min(1.0, 8 / len(runs))
        growth.plot(days, run.spent_m_s, color=BLUE, linewidth=0.6, alpha=alpha)
    growth.set(xlabel=f"Days since {reply.start[:10]}", ylabel="Fuel used (m/s)")
    totals = [run.total_dv_m_s for run in reply.runs]
    spread.hist(totals, int(np.clip(len(totals) ** 0.5 * 2, 3, 40)), color=BLUE, alpha=0.6)
    for name, m_s, colour in (
        ("Median", reply.total_dv_m_s.p50, ORANGE),
        ("99 %", reply.total_dv_m_s.p99, RED),
    ):
        spread.axvline(m_s, color=colour, label=f"{name}: {m_s:.4g} m/s")
    spread.set(xlabel="Fuel of a whole run (m/s)", ylabel="Runs")
    spread.locator_params(axis="x", nbins=6)
    spread.locator_params(axis="y", integer=True)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def draw(reply: SimulationResponse) -> dict[str, str]:
    has_paths = any(run.time_s and run.held for run in reply.runs)
    with styled():
        return {"fuel": svg_of(_fuel(reply))} | (
            {"held": svg_of(_held(reply))} if has_paths else {}
        )
