"""The record: each request with its reply, as one ZIP file that appears whole or not at all.

    FOLDER/2026-03-01/20260301T120000.123456Z-1a2b3c4d.zip    record.json, request, reply

One thread does all the work on the disk, in order, so a record can be read as soon as its reply
has been sent. No reply waits for that thread.
"""

import asyncio
import contextlib
import datetime
import itertools
import logging
import os
import re
import secrets
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal, TypeVar

from pydantic import Field, ValidationError

from app.api.schemas.response import Reply as Schema
from app.errors import InvalidRequest, NoSuchRoute, Refusal, quoted

Result = TypeVar("Result")
Part = Literal["record.json", "request", "reply"]

FORMAT_VERSION = 1
NAME = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})T[0-9]{6}\.[0-9]{6}Z-[0-9a-f]{8}")
_MOST_UNWRITTEN = 256e6  # Bytes. Beyond this a slow disk loses records, and not the service.
_OVERHEAD = 4096  # Bytes that a waiting record takes beside its bodies.
_ABANDONED_S = 3600  # A partial file this old is not another replica's work in hand.
_LOG = logging.getLogger("orbitrim")


class NoSuchRecord(NoSuchRoute):
    title = "No such record"


class UnreadableRecord(InvalidRequest):
    code, title = "unreadable_record", "Record unreadable"


class _Versioned(Schema):
    format_version: int
    """Of the record's layout."""


class Record(_Versioned):
    """What is known of one request and its reply, beside their bodies."""

    id: str
    """As in the reply's `X-Orbitrim-Record`. Ids sort by time."""
    received: datetime.datetime
    """When the request arrived."""
    request_id: str
    """Its `X-Request-ID`, as in the log."""
    route: Literal["/v1/plans", "/v1/checks", "/v1/solve", "/v1/calibrations"]
    """Where it was posted."""
    query: str
    """Its `format` and `include`."""
    replay_of: str | None
    """The record that it replayed, if any."""
    clock_unix_s: float = Field(allow_inf_nan=False)
    """What the plan took for the present, in s: its arrival, or that of the request replayed."""
    status: int
    """The reply's HTTP status, or 499 if its client had gone."""
    outcome: str
    """The plan's status, or the error's code."""
    media_type: str
    """The reply's."""
    headers: dict[str, str]
    """The reply's own."""
    elapsed_s: float
    """From arrival to reply, in s."""
    fingerprint: str
    """A hash of the status and the burns, in whatever format; or the error's code."""
    orbitrim: str
    """The release that answered, and after a + the fingerprint of its source."""


class Records(Schema):
    """A page of the archive."""

    records: list[Record]
    """The newest first."""
    unreadable: list[str]
    """The ids on this page whose files are damaged, or in a later format."""
    next: str | None
    """Give this as `before` for the next page. Null on the last."""


def new_name(received: datetime.datetime) -> str:
    """Replicas may share a folder, so the time alone is not enough."""
    return f"{received:%Y%m%dT%H%M%S.%f}Z-{secrets.token_hex(4)}"


class Archive:
    """Only the event loop calls this. `count` hears whether each record was stored or lost."""

    def __init__(self, folder: Path, count: Callable[[str], object]) -> None:
        self._folder, self._count, self._unwritten = folder, count, 0
        self._disk = ThreadPoolExecutor(1, "archive")

    def open(self) -> None:
        self._disk.submit(self._tidy)

    def close(self) -> None:
        """Waits for the records that are still to be written."""
        self._disk.shutdown()

    def store(self, record: Record, request: Sequence[bytes], reply: bytes) -> None:
        size = _OVERHEAD + sum(map(len, request)) + len(reply)
        if self._unwritten > _MOST_UNWRITTEN:
            return self._lost(record, "the disk is too slow")

        def written(_: object) -> None:
            self._unwritten -= size

        self._unwritten += size
        self._on_disk(lambda: self._write(record, request, reply)).add_done_callback(written)

    async def page(self, limit: int, before: str | None) -> Records:
        return await self._on_disk(lambda: self._page(limit, before))

    async def record(self, name: str) -> Record:
        return await self._on_disk(lambda: self._record(name))

    async def body(self, name: str, part: Part) -> bytes:
        return await self._on_disk(lambda: self._read(name, part))

    def _on_disk(self, work: Callable[[], Result]) -> asyncio.Future[Result]:
        return asyncio.get_running_loop().run_in_executor(self._disk, work)

    def _path(self, name: str) -> Path:
        if not (match := NAME.fullmatch(name)):
            raise NoSuchRecord(f"{quoted(name)} is not a record's id; /v1/records lists them", "id")
        return self._folder / "-".join(match.groups()) / f"{name}.zip"

    def _tidy(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            for partial in self._folder.glob("*.partial"):
                if (
                    NAME.fullmatch(partial.stem)
                    and time.time() - partial.stat().st_mtime > _ABANDONED_S
                ):
                    partial.unlink()
            if not os.access(self._folder, os.W_OK):
                _LOG.error("ORBITRIM_ARCHIVE_DIR is read-only, so nothing will be stored")
        except OSError as error:
            _LOG.error("ORBITRIM_ARCHIVE_DIR cannot be used (%s)", error.strerror)

    def _write(self, record: Record, request: Sequence[bytes], reply: bytes) -> None:
        path, partial = self._path(record.id), self._folder / f"{record.id}.partial"
        parts = {"record.json": [record.model_dump_json(indent=2).encode()]}
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                with zipfile.ZipFile(file, "w") as bundle:
                    for name, chunks in (parts | {"request": request, "reply": [reply]}).items():
                        entry = zipfile.ZipInfo(name, record.received.timetuple()[:6])
                        with bundle.open(entry, "w") as member:
                            member.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            partial.rename(path)
        except (OSError, ValueError) as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            return self._lost(record, getattr(error, "strerror", None) or type(error).__name__)
        self._count("stored")

    def _lost(self, record: Record, cause: str) -> None:
        self._count("lost")
        fields = {"record": record.id, "of_request": record.request_id, "cause": cause}
        _LOG.error("a record was not stored", extra={"fields": fields})

    def _read(self, name: str, part: Part) -> bytes:
        try:
            with zipfile.ZipFile(self._path(name)) as bundle:
                return bundle.read(part)
        except Refusal:
            raise
        except (FileNotFoundError, NotADirectoryError):
            raise NoSuchRecord("no record has it; /v1/records lists them", "id") from None
        except Exception:  # zipfile meets damage with many kinds of exception.
            raise _damaged() from None

    def _record(self, name: str) -> Record:
        text = self._read(name, "record.json")
        try:
            version = _Versioned.model_validate_json(text, extra="ignore").format_version
            if version != FORMAT_VERSION:
                cause = f"its record is in format {version}, and this reads {FORMAT_VERSION}"
                raise UnreadableRecord(f"{cause}; use the Orbitrim that wrote it", "id")
            return Record.model_validate_json(text)
        except ValidationError:
            raise _damaged() from None

    def _names(self, before: str | None) -> Iterator[str]:
        """The newest first. Only the days that are needed are read."""
        last_day = "9" if before is None else self._path(before).parent.name
        for day in sorted(_listing(self._folder), reverse=True):
            files = _listing(self._folder / day) if day <= last_day else []
            for name in sorted(
                (file[:-4] for file in files if file.endswith(".zip")), reverse=True
            ):
                if NAME.fullmatch(name) and (before is None or name < before):
                    yield name

    def _page(self, limit: int, before: str | None) -> Records:
        names = list(itertools.islice(self._names(before), limit + 1))
        page = Records(records=[], unreadable=[], next=names[-2] if len(names) > limit else None)
        for name in names[:limit]:
            try:
                page.records.append(self._record(name))
            except Refusal:
                page.unreadable.append(name)
        return page


def _listing(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _damaged() -> UnreadableRecord:
    return UnreadableRecord("its file is damaged or cannot be read; restore it from a copy", "id")
