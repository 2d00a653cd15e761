"""Progress on stderr: while kernels are compiled, and through many plans or runs."""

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
    """A terminal gets one line that counts up. A log gets a new line now and then.

    With a warm cache it says nothing.
    """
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


class Count:
    """How many of `total` are done. A log gets a line for each tenth, and now and then between."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._started = self._shown = time.monotonic()

    def show(self, done: int, kept: int, more: str = "") -> None:
        """`kept` were done by an earlier run, and so took no time."""
        total, now, is_terminal = self._total, time.monotonic(), sys.stderr.isatty()
        is_tenth = done * 10 // total > (done - 1) * 10 // total
        if not is_tenth and now - self._shown < (0.1 if is_terminal else 2 * _LOG_S):
            return
        line = f"orbitrim: {done}/{total} done{more}"
        if kept < done < total:
            line += f", about {(total - done) * (now - self._started) / (done - kept):,.0f} s left"
        line, end = (f"\r{line:<79}", "\n" * (done == total)) if is_terminal else (line, "\n")
        print(line, end=end, file=sys.stderr, flush=True)
        self._shown = now

    def close(self, done: int) -> None:
        if 0 < done < self._total:
            stopped = f"stopped at {done} of {self._total}; --resume goes on from here"
            print("\n" * sys.stderr.isatty() + f"orbitrim: {stopped}", file=sys.stderr)
