"""Tells the user's own files from installed ones, and names them so that a project can move."""

import functools
import os
import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

import numpy as np

PACKAGE = Path(__file__).resolve().parents[2]


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(PACKAGE)]
    folders.append(str(Path(np.__file__).parents[1]))
    folders += filter(_holds_packages, sys.path)
    return tuple({os.path.join(form(f), "") for f in folders for form in (os.path.abspath, os.path.realpath)})


def _holds_packages(folder: str) -> bool:
    """Also true of pip's --target, unless the user works inside it."""
    if folder.endswith(("site-packages", "dist-packages")):
        return True
    place = Path(os.path.abspath(folder))
    return any(place.glob("*.dist-info")) and not Path.cwd().is_relative_to(place)


def is_installed(path: str | Path) -> bool:
    """Whether `path` belongs to Python, to an installed package or to drbandit."""
    return os.path.join(os.path.abspath(path), "").startswith(_installed_folders())


def is_users(module: ModuleType | None) -> bool:
    """Whether `module` is Python source that is not installed."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and not is_installed(file)


def portable(path: str | Path, folder: str | Path) -> str:
    """`path` relative to `folder` if it lies inside, and otherwise absolute."""
    path = Path(os.path.abspath(path))
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
