"""Loading Orbitrim beside a user's own modules named `app` or `solver`.

Our code is in two top-level packages of those names, and released programs import them so. Where
either name leads to a module of the user's, we load both of ours as `orbitrim._app` and
`orbitrim._solver`. Each module of ours then gets an `__import__` that knows this. The user's
modules, `sys.path` and the built-in `__import__` are never touched.

So within our code, import by a statement, or relative to `__package__`: a name in a string would
lead to the user's module.
"""

import builtins
import importlib.abc
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

_ROOT = Path(__file__).parents[1]
_PACKAGES = "app", "solver"
_PRIVATE = "orbitrim._"


def _is_hidden(name: str) -> bool:
    """This runs none of the user's code."""
    if name in sys.modules:
        found = getattr(sys.modules[name], "__file__", None)
    else:
        found = getattr(find_spec(name), "origin", None)
    return found is None or Path(found).resolve() != (_ROOT / name / "__init__.py").resolve()


def _import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
) -> ModuleType:
    package = name.partition(".")[0]
    if level or package not in _PACKAGES:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(_PRIVATE + name, globals, locals, fromlist)
    return module if fromlist else sys.modules[_PRIVATE + package]


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        super().exec_module(module)


class _Finder(importlib.abc.MetaPathFinder):
    """It serves the private names even where nothing is hidden: a Dask worker may be sent them."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        inner = fullname.removeprefix(_PRIVATE)
        is_private = inner != fullname and inner.partition(".")[0] in _PACKAGES
        if is_private and inner in _PACKAGES:
            spec = spec_from_file_location(fullname, _ROOT / inner / "__init__.py")
        elif is_private or (_ARE_HIDDEN and fullname.startswith("orbitrim.")):
            spec = PathFinder.find_spec(fullname, path)
        else:
            return None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(fullname, spec.loader.path)
        return spec


_ARE_HIDDEN = any(map(_is_hidden, _PACKAGES))
sys.meta_path.insert(0, _Finder())


def module(name: str) -> ModuleType:
    """Import one of our modules, whatever the user's are called."""
    if not _ARE_HIDDEN and (late := next(filter(_is_hidden, _PACKAGES), None)):
        raise ImportError(
            f"a module named {late!r} has appeared since orbitrim was imported, and hides the one "
            "that Orbitrim needs; put its folder on sys.path before you import orbitrim",
            name=late,
        )
    is_private = _ARE_HIDDEN and name.partition(".")[0] in _PACKAGES
    return importlib.import_module(_PRIVATE * is_private + name)
