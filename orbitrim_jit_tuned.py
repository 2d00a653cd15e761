"""Extensions of numba's internals, for quicker compilation and a safe cache. See `orbitrim_jit`.

numba's own cache goes stale unnoticed when a kernel uses a function or constant from another file
that has changed, it trusts damaged files, and it refuses a read-only folder. This one is keyed on
all the source that the kernel's file imports, checks what it reads, and reads from wherever it was
filled.
"""

import ast
import contextlib
import functools
import gc
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from importlib.util import resolve_name
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
from numba import njit, types
from numba.core import caching, codegen, compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typed_passes import NopythonRewrites

Function = TypeVar("Function", bound=Callable[..., Any])
_OWN = "orbitrim_jit", __name__
_PRIVATE = "orbitrim._"  # It stands before our packages' names where a user's own hide them.


def _prefix(module: str) -> str:
    return _PRIVATE if module.startswith(_PRIVATE) else ""


@functools.cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """A loaded module's source, and the names of all that it imports, modules or not."""
    module = sys.modules[name]
    source, names = Path(inspect.getfile(module)).read_bytes(), []
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), module.__package__)
            parent = parent.removeprefix(_PRIVATE)
            names += [parent, *(f"{parent}.{alias.name}" for alias in node.names)]
    return source, names


@functools.cache
def _source_digest(module: str) -> str:
    """Covers all that a module imports: its own package by source, and libraries by version."""
    prefix, module = _prefix(module), module.removeprefix(_PRIVATE)
    digest, names = hashlib.sha256(), [*_OWN, module, "llvmlite"]
    for name in names:
        package, loaded = name.partition(".")[0], name if name in _OWN else prefix + name
        if package not in (*_OWN, module.partition(".")[0]):
            digest.update(str(getattr(sys.modules.get(package), "__version__", "")).encode())
        elif getattr(sys.modules.get(loaded), "__file__", None):
            source, imported = _read_module(loaded)
            digest.update(source)
            names += [each for each in imported if each not in names]
    return digest.hexdigest()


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
        self._py_file, self._module = inspect.getfile(function), function.__module__

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)

    def get_cache_path(self) -> str:
        return str(_cache_folder(Path(self._py_file).parent))

    def get_source_stamp(self) -> str:
        return _source_digest(self._module)

    def get_disambiguator(self) -> str:
        """A cached kernel imports its module by name, so each name has files of its own."""
        return "private" if _prefix(self._module) else "0"


class _CheckedFiles(caching.IndexDataCacheFile):
    """Counts as missing any file that is damaged, or that was written for another kernel."""

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:  # Unpickling rubbish can raise anything.
            return {}

    def save(self, key: Any, data: Any) -> None:
        payload = self._dump((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(payload).digest(), payload))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):
            checksum, payload = super().load(key)
            if hashlib.sha256(payload).digest() == checksum:
                stamp, saved_key, data = pickle.loads(payload)
                if (stamp, saved_key) == (self._source_stamp, key):
                    return data
        return None


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012 (numba's attribute)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def __init__(self, function: Callable[..., Any], on_miss: Callable[[], None]) -> None:
        super().__init__(function)
        self._on_miss = on_miss
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        loaded = super().load_overload(sig, target_context)
        if loaded is None:
            self._on_miss()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # Read-only: the next process compiles again.
            super().save_overload(sig, data)


class _Whole(codegen.JITCodeLibrary):
    """An entry with all that it calls, optimised once. numba would do so three times."""

    def _optimize_functions(self, module: Any) -> None:
        """Only put variables in registers, which keeps the code small enough to link quickly."""
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        """Each entry keeps its copies of the kernels to itself. Copies round differently, and if
        the linker could choose among them, a result would depend on which entry was loaded first.
        """
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _Fragment(_Whole):
    """Code that becomes machine code only as part of the entry that calls it.

    Left to itself, numba optimises and assembles a function again for each caller above it.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _EntryCompiler(compiler.Compiler):
    library = _Whole

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _FragmentCompiler(_EntryCompiler):
    library = _Fragment

    def define_pipelines(self) -> Any:
        """Without the search for array expressions to fuse, which kernels write as loops."""
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [each for each in pipeline.passes if each[0] is not NopythonRewrites]
        pipeline.finalize()
        return [pipeline]


def inner(function: Function, **options: Any) -> Function:
    options |= {"no_cpython_wrapper": True, "pipeline_class": _FragmentCompiler}
    dispatcher: Any = njit(**options, no_cfunc_wrapper=True)(function)
    template = dispatcher.get_call_template
    # Left to itself, numba compiles a function again for each constant that it is called with.
    dispatcher.get_call_template = lambda args, kws: template([*map(types.unliteral, args)], kws)
    return cast(Function, dispatcher)


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for cycles among them is slow."""
    with global_compiler_lock:
        before = gc.get_threshold()
        gc.set_threshold(200_000)
        try:
            yield
        finally:
            gc.set_threshold(*before)


def entry(function: Function, on_miss: Callable[[], None], **options: Any) -> Function:
    """`on_miss` is called before each compilation."""
    options |= {"no_cfunc_wrapper": True, "pipeline_class": _EntryCompiler}
    dispatcher: Any = njit(**options)(function)
    dispatcher._cache = _Cache(function, on_miss)
    dispatcher.compile = _collecting_rarely()(dispatcher.compile)
    return cast(Function, dispatcher)
