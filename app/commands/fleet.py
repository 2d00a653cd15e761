"""Many requests on every core: one result each, and a summary."""

import collections
import json
import multiprocessing
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import NamedTuple

from app.api import warm
from app.api.formats import FORMATS
from app.commands.progress import showing_progress
from app.commands.request_files import DOUBTFUL, Recipe, write
from app.errors import InvalidRequest, Refusal, quoted
from app.formats.spreadsheet import write_csv
from app.formats.text import one_line
from app.settings import usable_cores

_SUMMARY = "summary.csv"


class Job(NamedTuple):
    request: str
    result: Path
    error: Path


class Row(NamedTuple):
    """A line of the summary. `status` is a plan's, or an error's code."""

    request: str
    result: str
    status: str
    exit_status: int
    object_name: str = ""
    total_dv_m_s: float | None = None
    relative_gap: float | None = None
    burns: int | None = None
    miss_m: float | None = None
    warnings: str = ""
    detail: str = ""


def _requests(names: list[str]) -> Iterator[Path]:
    for path in map(Path, names):
        if str(path) == "-":
            raise InvalidRequest("a fleet cannot use standard input; name files", "request")
        if not path.is_dir():
            yield path
        elif found := [each for each in path.glob("*.[jJ][sS][oO][nN]") if each.name[0] != "."]:
            yield from sorted(found)
        else:
            raise InvalidRequest(f"{quoted(path)} holds no .json file; check the folder", "request")


def _jobs(names: list[str], folder: Path, suffix: str) -> list[Job]:
    jobs, taken = [], {Path(_SUMMARY).stem}
    for path in _requests(names):
        if path.resolve().parent == folder.resolve():
            raise InvalidRequest(
                "it holds the requests themselves; name another folder", "--output"
            )
        stem, copy = path.stem, 1
        while {stem.lower(), f"{stem.lower()}.error"} & taken:
            copy += 1
            stem = f"{path.stem}-{copy}"
        taken |= {stem.lower(), f"{stem.lower()}.error"}
        jobs.append(Job(str(path), folder / (stem + suffix), folder / f"{stem}.error.json"))
    return jobs


def _failed(job: Job, refusal: Refusal) -> Row:
    job.result.unlink(missing_ok=True)  # An earlier run's plan must not pass for this one's.
    write(job.error, json.dumps(refusal.problem(), indent=2) + "\n")
    return Row(job.request, job.error.name, refusal.code, refusal.exit_status, detail=str(refusal))


def _plan(job: Job, recipe: Recipe) -> Row:
    try:
        text, plan = recipe.plan(job.request)
        write(job.result, text)
    except Refusal as refusal:
        return _failed(job, refusal)
    except Exception as error:  # Even our own fault loses none of the others.
        return _failed(job, Refusal(f"planning failed with {error!r}; please report this request"))
    job.error.unlink(missing_ok=True)
    return Row(
        *(
            job.request,
            job.result.name,
            plan.status,
            recipe.exit_status(plan),
            plan.task.satellite.name,
        ),
        *(plan.total_dv_m_s, plan.relative_gap, len(plan.impulses)),
        None if plan.miss is None else plan.miss.position_m,
        " ".join(notice.code for notice in plan.notices),
    )


def _rows(jobs: list[Job], recipe: Recipe, processes: int) -> Iterator[tuple[Job, Row]]:
    """As they finish. If a process dies, the rest run one at a time, to find the culprit."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    pending = dict.fromkeys(jobs)
    while pending:
        pool = ProcessPoolExecutor(processes, context)
        try:
            futures = {pool.submit(_plan, job, recipe): job for job in pending}
            for future in as_completed(futures) if processes > 1 else futures:
                yield futures[future], future.result()
                del pending[futures[future]]
        except BrokenProcessPool:
            if processes == 1:
                del pending[job := next(iter(pending))]
                yield job, _failed(job, Refusal("its process died; check the machine's memory"))
            processes = 1
        finally:
            pool.shutdown(cancel_futures=True)


def _show_progress(done: int, count: int, failed: int) -> None:
    line = f"orbitrim: {done}/{count} done, {failed} without a plan"
    if sys.stderr.isatty():
        print(f"\r{line}", end="\n" * (done == count), file=sys.stderr, flush=True)
    elif done * 10 // count > (done - 1) * 10 // count:
        print(line, file=sys.stderr)


def plan_fleet(names: list[str], recipe: Recipe, folder: Path, processes: int | None) -> int:
    """The exit status is 2 if any request was bad, else 3 if any has no plan, else 4 or 0."""
    jobs = _jobs(names, folder, FORMATS[recipe.output.format].suffix)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"{quoted(folder)} cannot be made ({error.strerror}); name another folder"
        raise InvalidRequest(cause, "--output") from None
    with showing_progress():
        warm.basics()
    started, failed = time.monotonic(), 0
    rows: dict[Job, Row] = {}
    try:
        for job, row in _rows(jobs, recipe, min(processes or usable_cores(), len(jobs))):
            rows[job], failed = row, failed + (row.exit_status not in (0, DOUBTFUL))
            _show_progress(len(rows), len(jobs), failed)
    finally:
        ordered = [rows[job] for job in jobs if job in rows]
        write(folder / _SUMMARY, write_csv(Row._fields, ordered))
    for row in ordered:
        if row.exit_status:
            print(f"{one_line(row.request)}: {row.status}: {row.detail or row.warnings}")
    tally = collections.Counter(row.status for row in ordered)
    counts = ", ".join(f"{count} {status}" for status, count in tally.most_common())
    print(f"{len(jobs)} requests in {time.monotonic() - started:.1f} s: {counts}.")
    print(f"The results and {_SUMMARY} are in {one_line(str(folder))}.")
    return min((row.exit_status for row in ordered if row.exit_status), default=0)
