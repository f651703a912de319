"""From what the user named to an `Entry`, without running any of their code."""

import contextlib
import dataclasses
import difflib
import functools
import importlib.machinery
import importlib.metadata
import importlib.util
import os
import pkgutil
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from drbandit.agents import AGENTS
from drbandit.harness.plugins.pickling import source_of
from drbandit.harness.provenance.hashes import digest_of, file_digest, object_digest, versions_behind
from drbandit.harness.provenance.static_imports import files_named, has_parameter, imported_names, texts_in
from drbandit.harness.provenance.user_files import PACKAGE, is_installed, portable
from drbandit.harness.request.choices import Choice, name_of
from drbandit.harness.request.messages import Entry, Source
from drbandit.harness.request.option_syntax import parse_spec
from drbandit.limits import whole_number
from drbandit.offline.explorers import EXPLORERS
from drbandit.options import check_options, unknown
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.file_data import data_files

# The folder of drop-in files, and the last part of the entry points' group.
AGENT_FOLDER = "agents"
ENV_FOLDER = "envs"
# Begins the name of something that the calling notebook or script defines.
_IN_SESSION = "__main__:"


def agent_entry(choice: Choice, here: bool = False) -> Entry:
    """An entry for `here`, the user's own process, holds an object itself and has no key."""
    if choice.candidates:
        raise ValueError(f"{choice.label} is to be tuned, which only a study can do")
    if not isinstance(choice.what, str):
        return _object_entry(choice.label, choice.what, choice.options, here)
    name, options = parse_spec(choice.what)
    if name.startswith(_IN_SESSION):
        return _object_entry(choice.label, _from_session(name), options, here)
    source = _find("agent", name, AGENTS, AGENT_FOLDER, choice.base)
    if source != Source("built-in", "etc") or "explorer" not in options:
        return _entry(choice.label, source, options)
    named = str(options.pop("explorer"))
    if named.startswith(_IN_SESSION):
        kind = _from_session(named)
        entry = _entry(choice.label, source, options, kind, source_of(kind))
    else:
        explorer = _find("explorer", named, EXPLORERS, AGENT_FOLDER, choice.base)
        entry = _entry(choice.label, source, options, explorer=explorer)
    return dataclasses.replace(entry, given={"explorer": named} | entry.given)


def env_entry(choice: Choice, here: bool = False) -> Entry:
    if not isinstance(choice.what, str):
        _refuse_studys_options(choice.label, choice.options)
        return _object_entry(choice.label, choice.what, choice.options, here)
    name, options = parse_spec(choice.what)
    _refuse_studys_options(choice.label, options)
    if name.startswith(_IN_SESSION):
        return _object_entry(choice.label, _from_session(name), options, here)
    if gymnasium_id := re.fullmatch(r"([\w.]+):([\w/.-]+-v\d+)", name):
        # As in gymnasium.make: importing the module registers the id.
        module, name = gymnasium_id.groups()
        try:
            importlib.import_module(module)
        except ImportError as error:
            raise ValueError(f"env {choice.label}: {error}") from None
    name = {f"drbandit/{family}-v0": family for family in CATALOGUE}.get(name, name)
    if name == "drbandit/Custom-v0":
        if "problem" not in options:
            raise ValueError("drbandit/Custom-v0 needs a problem; give a problem file's path as the env")
        name = str(options.pop("problem"))
    if name in gymnasium.registry:
        factory = functools.partial(make_registered, gymnasium.spec(name))
        return _object_entry(choice.label, factory, options, here)
    source = _find("env", name, CATALOGUE, ENV_FOLDER, choice.base)
    entry = _entry(choice.label, source, options)
    if source.kind == "built-in":
        check_options(name, CATALOGUE[name], entry.options)
    return entry


def instance_entries(entry: Entry, count: int, first: int | None = None) -> list[Entry]:
    """`count` instances of an env, from `first` or from its own. A worker finds out whether it has any."""
    if count == 1 and first is None:
        return [entry]
    if "known_optimum" in entry.options and entry.source.kind == "built-in":
        raise ValueError(
            f"{entry.label}: a known_optimum belongs to one instance, so no others can be played"
        )
    first = whole_number("instance", entry.instance, low=0) if first is None else first
    given = {name: value for name, value in entry.given.items() if name != "instance"}
    field = "options" if "instance" in entry.options | entry.given else "offered"
    entries = []
    for instance in range(first, first + count):
        changes: dict[str, Any] = {field: getattr(entry, field) | {"instance": instance}}
        # The env's own instance keeps its key, so that asking for more instances reuses its runs.
        is_own = instance == entry.instance and (entry.source.kind == "built-in" or field == "options")
        key = entry.key if is_own and entry.source.kind != "object" else digest_of(entry.key, instance)
        entries.append(dataclasses.replace(entry, key=key, given=given, **changes))
    return entries


def make_registered(spec: Any, feedback: str, horizon: int, **options: Any) -> gymnasium.Env:
    return gymnasium.make(spec, feedback=feedback, horizon=horizon, **options)


def drop_ins(folder: str, base: Path = Path()) -> dict[str, Path]:
    """The files that a bare name finds, by that name."""
    patterns = ("*.py", "*.toml") if folder == ENV_FOLDER else ("*.py",)
    files = [
        path for top in (Path(), base) for kind in patterns for path in sorted((top / folder).glob(kind))
    ]
    return {path.stem.replace("_", "-"): path for path in files if not path.name.startswith(("_", "."))}


def entry_points(folder: str) -> dict[str, importlib.metadata.EntryPoint]:
    return {point.name: point for point in importlib.metadata.entry_points(group=f"drbandit.{folder}")}


def _refuse_studys_options(label: str, options: dict[str, Any]) -> None:
    if taken := options.keys() & {"feedback", "horizon"}:
        raise ValueError(f"{label}: the study sets {min(taken)}; use --feedback and --horizons")


def _from_session(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (AttributeError, ValueError):
        raise ValueError(
            f"there is no {name}: only the notebook or script that calls drbandit can define such a name"
        ) from None


def _find(what: str, name: str, built_in: Iterable[str], folder: str, base: Path) -> Source:
    if name in built_in:
        return Source("built-in", name)
    target, colon, attribute = name.rpartition(":")
    if not colon or not all(part.isidentifier() for part in attribute.split(".")) or _is_path(attribute):
        target = name
        attribute = ""
    if _is_path(target):
        return _file(what, _existing(what, target, base), attribute)
    nearby = drop_ins(folder, base)
    if path := nearby.get(target.replace("_", "-")):
        return _file(what, path, attribute)
    if attribute:
        return _module(target, attribute)
    installed = entry_points(folder)
    if name in installed:
        return _module(installed[name].module, installed[name].attr or "")
    raise unknown(what, name, [*built_in, *nearby, *installed])


def _is_path(text: str) -> bool:
    return text.lower().endswith((".py", ".toml")) or (os.sep in text and os.path.isfile(text))


def _existing(what: str, text: str, base: Path) -> Path:
    path = Path(text).expanduser()
    for candidate in (base / path, path):
        if candidate.is_file():
            return candidate
    beside = sorted((base / path).parent.glob(f"*{path.suffix}"))
    nearest = difflib.get_close_matches(path.name, [other.name for other in beside], n=1, cutoff=0.7)
    hint = f"; did you mean {path.with_name(nearest[0]).as_posix()!r}?" if nearest else ""
    raise ValueError(f"the {what} file {text} does not exist{hint}")


def _file(what: str, path: Path, attribute: str) -> Source:
    location = os.path.abspath(path)
    if path.suffix.lower() == ".py":
        return Source("file", location, attribute, os.path.dirname(location))
    if what != "env" or attribute or path.suffix.lower() != ".toml":
        wanted = "a problem file (.toml) or file.py:name" if what == "env" else "file.py:Class"
        raise ValueError(f"{path} is not an {what}: give {wanted}")
    return Source("problem file", location)


def _module(name: str, attribute: str) -> Source:
    top = name.partition(".")[0]
    spec = None
    if top.isidentifier():
        here = importlib.machinery.PathFinder.find_spec(top, [os.getcwd()])
        # A module that was made in memory has no spec, and no worker could import it.
        with contextlib.suppress(ValueError):
            spec = here if here and here.origin else importlib.util.find_spec(top) or here
    if spec is None:
        raise ValueError(f"there is no module {top!r}; for a file, write {name}.py:{attribute}")
    place = _place_of(spec)
    return Source("module", name, attribute, "" if is_installed(place) else str(place.parent))


def _place_of(spec: importlib.machinery.ModuleSpec) -> Path:
    """A package's folder or a module's file."""
    return Path(os.path.abspath(next(iter(spec.submodule_search_locations or [spec.origin or ""]))))


def _object_entry(label: str, thing: Any, options: dict[str, Any], here: bool) -> Entry:
    if here:
        return Entry(label, Source("object", thing=thing), _without_label(options), "")
    entry = _entry(label, source_of(thing), options, thing)
    keywords = thing.keywords if isinstance(thing, functools.partial) else {}
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in keywords.items()}
    plain = {k: v if isinstance(v, int | float | str | None) else name_of(v) for k, v in plain.items()}
    return dataclasses.replace(entry, given=plain | entry.given)


def _without_label(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name != "label"}


def _entry(
    label: str, source: Source, options: dict[str, Any], thing: Any = None, explorer: Source | None = None
) -> Entry:
    entry = Entry(label, source, _without_label(options), "", explorer, given=_without_label(options))
    files = [Path(part.location) for part in entry.sources if part.kind == "file"]
    # A label changes no number, unless a plug-in has an option of that name.
    if "label" in options and (source.kind == "module" or any(has_parameter(f, "label") for f in files)):
        entry = dataclasses.replace(entry, offered={"label": options["label"]})
    options = entry.options | entry.offered
    imports = {name.partition(".")[0] for file in files for name in imported_names(file)}
    imports.update(*(part.libraries for part in entry.sources))
    packages = versions_behind(imports - sys.stdlib_module_names - {"drbandit", "__main__", ""})
    # Workers watch what a plug-in opens, but not a built-in, whose options may name a graph's file.
    data = files_named(texts_in(options), [Path()]) if source.kind == "built-in" else []
    identities = [_identity(part, thing) for part in entry.sources]
    key = digest_of(identities, options, packages, [file_digest(path) for path in data])
    return dataclasses.replace(entry, key=key, packages=packages)


def _identity(source: Source, thing: Any) -> list[Any]:
    """What is known of a source beforehand. Workers add the helper modules and data that it opens."""
    if source.kind == "object":
        return [object_digest(thing)]
    if source.kind == "problem file":
        return [file_digest(path) for path in (Path(source.location), *data_files(source.location))]
    if source.kind == "file":
        return [portable(source.location, Path.cwd()), source.attribute, file_digest(source.location)]
    if source.kind == "module" and not source.root:
        spec = importlib.util.find_spec(source.location.partition(".")[0])
        place = _place_of(spec) if spec else PACKAGE
        files = [] if place == PACKAGE else sorted(place.rglob("*.py")) or [place]
        return [source.location, source.attribute, [file_digest(path) for path in files]]
    return [source.location, source.attribute, source.root and portable(source.root, Path.cwd())]
