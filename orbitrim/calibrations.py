"""Calibrating flown burns, and the result as `orbitrim` and its `Client` return it."""

import os
from pathlib import Path
from typing import Unpack

from app.api import spacecraft_file
from app.api.rendering.calibration_tables import as_text
from app.api.schemas.calibration import CalibrationResponse
from app.commands.compiling import once_compiled
from orbitrim.inputs import Request, document_of, read_settings
from orbitrim.keywords import CalibrationParts


class Calibration(CalibrationResponse):
    """The reply's fields are its attributes: `verdict`, `burns`, `spacecraft`, `warnings`...

    `print` shows it as the command does. Give its `spacecraft` to the next plan, or `save` that.
    """

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a spacecraft file, or bring one up to date and keep its standing limits.

        Raises `InvalidRequest`, and leaves the file as it was, if it cannot be written whole, or if
        it has counted a burn that this calibration did not know of.
        """
        spacecraft_file.save(Path(path), self.model_dump()["spacecraft"], read_settings())
        return Path(path)

    def __str__(self) -> str:
        return as_text(self).rstrip()

    def __repr__(self) -> str:
        counts = f"{len(self.burns)} burn(s), {len(self.warnings)} warning(s)"
        return f"<Calibration: {self.status}, {counts}>"


def calibrate(request: Request | None = None, **parts: Unpack[CalibrationParts]) -> Calibration:
    """What flown burns achieved, and the spacecraft after them.

    `request` is a dict or the path of a JSON file. Each keyword gives one of its parts, as for
    `plan`: `orbit`, an ephemeris across the burns, or `before` and `after`; the commanded `burns`,
    as for `check`; `spacecraft`, which may be a spacecraft file's path; `dynamics`; and `window`.

    Raises `InvalidRequest` or `TooLarge` for bad input, and `BudgetExhausted` if time runs out. A
    burn that was missed or that nobody commanded is no error, so read `status` and `warnings`.
    """
    from app.api.calibration import calibrated  # A client has no need of it.

    settings = read_settings()
    document = document_of(request, parts, settings)
    reply = once_compiled(lambda: calibrated(document, settings))
    return Calibration.model_validate_json(reply.model_dump_json())
