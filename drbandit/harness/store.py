"""The results folder: a JSON file for each record, and the files that are published beside them."""

import contextlib
import errno
import json
import os
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from drbandit.harness.provenance.hashes import digest_of, file_digest
from drbandit.harness.replace_files import replace, replace_all
from drbandit.harness.request.messages import FINISHED, Record

FORMAT = 2
MANIFEST = "study.json"
_STORE = "drbandit-store"
_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.ENOSYS)
_FORMAT_1_KEYS = frozenset(
    "rounds regrets commit_round explore_regret theory agent_alpha path seconds".split()  # noqa: SIM905
)


class Store:
    """Each file appears whole or not at all, so any number of studies can share a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(os.path.abspath(folder))
        self._store = self.folder / _STORE
        # An empty file NAME.HASH for each published file: proof of ownership that cannot be cut short.
        self._receipts = self._store / "written"

    def read(self, name: str) -> Record | None:
        """The record, or None if it is absent, damaged, or was written under another name."""
        record = _read_json(self._store / f"{name}.json")
        if not isinstance(record, dict):
            return None
        return record if record.pop("checksum", None) == digest_of(name, record) else None

    def read_format_1(self, name: str) -> Record | None:
        """A run of format 1 has no checksum, so only its keys can be checked."""
        record = _read_json(self._store / f"{name}.json")
        if not isinstance(record, dict) or "status" not in record:
            return None
        needed = _FORMAT_1_KEYS if record["status"] == FINISHED else {"reason"}
        return record if needed <= record.keys() else None

    def write(self, name: str, record: Record) -> None:
        path = self._store / f"{name}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_suffix(f".{uuid.uuid4().hex}.part")
        try:
            scratch.write_text(json.dumps(record | {"checksum": digest_of(name, record)}), encoding="utf-8")
            replace(scratch, path)
        except BaseException:
            scratch.unlink(missing_ok=True)
            raise

    def forget(self, name: str) -> None:
        (self._store / f"{name}.json").unlink(missing_ok=True)

    def manifest(self) -> dict[str, Any]:
        path = self.folder / MANIFEST
        if not path.is_file():
            raise ValueError(f"{self.folder} is not a results folder: it has no {MANIFEST}")
        manifest = _read_json(path)
        self._check_format(manifest)
        if not isinstance(manifest, dict) or not {"format", "cells", "problems", "record"} <= manifest.keys():
            raise ValueError(f"{path} is damaged or not drbandit's; running the study again rebuilds it")
        if self._receipts_for(MANIFEST) and not self.is_intact(MANIFEST):
            warnings.warn(
                f"{path} has changed since drbandit wrote it; its numbers may be wrong", stacklevel=3
            )
        return manifest

    def earlier_manifest(self) -> dict[str, Any] | None:
        """That of the last study here, if it left a sound one."""
        return _read_json(self.folder / MANIFEST) if self.is_intact(MANIFEST) else None

    def check_has_runs(self) -> None:
        if not self._store.is_dir():
            raise ValueError(f"{self.folder} has no {self._store.name}/, which holds the runs; copy it too")

    def check_writable(self, names: Iterable[str]) -> None:
        """Refuse, before any work is done, a folder in which these files could not be published."""
        existing = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise ValueError(f"cannot write results to {self.folder}: {existing} is not a writable folder")
        self._check_format(_read_json(self.folder / MANIFEST))
        for name in (MANIFEST, *names):
            if os.path.lexists(self.folder / name) and not self._receipts_for(name):
                raise ValueError(
                    f"{self.folder / name} was not written by drbandit and would be overwritten; "
                    "move it, or choose another folder with --out"
                )

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Held while publishing, so that the files on show all belong to one study."""
        self._receipts.mkdir(parents=True, exist_ok=True)
        # A marker file in place of a lock would outlive a killed job, and block the next one for ever.
        lock = FileLock(self._store / "lock", fallback_to_soft=False)
        if _acquire(lock):
            # Without a lock, these could be another study's work in progress.
            for leftover in self._store.glob("staging-*"):
                shutil.rmtree(leftover, ignore_errors=True)
        try:
            yield
        finally:
            lock.release()

    @contextlib.contextmanager
    def staging(self, kept: list[str] | None = None, outdated: Iterable[str] = ()) -> Iterator[Path]:
        """An empty folder whose files are then published, all or none.

        The names of edited files that are set aside join `kept`. The files named in `outdated` are removed
        at the same time, unless someone has edited them.
        """
        with tempfile.TemporaryDirectory(prefix="staging-", dir=self._store) as scratch:
            folder = Path(scratch, "new")
            folder.mkdir()
            yield folder
            files = {file.name: file for file in sorted(folder.iterdir())}
            self.check_writable(files)
            set_aside = self._publish(files, outdated, Path(scratch))
        if kept is not None:
            kept += set_aside

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        with self.staging() as folder:
            (folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")

    def is_intact(self, name: str) -> bool:
        return (self._receipts / f"{name}.{file_digest(self.folder / name)}").exists()

    def _publish(self, files: dict[str, Path], outdated: Iterable[str], scratch: Path) -> list[str]:
        removed = [name for name in outdated if name not in files and self.is_intact(name)]
        edited = [name for name in files if os.path.lexists(self.folder / name) and not self.is_intact(name)]
        receipts = {self._receipts / f"{name}.{file_digest(file)}" for name, file in files.items()}
        for receipt in receipts:
            receipt.touch()
        set_aside = replace_all(self.folder, files, removed, edited, scratch)
        for name in (*files, *removed):
            for older in set(self._receipts_for(name)) - receipts:
                older.unlink(missing_ok=True)
        return set_aside

    def _receipts_for(self, name: str) -> list[Path]:
        return [receipt for receipt in self._receipts.glob("*") if receipt.stem == name]

    def _check_format(self, manifest: Any) -> None:
        found = manifest.get("format") if isinstance(manifest, dict) else None
        if isinstance(found, int) and found > FORMAT:
            raise ValueError(
                f"{self.folder} holds results of format {found}, and this drbandit reads up to {FORMAT}; "
                "upgrade drbandit"
            )


def _acquire(lock: BaseFileLock) -> bool:
    """False on a file system without locks, as some clusters have. Each file still appears whole there."""
    try:
        lock.acquire()
    except NotImplementedError:
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return False
    return True


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
