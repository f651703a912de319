"""Watches which files a user's code reads, so that editing one of them recomputes its runs."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from typing import Any

from drbandit.harness.provenance.hashes import file_digest
from drbandit.harness.provenance.user_files import is_installed, portable

_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/lib/", "/usr/share/")
_CACHES = (".pyc", ".nbi", ".nbc")
_METADATA = (".egg-info", ".dist-info", f"{os.sep}.cache{os.sep}", f"{os.sep}.config{os.sep}")
# Matches no file, so runs that saw two versions of one are never reused.
_CHANGED = "changed"

Reads = dict[str, str]


class Watcher:
    """Hashes a file as it is opened, so an edit during a run is not taken for the original."""

    def __init__(self, folder: str, mirror: str = "") -> None:
        self._folder = folder
        self._mirror = mirror
        self._reads: Reads | None = None
        # Logs and scratch files: what the code writes itself is not its input.
        self._written: set[str] = set()
        self._hooked = False

    @contextlib.contextmanager
    def recording(self, reads: Reads) -> Iterator[None]:
        """Add the files opened meanwhile to `reads`."""
        if not self._hooked:
            sys.addaudithook(self._hear)
            self._hooked = True
        outer = self._reads
        self._reads = reads
        try:
            yield
        finally:
            self._reads = outer
            for name in self._written & reads.keys():
                del reads[name]

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or (reads := self._reads) is None or isinstance(arguments[0], int):
            return
        self._reads = None
        try:
            self._note(os.fsdecode(arguments[0]), arguments[2], reads)
        finally:
            self._reads = reads

    def _note(self, given: str, flags: int, reads: Reads) -> None:
        path = os.path.abspath(given)
        if path.startswith(_SYSTEM) or path.endswith(_CACHES) or is_installed(path):
            return
        name = self._name(path, is_relative=not os.path.isabs(given))
        if any(mark in os.sep + name for mark in _METADATA):
            return
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._written.add(name)
        elif os.path.isfile(path):
            status = os.stat(path)
            digest = _digest_at(path, status.st_mtime_ns, status.st_size)
            if digest and reads.setdefault(name, digest) != digest:
                reads[name] = _CHANGED

    def _name(self, path: str, is_relative: bool) -> str:
        """A path that the code gave as relative stays so, and then moves with the project."""
        if is_relative:
            # On Windows no relative path leads to a device such as nul, or to another drive.
            with contextlib.suppress(ValueError):
                return os.path.relpath(path, self._mirror + self._folder)
        return portable(path.removeprefix(self._mirror), self._folder)


@functools.cache
def _digest_at(path: str, *_stamp: int) -> str | None:
    return file_digest(path)
