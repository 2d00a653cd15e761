"""Progress on stderr while kernels are compiled. With a warm cache it says nothing."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from orbitrim_jit import before_compiling

_TERMINAL_S, _LOG_S = 0.5, 15.0  # Between reports.
_TEXT = "orbitrim: Compiling the numerical kernels, which are then cached"


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """A terminal gets one line that counts up. A log gets a new line now and then."""
    starts: list[float] = []
    is_terminal, done = sys.stderr.isatty(), threading.Event()

    def report() -> None:
        while True:
            line = f"{_TEXT}: kernel {len(starts)}, {time.monotonic() - starts[0]:.0f} s"
            print(line, end="\r" if is_terminal else "\n", file=sys.stderr, flush=True)
            if done.wait(_TERMINAL_S if is_terminal else _LOG_S):
                break
        if is_terminal:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)

    reporter = threading.Thread(target=report, daemon=True)

    def count() -> None:
        starts.append(time.monotonic())
        if len(starts) == 1:
            reporter.start()

    try:
        with before_compiling(count):
            yield
    finally:
        done.set()
        if starts:
            reporter.join()
