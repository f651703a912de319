"""What Numba freezes into a kernel, as a hash: two kernels with the same one compile to the same code."""

import dis
import enum
import functools
import hashlib
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CellType, CodeType, EllipsisType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.experimental.jitclass.base import JitClassType
from numba.extending import is_jitted

_TOLD_BY_REPR = (int, float, complex, str, bytes, np.generic, np.dtype, numba.types.Type, EllipsisType)


def fingerprint(kernel: Any) -> str:
    """A hash of the kernel's code, and of the kernels and constants that it uses."""
    return _describe(kernel, (), ())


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
        return source_digest(value.__module__)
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
def source_digest(module: str) -> str:
    return hashlib.sha256(Path(str(sys.modules[module].__file__)).read_bytes()).hexdigest()
