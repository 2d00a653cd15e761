"""Workers on this machine, for a fleet's requests or a simulation's runs.

Each has its own pipe and one errand at a time. So, unlike in the standard library's pools, a death
is known to be that errand's, and disturbs no other worker.
"""

import contextlib
import functools
import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any

from app.api import warm
from app.commands.compiling import once_compiled
from app.commands.fleet.jobs import PLANNING, Work


def _work(line: Connection, parents_end: Connection, do: Callable[[Any], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which kills this.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parents_end.close()  # Or the line would stay open after the parent's death.
    with contextlib.suppress(EOFError, OSError):
        while True:
            line.send(do(line.recv()))


class _Worker:
    def __init__(self, do: Callable[[Any], Any], errand: Any, is_last_try: bool = False) -> None:
        once_compiled(warm.basics)  # Before the fork, so that all workers share it.
        context = (
            multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing
        )
        self.line: Connection
        self.line, theirs = context.Pipe()
        self._process = context.Process(target=_work, args=(theirs, self.line, do), daemon=True)
        self._process.start()
        theirs.close()
        self.give(errand, is_last_try)

    def give(self, errand: Any, is_last_try: bool = False) -> None:
        self.errand, self.is_last_try = errand, is_last_try
        with contextlib.suppress(OSError):  # If it is dead, `outcome` says so.
            self.line.send(errand)

    def outcome(self) -> Any:
        """None if the process has died."""
        try:
            return self.line.recv()
        except (EOFError, OSError):
            return None

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self.line.close()


def outcomes(
    errands: Iterator[Any], recipe: Any, processes: int, work: Work = PLANNING
) -> Generator[tuple[Any, Any], None, None]:
    """As they finish. An errand whose worker dies is tried once more, in a new one."""
    busy: list[_Worker] = []
    do = functools.partial(work.do, recipe=recipe)
    try:
        while True:
            while len(busy) < processes and (errand := next(errands, None)):
                busy.append(_Worker(do, errand))
            if not busy:
                return
            ready = wait([worker.line for worker in busy])
            for worker in [worker for worker in busy if worker.line in ready]:
                errand, outcome = worker.errand, worker.outcome()
                if outcome and (following := next(errands, None)):
                    worker.give(following)
                else:
                    worker.kill()
                    busy.remove(worker)
                if outcome or worker.is_last_try:
                    yield errand, outcome or work.lost(errand)
                else:
                    busy.append(_Worker(do, errand, is_last_try=True))
    finally:
        for worker in busy:
            worker.kill()
