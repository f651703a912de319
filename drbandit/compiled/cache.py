"""Compiled kernels on disk: a checksummed file each, named by everything its machine code depends on.

Numba's own cache looks only at the date of a function's file, so it keeps an edited callee or constant, and
it fails on a damaged entry. Here a missing, damaged or unwritable entry just means compiling again.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, event, serialize, sigutils

from drbandit.compiled import lowering, struct_list
from drbandit.compiled.fingerprints import fingerprint, source_digest

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The event of a kernel being looked up here, with the same data as Numba's own for compiling.
LOOKUP = "drbandit:lookup"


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


def _checksum(path: Path, payload: bytes) -> bytes:
    # With the name, so that one kernel's sound entry cannot pass for another's.
    return hashlib.sha256(path.name.encode() + payload).digest()


@functools.cache
def _toolchain() -> tuple[Any, ...]:
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = numba.config.BOUNDSCHECK, int(numba.config.OPT)
    return versions, settings, source_digest(lowering.__name__), source_digest(struct_list.__name__)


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
