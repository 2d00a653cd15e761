"""The first run: every kernel is compiled at once, under one bar on stderr."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from orbitrim_jit import before_compiling

Result = TypeVar("Result")

_USUAL_S = 65.0  # For all the steps. It serves until the first has shown this machine's pace.
_TERMINAL_S, _LOG_S = 0.5, 15.0  # Between reports.
_CELLS = 20


class _NotCompiled(BaseException):
    """Work has met a kernel that is not in the cache. No `except Exception` may swallow this."""


def _interrupt() -> None:
    raise _NotCompiled


def once_compiled(work: Callable[[], Result]) -> Result:
    """Do some work. If it meets a kernel that is not cached, compile them all and start it again.

    So no plan's clock runs while compiling, and no later job has to wait.
    """
    with contextlib.suppress(_NotCompiled), before_compiling(_interrupt):
        return work()
    from app.api import warm

    with Bar() as bar:
        for step, share in warm.KERNEL_STEPS:
            bar.run(step, share)
    return work()


class Bar:
    """A terminal gets one line that is redrawn, and a log a new line now and then."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._is_terminal = clock, sys.stderr.isatty()
        self._done = self._share = 0.0  # Of the steps that are over, and of the one under way.
        self._compiled = self._compiled_s = 0.0  # Of those steps that were not in the cache.
        self._began, self._is_over = clock(), threading.Event()
        self._reporter = threading.Thread(target=self._report, daemon=True)

    def __enter__(self) -> "Bar":
        self._reporter.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._is_over.set()
        self._reporter.join()

    def run(self, step: Callable[[], object], share: float) -> None:
        misses: list[None] = []
        self._began, self._share = self._clock(), share
        with before_compiling(lambda: misses.append(None)):
            step()
        if misses:
            self._compiled += share
            self._compiled_s += self._clock() - self._began
        self._done, self._share = self._done + share, 0.0

    def line(self) -> str:
        whole_s = self._compiled_s / self._compiled if self._compiled else _USUAL_S
        done = self._done + min((self._clock() - self._began) / whole_s, 0.95 * self._share)
        cells = ("#" * round(_CELLS * done)).ljust(_CELLS, ".")
        left = f"about {max((1 - done) * whole_s, 1):.0f} s left"
        return f"orbitrim: Compiling, this once [{cells}] {100 * done:3.0f} %, {left}"

    def _report(self) -> None:
        while True:
            line = f"{self.line():<79}\r" if self._is_terminal else f"{self.line()}\n"
            print(line, end="", file=sys.stderr, flush=True)
            if self._is_over.wait(_TERMINAL_S if self._is_terminal else _LOG_S):
                break
        if self._is_terminal:
            print(" " * 79, end="\r", file=sys.stderr, flush=True)
