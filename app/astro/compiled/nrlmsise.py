"""Loading the NRLMSISE-00 routine, and nothing else, out of the pymsis package.

That package also holds MSIS 2, whose licence bars commercial use, and `import pymsis` would load
it. So we load the one extension module by its file. Our kernels call its Fortran routine by
address, where a changed signature would corrupt memory, so the signature is checked first.
"""

import contextlib
import ctypes
import importlib.machinery
import importlib.util
import re
import sys
import threading
from collections.abc import Iterator
from typing import Any

import llvmlite.binding
import numpy as np
from numba import types

from app.errors import Refusal

OUTPUTS = 11
# The routine's arguments, as the wrapper that f2py generated from its Fortran describes them.
_CALL = "output = pymsiscalc(day,utsec,lon,lat,z,sflux,sfluxavg,ap,[n])"
_ARRAYS = [*["n"] * 7, "n,7", f"n,{OUTPUTS}"]  # The bounds of each, in single precision.
_SWITCHES = np.ones(25, np.float32)
_SWITCHES[8] = -1  # Use the 3-hourly ap.
_SYMBOL, _LOCK = "orbitrim_nrlmsise", threading.Lock()

# Kernels call it by a name, because they could not be cached with its address in them.
routine = types.ExternalFunction(_SYMBOL, types.void(*[types.uintp] * 10))


def _unusable(cause: str) -> Refusal:
    return Refusal(f"drag cannot be computed, because {cause}; install pymsis 0.13", "spacecraft")


def _extension() -> Any:
    package = importlib.util.find_spec("pymsis")  # This does not run the package.
    folders = package and package.submodule_search_locations
    spec = folders and importlib.machinery.PathFinder.find_spec("pymsis.msis00f", list(folders))
    if not spec or spec.loader is None:
        raise _unusable("pymsis, or its NRLMSISE-00 module, is not installed")
    try:
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    except ImportError as error:
        raise _unusable(f"pymsis's NRLMSISE-00 module does not load ({error})") from None
    return module


def checked_address(module: Any) -> int:
    """Return the routine's address. Raises `Refusal` unless its signature is the one we call."""
    wrapper = getattr(module, "pymsiscalc", None)
    described = (wrapper.__doc__ or "") if hasattr(wrapper, "_cpointer") else ""
    arrays = re.findall(r"array\('f'\) with bounds \((.*)\)", described)
    if not (described.startswith(_CALL) and arrays == _ARRAYS and "n : input int" in described):
        raise _unusable("the NRLMSISE-00 routine in this pymsis has other arguments")
    signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return signature(("PyCapsule_GetPointer", ctypes.pythonapi))(wrapper._cpointer, None)  # type: ignore[union-attr]


# It stands in for a routine that cannot be used, and `reserved` raises before any call of it.
_ABSENT = ctypes.CFUNCTYPE(None)(lambda: None)


def _load() -> Any:
    """Return the module, or else the refusal, since flights without drag must still work."""
    try:
        module = _extension()
        llvmlite.binding.add_symbol(_SYMBOL, checked_address(module))
    except Refusal as refusal:
        llvmlite.binding.add_symbol(_SYMBOL, ctypes.cast(_ABSENT, ctypes.c_void_p).value)
        return refusal
    return module


_module = _load()


@contextlib.contextmanager
def reserved() -> Iterator[None]:
    """Hold this around a kernel that finds densities, since the routine works in globals.

    A program that imports pymsis itself shares those, so we then take its lock, and make it set
    its own switches again.
    """
    if isinstance(_module, Refusal):
        raise Refusal(_module.cause, _module.field)
    theirs = sys.modules.get("pymsis.msis")
    with _LOCK, getattr(theirs, "_lock", contextlib.nullcontext()):
        _module.pyinitswitch(_SWITCHES)
        if theirs is not None:
            theirs.msis00f._last_used_options = None
        yield
