"""Hashes that say whether anything behind a stored number has changed."""

import functools
import hashlib
import importlib.machinery
import importlib.metadata
import json
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from drbandit.compiled.fingerprints import compiler_options, global_names
from drbandit.compiled.struct import TYPE_ATTRIBUTE
from drbandit.harness.provenance.user_files import PACKAGE, is_installed, is_users

# Their random streams, solvers and bundled graphs reach the numbers.
NUMERICAL_PACKAGES = ("numpy", "scipy", "numba", "highspy", "gymnasium", "networkx")
# No code under these paths reaches a run's numbers, except under `_NUMERICAL_HARNESS`.
_NOT_NUMERICAL = ("allocation/", "analysis/", "harness/", "plot/", "report/", "cli.py", "study.py", "__")
_NUMERICAL_HARNESS = ("harness/run/", "harness/plugins/build_objects.py", "harness/plugins/global_seeds.py")
_CLASS_BOOKKEEPING = frozenset(
    {
        "__dict__",
        "__weakref__",
        "__doc__",
        "__module__",
        "__firstlineno__",
        "__slotnames__",
        "_abc_impl",
        TYPE_ATTRIBUTE,
    }
)
_LENGTH = 24


def digest_of(*parts: Any) -> str:
    """A hash of plain JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:_LENGTH]


def file_digest(path: str | Path) -> str | None:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]
    except OSError:
        return None


@functools.cache
def code_digest() -> str:
    """A hash of the parts of drbandit that compute a run, whatever their line ends."""
    names = sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py"))
    names = [n for n in names if n.startswith(_NUMERICAL_HARNESS) or not n.startswith(_NOT_NUMERICAL)]
    return digest_of([(PACKAGE / name).read_text(encoding="utf-8") for name in names])


def versions_of(packages: Iterable[str]) -> dict[str, str]:
    """The versions of those that are installed."""
    return {name: version for name in packages if (version := _version(name))}


def versions_behind(modules: Iterable[str]) -> dict[str, str]:
    """The versions of the installed packages that these top-level modules come from."""
    return versions_of(package for module in sorted(modules) for package in _packages_of(module))


def _packages_of(module: str) -> list[str]:
    if _version(module):
        return [module]
    # Such as sklearn, from scikit-learn. The list of them is slow to make, and a user's module is not in it.
    spec = importlib.machinery.PathFinder.find_spec(module, list(filter(is_installed, sys.path)))
    return _packages_by_module().get(module, []) if spec else []


_packages_by_module = functools.cache(importlib.metadata.packages_distributions)


@functools.cache
def _version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def object_digest(thing: Any) -> str:
    """A hash of an object's data and of the user's code that it reaches.

    A pickle would not do: it holds a notebook cell's number and a random id for each class.
    """
    hasher = hashlib.sha256()
    # Holds each object, so that its id cannot pass to another.
    seen: dict[int, tuple[int, Any]] = {}
    pending = [thing]
    while pending:
        item = pending.pop()
        if item is None or type(item) in (bool, int, float, complex, str, bytes):
            hasher.update(f"{item!r};".encode(errors="backslashreplace"))
        elif type(item) is not tuple and id(item) in seen:
            hasher.update(f"@{seen[id(item)][0]};".encode())
        elif type(item) is np.ndarray and not item.dtype.hasobject:
            hasher.update(f"{item.dtype}{item.shape}".encode() + item.tobytes())
        else:
            if type(item) is not tuple:
                seen[id(item)] = len(seen), item
            parts = _parts(item)
            hasher.update(f"{type(item).__name__}({len(parts)})".encode())
            pending += parts
    return hasher.hexdigest()[:_LENGTH]


def _parts(item: Any) -> list[Any]:
    if type(item) in (list, tuple):
        return list(item)
    if type(item) in (set, frozenset):
        return sorted(item, key=repr)
    if type(item) in (dict, types.MappingProxyType):
        return list(item.items())
    if isinstance(item, types.ModuleType):
        public = {name: value for name, value in vars(item).items() if not name.startswith("__")}
        return [item.__name__, public if is_users(item) else None]
    if isinstance(item, types.CodeType):
        return [item.co_code, item.co_consts, item.co_names, item.co_varnames, item.co_exceptiontable]
    if isinstance(item, type | types.FunctionType):
        return [item.__module__, item.__qualname__] if _is_library(item) else _definition(item)
    if isinstance(item, staticmethod | classmethod):
        return [item.__func__]
    if isinstance(item, property):
        return [item.fget, item.fset]
    if isinstance(item, functools.cached_property):
        return [item.func]
    if isinstance(wrapped := getattr(item, "__wrapped__", None), types.FunctionType):
        return [wrapped, repr(compiler_options(item))]
    return _state(item)


def _is_library(item: Any) -> bool:
    module = sys.modules.get(item.__module__)
    dynamic = module is None or item.__module__ == "__main__" or "<" in item.__qualname__
    return not (dynamic or is_users(module))


def _definition(item: type | types.FunctionType) -> list[Any]:
    if isinstance(item, type):
        return [item.__bases__, {k: v for k, v in vars(item).items() if k not in _CLASS_BOOKKEEPING}]
    used = {name: item.__globals__[name] for name in global_names(item.__code__) if name in item.__globals__}
    cells = [cell.cell_contents for cell in item.__closure__ or () if cell != types.CellType()]
    return [item.__code__, item.__defaults__, item.__kwdefaults__, vars(item), cells, used]


def _state(item: Any) -> list[Any]:
    """What pickling would keep, less the values that a `cached_property` has worked out since."""
    try:
        reduced = item.__reduce_ex__(4)
    except Exception:
        # An open file or a lock: it has no value to compare.
        return []
    if isinstance(reduced, str):
        return [reduced]
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    if len(parts) > 2 and isinstance(state := parts[2], Mapping):
        cached = functools.cached_property
        parts[2] = {k: v for k, v in state.items() if not isinstance(getattr(type(item), str(k), 0), cached)}
    return parts
