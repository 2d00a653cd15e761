"""The plot of where the satellite is: its ground track, or its place in the slot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from app.api.rendering.plot_style import BLUE, GREY, ORANGE, RED, WIDTH_IN, mark_size
from app.api.schemas.response import GroundTrack, SlotOnMap, Track

_MOST_NUMBERED = 12


def _points(tracks: list[Track]) -> np.ndarray:
    """The longitudes and the latitudes of one line, with a gap after each track."""
    return np.array(
        [
            [x for track in tracks for x in (*track.longitude_deg, None)],
            [y for track in tracks for y in (*track.latitude_deg, None)],
        ],
        dtype=float,
    )


def _middle(burn: Track) -> tuple[float, float]:
    known = [p for p in zip(burn.longitude_deg, burn.latitude_deg, strict=True) if p[0] is not None]
    return tuple(np.array(known[len(known) // 2], dtype=float))


def _world(axes: Axes) -> None:
    for set_ticks, most, (less, more) in (
        (axes.set_xticks, 180, "WE"),
        (axes.set_yticks, 90, "SN"),
    ):
        ticks = range(-most, most + 1, 30)
        set_ticks(ticks, [f"{abs(at)}°{less * (at < 0)}{more * (at > 0)}" for at in ticks])
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.set(xlim=(-180, 180), ylim=(-90, 90), facecolor="#f5f8fb")
    axes.spines[:].set(visible=True, color=GREY)


def _place(axes: Axes, path: np.ndarray, slot: SlotOnMap | None) -> None:
    """The scale suits the box and the corrected path, so the uncorrected one may run off it."""
    low, high = np.nanmin(path, axis=1), np.nanmax(path, axis=1)
    centre = np.array([slot.longitude_deg if slot else low[0], 0.0])
    halves = np.array([slot.half_longitude_deg, slot.half_latitude_deg] if slot else [0, 0], float)
    if slot:
        reach = np.nan_to_num(halves)
        low, high = np.minimum(low, centre - reach), np.maximum(high, centre + reach)
        axes.plot(*centre, "+", color="black", label="The slot")
    if (halves > 0).any():
        reach = np.nan_to_num(halves, nan=360.0)
        (west, south), (east, north) = centre - reach, centre + reach
        corners = [west, east, east, west, west], [south, south, north, north, south]
        axes.plot(*corners, color=RED, linewidth=1, label="The box")
    room = np.maximum(0.15 * (high - low), 0.005)
    xlim, ylim = np.column_stack((low - room, high + room))
    axes.set(xlim=xlim, ylim=ylim, xlabel="Longitude (° east)", ylabel="Latitude (° north)")


def ground_figure(ground: GroundTrack) -> Figure:
    is_world = ground.uncorrected is None
    figure = Figure(figsize=(WIDTH_IN, 5.0 if is_world else 4.0))
    axes = figure.add_axes((0.06, 0.06, 0.9, 0.86) if is_world else (0.09, 0.12, 0.9, 0.78))
    path, burns = _points(ground.stretches), ground.burns
    if ground.uncorrected is not None:
        before = _points([ground.uncorrected])
        axes.plot(*before, color=GREY, linewidth=0.5, label="Without the burns")
    label = "With the burns" if burns else "Its path"
    axes.plot(*path, color=BLUE, linewidth=1.0 if is_world else 0.6, label=label)
    axes.plot(
        *path[:, 0], "s", color="black", fillstyle="none", markersize=9, label="Start", zorder=4
    )
    if burns:
        middles = [_middle(burn) for burn in burns]
        axes.plot(*_points(burns), color=ORANGE, linewidth=mark_size(len(burns)) / 2.5)
        size = mark_size(len(burns)) + 1
        axes.plot(*np.transpose(middles), "o", color=ORANGE, markersize=size, label="Burn")
        for number, middle in enumerate(middles * (len(burns) <= _MOST_NUMBERED), 1):
            axes.annotate(
                str(number), middle, (5, 5), textcoords="offset points", color=ORANGE, weight="bold"
            )
    if is_world:
        _world(axes)
    else:
        _place(axes, path, ground.slot)
    axes.grid(linewidth=0.4, color="#d9dee4")
    figure.legend(loc="upper center", ncols=6)
    return figure
