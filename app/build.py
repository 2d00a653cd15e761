"""Which build this is: two with the same release number can differ in their source."""

import functools
import hashlib
from pathlib import Path

from app import __version__

_PACKAGES = "app", "orbitrim", "solver"
_SUFFIXES = ".py", ".js", ".css", ".html"


def fingerprint_of(root: Path) -> str:
    """Hash the source under a folder. A checkout and a wheel made from it agree, on any system."""
    found = (path for name in _PACKAGES for path in (root / name).rglob("*"))
    files = [*root.glob("orbitrim_jit*.py"), *(path for path in found if path.suffix in _SUFFIXES)]
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in files if path.is_file()):
        source = (root / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + hashlib.sha256(source).digest())
    return digest.hexdigest()[:12]


@functools.cache
def fingerprint() -> str:
    return fingerprint_of(Path(__file__).parents[1])


def full_version() -> str:
    """Return the release and the fingerprint, like `1.2.0+3f9a1c0b7e42`."""
    return f"{__version__}+{fingerprint()}"
