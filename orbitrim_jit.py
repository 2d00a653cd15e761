"""How `solver` and `app.astro` compile their kernels, and where the machine code is kept.

numba's own cache goes stale unnoticed when a kernel calls one in another file that has changed,
and it refuses a read-only folder. This one is keyed on every source file beside the kernel, and
reads from wherever it was filled.
"""

import contextlib
import functools
import hashlib
import inspect
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets loops vectorise. NaN and infinity keep their meaning: validation relies on them.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}


@functools.cache
def _source_digest(folder: Path) -> str:
    files = [Path(__file__), *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


@functools.cache
def _cache_folder(folder: Path) -> Path:
    private = hashlib.sha256(bytes(folder)).hexdigest()[:16]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, private)
    beside = folder / "__pycache__"
    if os.access(folder, os.W_OK) or any(beside.glob("*.nbi")):
        return beside
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(user, "orbitrim", private)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = inspect.getfile(function)
        self._folder = Path(self._py_file).parent

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)

    def get_cache_path(self) -> str:
        return str(_cache_folder(self._folder))

    def get_source_stamp(self) -> str:
        return _source_digest(self._folder)

    def get_disambiguator(self) -> str:
        return "0"


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("orbitrim").info(
        "Compiling the numerical kernels. This takes up to a minute, once: they are then cached."
    )


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012 (numba's attribute)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        loaded = super().load_overload(sig, target_context)
        if loaded is None:
            _announce_compilation()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # Read-only: the next process compiles again.
            super().save_overload(sig, data)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    dispatcher: Any = njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that allocates nothing."""
    return cast(Function, njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


def allocating(function: Function) -> Function:
    """Like `kernel`, for a function that makes arrays or calls one that does."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `kernel`, for a few lines that belong inside their caller's loop."""
    compile_ = njit(no_cpython_wrapper=True, _nrt=False, forceinline=True, **_OPTIONS)
    return cast(Function, compile_(function))
