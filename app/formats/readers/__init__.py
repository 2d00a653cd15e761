"""A module for each family of orbit files. It lists its `FORMATS`, and `reading` finds them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.formats.choosing import Wanted


@dataclass(frozen=True)
class FileFormat:
    """`signature` is a regular expression, in any letter case, that marks the format's first lines.

    Of the formats whose signatures occur in a file, the one that occurs first is the file's.
    """

    name: str
    signature: str
    read: Callable[[str, Wanted, Check], Orbit]

    def place_in(self, head: str) -> int | None:
        found = re.search(self.signature, head, re.IGNORECASE | re.MULTILINE)
        return found.start() if found else None
