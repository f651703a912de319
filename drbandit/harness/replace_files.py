"""Replaces a file, or several files of a folder, all or none."""

import contextlib
import functools
import itertools
import os
import shutil
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

# Windows cannot replace a file while anyone reads it, as a virus scanner or another study briefly does.
_PAUSES = (0.01, 0.05, 0.2, 0.5) if os.name == "nt" else ()


def replace(source: Path, target: Path) -> None:
    """`os.replace`, which waits a moment for a reader to let go."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


def replace_all(
    folder: Path, new: Mapping[str, Path], removed: Iterable[str], edited: Iterable[str], scratch: Path
) -> list[str]:
    """Move the `new` files in and delete the `removed`. Returns the new names of the `edited`."""
    set_aside = []
    name = ""
    try:
        with contextlib.ExitStack() as undo:
            for name in edited:
                aside = _free_name_beside(folder / name)
                os.rename(folder / name, aside)
                undo.callback(replace, aside, folder / name)
                set_aside.append(aside.name)
            for name in (*new, *removed):
                restore = _backed_up(folder / name, scratch / f"old-{name}")
                if name in new:
                    replace(new[name], folder / name)
                else:
                    os.unlink(folder / name)
                undo.callback(restore)
            undo.pop_all()
    except OSError as error:
        raise type(error)(
            f"cannot replace {folder / name} ({error.strerror or error}), so the files beside it are left as "
            "they were. If another program such as Excel has it open, close it there. The runs are stored: "
            "the same command, or `drbandit report`, writes the files again"
        ) from error
    return set_aside


def _backed_up(file: Path, backup: Path) -> "functools.partial[None]":
    """What puts `file` back as it is now. It stays in place meanwhile, so a reader never misses it."""
    if not file.exists():
        return functools.partial(os.unlink, file)
    # Some network file systems refuse to set a file's mode or time.
    shutil.copyfile(file, backup)
    return functools.partial(replace, backup, file)


def _free_name_beside(file: Path) -> Path:
    names = (file.with_stem(f"{file.stem}.edited-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
