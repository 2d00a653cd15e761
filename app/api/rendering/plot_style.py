"""What all the plots share: their colours, their axis of time, and how they become SVG."""

import contextlib
import datetime
import io
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, GREY, ORANGE, RED = "#1259a8", "#8b929c", "#c8500a", "#d62828"
SHADOW, TEAL = "#5b6470", "#2a9d8f"
WIDTH_IN = 9.6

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
_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_STEPS_S = (
    *(1, 5, 15, 30),
    *(n * _MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * _HOUR for n in (1, 2, 3, 6, 12)),
    *(n * _DAY for n in (1, 2, 4, 7, 14, 28, 56, 112, 364, 3640)),
)
_MOST_TICKS, _FEW_BURNS = 9, 40


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with _LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The SVG holds its text as text, so the reader's fonts draw what matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph |Matplotlib currently does not support")
        yield


def svg_of(figure: Figure) -> str:
    out = io.StringIO()
    figure.savefig(out, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "<svg" + out.getvalue().partition("<svg")[2]


def mark_size(burns: int) -> float:
    return 5.5 if burns <= _FEW_BURNS else 2.5


def label_in_utc(axes: Axes, origin: str, start_s: float, stop_s: float) -> None:
    """Give round times of UTC to an axis whose values are seconds since `origin`."""
    span_s, midnight = max(stop_s - start_s, 1.0), datetime.datetime.fromisoformat(origin[:10])
    past_s = _HOUR * int(origin[11:13]) + _MINUTE * int(origin[14:16]) + float(origin[17:-1])
    step_s = next((each for each in _STEPS_S if span_s <= _MOST_TICKS * each), _STEPS_S[-1])
    first_s = step_s * np.ceil((start_s + past_s) / step_s)
    ticks_s = np.arange(first_s, start_s + span_s + past_s + 1e-3, step_s)
    labels, day = [], None
    for tick_s in ticks_s:
        time = midnight + datetime.timedelta(seconds=tick_s)
        hour = f"{time:%H:%M:%S}" if step_s < _MINUTE else f"{time:%H:%M}"
        lines = [hour] * (step_s < _DAY) + [f"{time.day} {time:%b}"] * (time.date() != day)
        labels.append("\n".join(lines))
        day = time.date()
    axes.set_xticks(ticks_s - past_s, labels)
    axes.set(xlim=(start_s - 0.01 * span_s, start_s + 1.01 * span_s), xlabel="UTC")
