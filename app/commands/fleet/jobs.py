"""A fleet's requests, the names of their results, and the planning of one."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from app.api.rendering.formats import FORMATS
from app.commands.request_files import Recipe
from app.errors import InvalidRequest, Refusal, quoted

DIED = "its process died; check the machine's memory"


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
    fingerprint: str = ""  # Of a plan's inputs and its file.


class Errand(NamedTuple):
    """A job, with the bytes of its request."""

    job: Job
    body: bytes


class Outcome(NamedTuple):
    """`text` is that of the file that the row names."""

    row: Row
    text: str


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


def jobs_for(names: list[str], folder: Path, format: str, reserved: str) -> list[Job]:
    """No two results share a name, in any letter case, and none takes that of `reserved`."""
    jobs, taken, suffix = [], {Path(reserved).stem}, FORMATS[format].suffix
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


def failure(job: Job, refusal: Refusal) -> Outcome:
    row = Row(job.request, job.error.name, refusal.code, refusal.exit_status, detail=str(refusal))
    return Outcome(row, json.dumps(refusal.problem(), indent=2) + "\n")


def outcome_of(errand: Errand, recipe: Recipe) -> Outcome:
    """This is all that a worker does."""
    job = errand.job
    try:
        text, plan = replace(recipe, bodies={job.request: errand.body}).plan(job.request)
    except Refusal as refusal:
        return failure(job, refusal)
    except Exception as error:  # Even our own fault loses none of the others.
        return failure(job, Refusal(f"planning failed with {error!r}; please report this request"))
    row = Row(
        *(job.request, job.result.name, plan.status, recipe.exit_status(plan)),
        *(plan.task.satellite.name, plan.total_dv_m_s, plan.relative_gap, len(plan.impulses)),
        None if plan.miss is None else plan.miss.position_m,
        " ".join(notice.code for notice in plan.notices),
    )
    return Outcome(row, text)


class Work(NamedTuple):
    """What a pool does with each errand and its recipe, and what it gives if the worker dies."""

    do: Callable[..., Any]
    lost: Callable[[Any], Any]


PLANNING = Work(outcome_of, lambda errand: failure(errand.job, Refusal(DIED)))
