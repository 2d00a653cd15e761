"""How `solver` and `app.astro` compile their kernels.

Usually that is through `orbitrim_jit_tuned`, which extends numba's internals to compile sooner and
to cache safely. In *plain mode* every kernel is stock `njit` with bounds checks and no cache. That
mode is used if ORBITRIM_PLAIN_KERNELS is 1, or if this numba does not fit the extensions.
"""

import contextlib
import contextvars
import functools
import logging
import os
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets loops vectorise. NaN and infinity keep their meaning: validation relies on them.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
}
_LOG = logging.getLogger("orbitrim")

IS_PLAIN = os.environ.get("ORBITRIM_PLAIN_KERNELS") == "1"
if not IS_PLAIN:
    try:
        import orbitrim_jit_tuned as tuned
    except (ImportError, AttributeError) as error:
        _LOG.warning("This numba needs plain kernels, which compile at every start (%s).", error)
        IS_PLAIN = True


@functools.cache
def _announce_compilation() -> None:
    _LOG.info("Compiling the numerical kernels. That takes a minute or two, and only once.")


_on_miss: contextvars.ContextVar[Callable[[], None]] = contextvars.ContextVar(
    "on_miss", default=_announce_compilation
)


@contextlib.contextmanager
def before_compiling(action: Callable[[], None]) -> Iterator[None]:
    """Within this, a kernel that is not in the cache calls `action` first, which may raise."""
    token = _on_miss.set(action)
    try:
        yield
    finally:
        _on_miss.reset(token)


def _plain(function: Function) -> Function:
    return cast(Function, njit(**_OPTIONS, boundscheck=True)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    if IS_PLAIN:
        return _plain(function)
    return tuned.entry(function, lambda: _on_miss.get()(), **_OPTIONS)


def allocating(function: Function, **options: Any) -> Function:
    """Compile a function that only compiled code calls."""
    return _plain(function) if IS_PLAIN else tuned.inner(function, **_OPTIONS, **options)


def kernel(function: Function) -> Function:
    """Like `allocating`, for a function that makes no array and calls none that does."""
    return allocating(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Like `kernel`, for a few lines that belong inside their caller's loop."""
    return allocating(function, _nrt=False, forceinline=True)
