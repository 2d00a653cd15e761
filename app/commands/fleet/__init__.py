"""Many requests, on every core or on a cluster: one result each, and a summary.

Only this process touches the disk. Workers get a request's bytes and return its reply's text, so
they need no shared disk, and may be killed at any moment.
"""

import collections
import contextlib
import signal
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from app.commands.fleet import local
from app.commands.fleet.jobs import Errand, Job, Row, failure, jobs_for
from app.commands.fleet.ledger import SUMMARY, Ledger
from app.commands.request_files import Recipe, read_bytes
from app.errors import Refusal
from app.formats.text import one_line
from app.settings import usable_cores

__all__ = ["Job", "Row", "plan_fleet"]


def _errands(jobs: list[Job], recipe: Recipe, ledger: Ledger) -> Iterator[Errand]:
    """The jobs that need planning, each read only when a worker is ready for it."""
    for job in jobs:
        try:
            errand = Errand(job, read_bytes(job.request, "request", recipe.settings))
        except Refusal as refusal:
            ledger.record(Errand(job, b""), failure(job, refusal))
        else:
            if not ledger.keep_earlier(errand):
                yield errand


@contextlib.contextmanager
def exiting_on_sigterm() -> Iterator[None]:
    """So that a batch system's stop tidies up as Ctrl-C does."""
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            undo.callback(signal.signal, signal.SIGTERM, before)
        yield


def _report(ledger: Ledger, folder: Path, seconds: float) -> None:
    rows = ledger.rows
    for row in rows:
        if row.exit_status:
            print(f"{one_line(row.request)}: {row.status}: {row.detail or row.warnings}")
    tally = collections.Counter(row.status for row in rows)
    counts = ", ".join(f"{count} {status}" for status, count in tally.most_common())
    print(f"{len(rows)} requests in {seconds:.1f} s: {counts}.")
    if ledger.kept:
        print(f"{ledger.kept} were done and unchanged, and were not planned again.")
    print(f"The results and {SUMMARY} are in {one_line(str(folder))}.")


def plan_fleet(
    names: list[str],
    recipe: Recipe,
    folder: Path,
    processes: int | None,
    resume: bool = False,
    scheduler: str | None = None,
) -> int:
    """The exit status is 2 if any request was bad, else 3 if any has no plan, else 4 or 0."""
    jobs = jobs_for(names, folder, recipe.output.format, SUMMARY)
    ledger, started = Ledger(jobs, folder, recipe, resume), time.monotonic()
    errands = _errands(jobs, recipe, ledger)
    if scheduler is None:
        outcomes = local.outcomes(errands, recipe, processes or usable_cores())
    else:
        from app.commands.fleet import cluster

        outcomes = cluster.outcomes(errands, recipe, scheduler)
    with exiting_on_sigterm(), contextlib.closing(ledger), contextlib.closing(outcomes):
        for errand, outcome in outcomes:
            ledger.record(errand, outcome)
    _report(ledger, folder, time.monotonic() - started)
    return min((row.exit_status for row in ledger.rows if row.exit_status), default=0)
