"""What a Python file imports and names, read from its text."""

import ast
import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from drbandit.harness.provenance.user_files import is_installed

_LONGEST_PATH = 255


def imported_names(file: Path) -> Iterator[str]:
    """Dotted names that may be modules. A relative import keeps its leading dots."""
    for node in _nodes(file):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = "." * node.level + (f"{node.module}." if node.module else "")
            yield from (package + alias.name for alias in node.names)


def has_parameter(file: Path, name: str) -> bool:
    """Whether some function of the file has a parameter of this name."""
    return any(isinstance(node, ast.arg) and node.arg == name for node in _nodes(file))


def files_needed(starts: Iterable[Path], root: Path) -> set[Path]:
    """These Python files, the modules under `root` that they import, and the files that any of them names."""
    found: set[Path] = set()
    pending = list(starts)
    while pending:
        file = Path(os.path.abspath(pending.pop()))
        if file in found or is_installed(file):
            continue
        found.add(file)
        if file.suffix == ".py":
            texts = [
                n.value for n in _nodes(file) if isinstance(n, ast.Constant) and isinstance(n.value, str)
            ]
            folders = [root, file.parent, Path.cwd(), root.parent]
            folders += [path for path in _named(texts, folders) if os.path.isdir(path)]
            pending += files_named(texts, folders)
            for name in imported_names(file):
                dots = len(name) - len(name.lstrip("."))
                for folder in file.parents[dots - 1 : dots] if dots else folders:
                    pending += module_files(name[dots:], folder)
    return found


def module_files(name: str, folder: Path) -> list[Path]:
    """The files under `folder` that importing `name` runs."""
    files = []
    for part in name.split("."):
        folder = folder / part
        files += [folder / "__init__.py", folder.parent / f"{part}.py"]
    return [file for file in files if os.path.isfile(file)]


def texts_in(options: Mapping[str, Any]) -> list[str]:
    """The options' values that could be paths."""
    values = [item for value in options.values() for item in (value if isinstance(value, list) else [value])]
    return [value for value in values if isinstance(value, str)]


def files_named(texts: Iterable[str], folders: Iterable[Path]) -> list[Path]:
    return [path for path in _named(texts, folders) if os.path.isfile(path)]


def _named(texts: Iterable[str], folders: Iterable[Path]) -> list[Path]:
    """Each text as a path from each folder. A pattern needs a suffix, as in *.csv, lest "*" take all."""
    paths = []
    for text in texts:
        if text.strip("/") and len(text) <= _LONGEST_PATH and text.isprintable():
            for folder in folders:
                is_pattern = "*." in text and not text.endswith("*")
                paths += [
                    folder / name for name in (glob.glob(text, root_dir=folder) if is_pattern else [text])
                ]
    return paths


def _nodes(file: Path) -> Iterable[ast.AST]:
    try:
        return ast.walk(ast.parse(file.read_bytes()))
    except (SyntaxError, ValueError):
        # Loading the file reports this, with its line.
        return ()
