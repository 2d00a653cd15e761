"""`orbitrim calibrate`."""

import argparse
import sys
from pathlib import Path

from app.api import spacecraft_file
from app.api.calibration import calibrated
from app.api.decoding import Document, read_document
from app.api.rendering.calibration_tables import as_text
from app.api.rendering.formats import format_of
from app.api.schemas.orbits import Source
from app.api.schemas.validation import key_for
from app.commands.compiling import once_compiled
from app.commands.overrides import changed
from app.commands.request_files import (
    DOUBTFUL,
    read_burns,
    read_bytes,
    read_spacecraft,
    read_text,
    write,
)
from app.errors import InvalidRequest
from app.settings import Settings, from_environment

_ROLES = ("orbit", "before", "after")


def _document(flags: argparse.Namespace, settings: Settings) -> Document:
    document: Document = {}
    if flags.request is not None:
        document = read_document(read_bytes(flags.request, "request", settings), settings)
    for role in _ROLES:
        key, name = key_for(role, document), getattr(flags, role)
        if name is not None:
            message = {"message": read_text(name, f"--{role}", settings)}
            document[key] = changed(document.get(key), message, Source.KINDS)
        if flags.object is not None and isinstance(document.get(key), dict):
            document[key] = changed(document[key], {"object": flags.object})
    for name in ("start", "stop"):
        if getattr(flags, name) is not None:
            document[key_for(name, document)] = getattr(flags, name)
    key = key_for("burns", document)
    if flags.burns is not None:
        document[key] = read_burns(flags.burns, "--burns", settings)
    document.setdefault(key, [])
    if flags.spacecraft is not None:
        spacecraft_file.apply(read_spacecraft(flags.spacecraft, "--spacecraft", settings), document)
    return document


def _check(flags: argparse.Namespace) -> None:
    if not (flags.request or any(getattr(flags, role) for role in _ROLES)):
        fix = "give a JSON file, --orbit FILE, or --before FILE and --after FILE"
        raise InvalidRequest(f"there is no orbit to calibrate from; {fix}", "request")
    if flags.update and flags.spacecraft in (None, "-"):
        raise InvalidRequest("it writes to the spacecraft file; add --spacecraft FILE", "--update")
    if (
        flags.output
        and flags.spacecraft
        and flags.output.resolve() == Path(flags.spacecraft).resolve()
    ):
        raise InvalidRequest("it is the spacecraft file; use --update for that", "--output")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    settings, path = from_environment(), arguments.output
    document = _document(arguments, settings)
    reply = once_compiled(lambda: calibrated(document, settings))
    usual = "json" if format_of(path) == "json" else "table"
    is_table = (arguments.format or usual) == "table"
    text = as_text(reply) if is_table else reply.model_dump_json(indent=2) + "\n"
    write(path, text)
    remarks = [
        f"{w.severity} ({w.code}): {w.message}" for w in reply.warnings if path or not is_table
    ]
    fails = arguments.strict and any(each.severity == "warning" for each in reply.warnings)
    if arguments.update and not fails:
        craft = reply.model_dump()["spacecraft"]
        spacecraft_file.save(Path(arguments.spacecraft), craft, settings, "--spacecraft")
        remarks.append("the spacecraft file is up to date")
    elif arguments.spacecraft is not None and reply.changes:
        why = ", because of --strict" if arguments.update else "; add --update to write it"
        remarks.append(f"the spacecraft file is unchanged{why}")
    for remark in remarks:
        print(f"orbitrim: {remark}", file=sys.stderr)
    return DOUBTFUL if fails else 0
