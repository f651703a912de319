"""Compiled kernels on disk: a checksummed file each, named by everything its machine code depends on.

Numba's own cache looks only at the date of a function's file, so it keeps an edited callee or constant, and
it fails on a damaged entry. Here a missing, damaged or unwritable entry just means compiling again.
"""

import contextlib
import dis
import enum
import functools
import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CellType, CodeType, EllipsisType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, event, serialize, sigutils
from numba.experimental.jitclass.base import JitClassType
from numba.extending import is_jitted

from drbandit.compiled import lowering, struct_list

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The event of a kernel being looked up here, with the same data as Numba's own for compiling.
LOOKUP = "drbandit:lookup"
_TOLD_BY_REPR = (int, float, complex, str, bytes, np.generic, np.dtype, numba.types.Type, EllipsisType)


class KernelCache(caching.NullCache):
    """Stands in for a Numba dispatcher's cache."""

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        arguments, _ = sigutils.normalize_signature(signature)
        event.start_event(LOOKUP, {"dispatcher": self.kernel, "args": arguments})
        if (path := self._path(signature, context.codegen())) is None:
            return None
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        payload = stored[_CHECKSUM_BYTES:]
        if stored[:_CHECKSUM_BYTES] != _checksum(path, payload):
            return None
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals or (path := self._path(signature, compiled.codegen)) is None:
            return
        payload = serialize.dumps(compiled._reduce())
        draft = path.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(_checksum(path, payload) + payload)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        if (root := cache_root()) is None:
            return None
        arguments, result = sigutils.normalize_signature(signature)
        layouts = [lowering.layout(kind) for kind in (*arguments, result)]
        key = repr((_toolchain(), codegen.magic_tuple(), layouts, fingerprint(self.kernel)))
        return root / f"{self.kernel.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:32]}.bin"


def fingerprint(kernel: Any) -> str:
    """A hash of the kernel's code, and of the kernels and constants that it uses."""
    return _describe(kernel, (), ())


def _checksum(path: Path, payload: bytes) -> bytes:
    # With the name, so that one kernel's sound entry cannot pass for another's.
    return hashlib.sha256(path.name.encode() + payload).digest()


def _describe(value: Any, names: tuple[str, ...], callers: tuple[Any, ...]) -> str:
    """What Numba freezes of `value` into a kernel whose code mentions `names`."""
    if isinstance(value, enum.Enum):
        return repr((value, _describe_class(type(value))))
    if value is None or isinstance(value, _TOLD_BY_REPR):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
    if isinstance(value, tuple | frozenset):
        parts = [_describe(part, names, callers) for part in value]
        return repr((_describe_class(type(value)), parts if isinstance(value, tuple) else sorted(parts)))
    if isinstance(value, CodeType):
        code = (value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable)
        return repr((code, _describe(value.co_consts, names, callers)))
    if any(value is caller for caller in callers):
        return "recursion"
    if is_jitted(value):
        return _describe_kernel(value, (*callers, value))
    if isinstance(value, ModuleType) and not _is_toolchain(value.__name__):
        return _describe_globals(vars(value), names, (*callers, value))
    if isinstance(value, type) and not isinstance(value, JitClassType):
        return _describe_class(value)
    if str(getattr(value, "__module__", "")).startswith("drbandit."):
        # An intrinsic, whose code is written by the rest of its file.
        return _source_digest(value.__module__)
    if isinstance(value, ModuleType | np.ufunc) or _is_toolchain_function(value):
        # Its version is in the toolchain.
        return value.__name__
    # What it hides, as a jitclass hides its methods' constants, may have changed.
    return _matching_nothing()


def _matching_nothing() -> str:
    return uuid.uuid4().hex


def _describe_class(kind: type) -> str:
    # Compiled code raises and returns the very class, and a user's file makes another each time it is run.
    is_users = not (_is_toolchain(kind.__module__) or kind.__module__.startswith("drbandit."))
    members = getattr(kind, "_fields", None), getattr(kind, "__members__", None)
    return repr((kind, members, id(kind) if is_users else None))


def _is_toolchain_function(value: Any) -> bool:
    is_named_function = callable(value) and hasattr(value, "__name__") and not isinstance(value, type)
    return is_named_function and _is_toolchain(getattr(value, "__module__", None) or "builtins")


def _is_toolchain(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    return package in ("numba", "numpy", "scipy") or package in sys.stdlib_module_names


def compiler_options(function: Any) -> list[tuple[str, Any]]:
    """What a Numba function is compiled with, in a fixed order. Any other function has none."""
    options = getattr(function, "targetoptions", {})
    return sorted((name, sorted(on) if isinstance(on, set) else on) for name, on in options.items())


def _describe_kernel(kernel: Any, callers: tuple[Any, ...]) -> str:
    function = kernel.py_func
    names = _names(function.__code__)
    scope = function.__globals__
    if not str(function.__module__).startswith("drbandit."):
        # Its Python part would go on using the globals that it was compiled among.
        if "objmode" in names or any(scope.get(name) is numba.objmode for name in names):
            return _matching_nothing()
        # A logger called `log` has nothing to do with `np.log`.
        scope = {name: scope[name] for name in global_names(function.__code__) if name in scope}
    cells = tuple(cell.cell_contents for cell in function.__closure__ or () if cell != CellType())
    parts = (
        f"{function.__module__}.{function.__qualname__}",
        compiler_options(kernel),
        _describe((function.__code__, function.__defaults__, cells), names, callers),
        _describe_globals(scope, names, callers),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def global_names(code: CodeType) -> Iterator[str]:
    """The global names that `code` reads; an attribute that shares a global's name is not one."""
    yield from (
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from global_names(constant)


def _describe_globals(scope: dict[str, Any], names: tuple[str, ...], callers: tuple[Any, ...]) -> str:
    return repr([(name, _describe(scope[name], names, callers)) for name in names if name in scope])


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part))
    return (*code.co_names, *inner)


@functools.cache
def _toolchain() -> tuple[Any, ...]:
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = numba.config.BOUNDSCHECK, int(numba.config.OPT)
    return versions, settings, _source_digest(lowering.__name__), _source_digest(struct_list.__name__)


@functools.cache
def _source_digest(module: str) -> str:
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).hexdigest()


@functools.cache
def cache_root() -> Path | None:
    """The first folder that can be written and is this user's own, since a cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else None
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (
        Path(numba.config.CACHE_DIR or user_cache, "drbandit"),
        Path(tempfile.gettempdir(), f"drbandit-cache-{user}"),
    ):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if user is None or folder.stat().st_uid == user:
            return folder
    return None
