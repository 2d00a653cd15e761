"""A fleet's folder: each result, the summary from which a run resumes, and the progress shown."""

import contextlib
import csv
import hashlib
import time
from pathlib import Path
from typing import Any

from app.astro import tables
from app.build import full_version
from app.commands.fleet.jobs import Errand, Job, Outcome, Row, failure
from app.commands.progress import Count
from app.commands.request_files import DOUBTFUL, Recipe, encoded, write
from app.errors import InvalidRequest, quoted
from app.formats.spreadsheet import write_csv

SUMMARY = "summary.csv"
# The time between saves grows with the summary, so that saving takes a twentieth of the run.
_SAVED_EVERY_S, _SAVING_S_PER_ROW = 1.0, 2e-4


def _recipe_digest(recipe: Recipe) -> bytes:
    """Hash everything that shapes a result, other than its request."""
    limits = ("default_budget_s", "max_budget_s", "max_candidates", "max_span_days")
    shaping = (
        *(full_version(), tables.digests(), [getattr(recipe.settings, name) for name in limits]),
        *(recipe.orbits, recipe.overrides, recipe.strict),
        *(recipe.output.format, sorted(recipe.output.extras)),
    )
    return hashlib.sha256(ascii(shaping).encode()).digest()


def _earlier_plans(summary: Path) -> dict[str, Row]:
    """Return the rows by their fingerprints. If the summary is unreadable, all is planned again."""
    try:
        with summary.open(encoding="utf-8-sig", newline="") as file:
            lines: list[dict[str, Any]] = list(csv.DictReader(file))
        rows = [Row(**line | {"exit_status": int(line["exit_status"])}) for line in lines]
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return {}
    return {row.fingerprint: row for row in rows if row.fingerprint}


class Ledger:
    """Every file appears whole. The summary is kept up to date, so even a killed run resumes."""

    def __init__(self, jobs: list[Job], folder: Path, recipe: Recipe, resume: bool) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"{quoted(folder)} cannot be made ({error.strerror}); name another folder"
            raise InvalidRequest(cause, "--output") from None
        self._jobs, self._summary, self._recipe = jobs, folder / SUMMARY, _recipe_digest(recipe)
        earlier = _earlier_plans(self._summary)
        self._resumable = earlier if resume else {}
        # Until a job is done again, its earlier plan stays in the folder, and so in the summary.
        self._standing = {row.result: row for row in earlier.values()}
        self._done: dict[Job, Row] = {}
        self.kept = self._failed = 0
        self._saved, self._count = time.monotonic(), Count(len(jobs))

    @property
    def rows(self) -> list[Row]:
        rows = (self._done.get(job) or self._standing.get(job.result.name) for job in self._jobs)
        return [row for row in rows if row is not None]

    def _fingerprint(self, errand: Errand, result: bytes) -> str:
        digest = hashlib.sha256(self._recipe + hashlib.sha256(errand.body).digest())
        digest.update(result)
        return digest.hexdigest()[:32]

    def keep_earlier(self, errand: Errand) -> bool:
        """Whether an earlier run's plan stands: its inputs and its file are both unchanged."""
        job = errand.job
        try:
            row = self._resumable and self._resumable.get(
                self._fingerprint(errand, job.result.read_bytes())
            )
        except OSError:
            return False
        if row:
            self.kept += 1
            self._add(job, row._replace(request=job.request, result=job.result.name))
        return bool(row)

    def record(self, errand: Errand, outcome: Outcome) -> None:
        job, (row, text) = errand.job, outcome
        has_plan = row.result == job.result.name
        path, stale = (job.result, job.error) if has_plan else (job.error, job.result)
        with contextlib.suppress(OSError):
            stale.unlink()  # An earlier run's plan must not pass for this one's.
        try:
            write(path, text, whole=True)
        except InvalidRequest as refusal:
            if has_plan:
                return self.record(errand, failure(job, refusal))
            row = row._replace(result="")
        fingerprint = self._fingerprint(errand, encoded(text)) if has_plan else ""
        self._add(job, row._replace(fingerprint=fingerprint))

    def _add(self, job: Job, row: Row) -> None:
        self._done[job] = row
        self._failed += row.exit_status not in (0, DOUBTFUL)
        self._count.show(len(self._done), self.kept, f", {self._failed} without a plan")
        if time.monotonic() - self._saved > _SAVED_EVERY_S + _SAVING_S_PER_ROW * len(self._jobs):
            self._save()

    def _save(self) -> None:
        write(self._summary, write_csv(Row._fields, self.rows), whole=True)
        self._saved = time.monotonic()

    def close(self) -> None:
        self._save()
        self._count.close(len(self._done))
