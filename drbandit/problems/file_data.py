"""The graphs and ratings that a problem file names."""

from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from drbandit.data import read_graph, read_ratings, read_toml
from drbandit.data.graph import read_edges
from drbandit.options import unknown
from drbandit.problems.file_keys import blaming, check_keys

NETWORKX_GRAPHS = ("les_miserables", "karate_club", "florentine_families", "davis_southern_women")
_NETWORKX = "networkx:"
_READERS: dict[str, Callable[..., Any]] = {"graph": read_graph, "ratings": read_ratings}


def data_files(path: str | PathLike[str]) -> list[Path]:
    """The other files that a problem file reads."""
    tables = list(_objective_tables(read_toml(path).get("objective")))
    with blaming(f"{path}: [objective]"):
        names = [_source(key, t[key])[0] for t in tables for key in _READERS if _names_data(t.get(key))]
    folder = Path(path).expanduser().parent
    return [_locate(name, folder) for name in names if not name.startswith(_NETWORKX)]


def _objective_tables(found: Any) -> Iterator[Mapping[str, Any]]:
    """Every objective's table, with the terms of sums."""
    for table in found if isinstance(found, list) else [found]:
        if isinstance(table, Mapping):
            yield table
            yield from _objective_tables(table.get("functions"))


def with_data_read(arguments: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """An objective's arguments, with the data in place of each name. Paths are relative to `folder`."""
    named = [key for key in _READERS if _names_data(arguments.get(key))]
    return {**arguments, **{key: _read_data(key, arguments[key], folder) for key in named}}


def _names_data(value: Any) -> bool:
    """Anything else is a matrix written out in the file."""
    return isinstance(value, str | Mapping)


def _source(key: str, value: str | Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The data's name, and the options for its reader."""
    options = {"path": value} if isinstance(value, str) else dict(value)
    with blaming(f"in {key},"):
        check_keys(_READERS[key], options)
        name = options.pop("path")
        if not isinstance(name, str):
            raise ValueError(f"path must be text, got {name!r}")
    return name, options


def _locate(name: str, folder: Path) -> Path:
    return folder / Path(name).expanduser()


def _read_data(key: str, value: str | Mapping[str, Any], folder: Path) -> Any:
    name, options = _source(key, value)
    if key == "graph" and name.startswith(_NETWORKX):
        return _networkx_graph(name.removeprefix(_NETWORKX), options)
    path = _locate(name, folder)
    try:
        # The same options as `read_graph`, and no networkx graph on the way to a matrix.
        return read_edges(path, **options) if key == "graph" else read_ratings(path, **options)
    except OSError as error:
        raise ValueError(
            f"cannot read the {key} file {path}: {error.strerror}. A path is relative to the problem file"
        ) from error
    except ValueError as error:
        raise ValueError(
            f'{error} (reader options go in {key} = {{ path = "{name}", OPTION = VALUE }})'
        ) from error


def _networkx_graph(name: str, options: Mapping[str, Any]) -> Any:
    import networkx as nx

    if options:
        raise ValueError(f"{', '.join(options)} can be set only for a graph that is read from a file")
    name = name.removesuffix("_graph")
    if name not in NETWORKX_GRAPHS:
        raise unknown("networkx graph", name, NETWORKX_GRAPHS)
    return getattr(nx, f"{name}_graph")()
