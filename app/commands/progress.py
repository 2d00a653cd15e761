"""Progress on stderr, through many plans or runs."""

import sys
import time

_LOG_S = 30.0  # Between reports.


class Count:
    """How many of `total` are done. A log gets a line for each tenth, and now and then between."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._started = self._shown = time.monotonic()

    def show(self, done: int, kept: int, more: str = "") -> None:
        """`kept` were done by an earlier run, and so took no time."""
        total, now, is_terminal = self._total, time.monotonic(), sys.stderr.isatty()
        is_tenth = done * 10 // total > (done - 1) * 10 // total
        if not is_tenth and now - self._shown < (0.1 if is_terminal else _LOG_S):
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
