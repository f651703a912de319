"""Runs a user's code in a worker, each plug-in with helper modules of its own."""

import contextlib
import functools
import importlib
import importlib.machinery as machinery
import importlib.util
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from drbandit.compiled.cache import cache_root
from drbandit.harness.provenance.hashes import digest_of
from drbandit.harness.provenance.opened_files import Reads, Watcher
from drbandit.harness.provenance.user_files import is_installed
from drbandit.harness.request.messages import Source
from drbandit.options import unknown

# The user's modules that were imported since the innermost `Plugin.active` began.
_imported: list[str] = []
_code: dict[str, CodeType] = {}
# The modules of plug-ins that `make_agent` built. No later plug-in may take them for its own.
_released: dict[str, ModuleType] = {}
_STAND_IN = """__file__ = {path!a}
exec(compile(__loader__.get_data(__file__), __file__, "exec"))
"""


class _SourceLoader(machinery.SourceFileLoader):
    """Ignores bytecode files, which miss an edit made within the same second."""

    def get_code(self, fullname: str) -> CodeType:
        _imported.append(fullname)
        # Read each time, so that the watcher sees it; compiled once, so that an edit does not split a study.
        text = self.get_data(self.path)
        if self.path not in _code:
            _code[self.path] = compile(text, self.path, "exec", dont_inherit=True)
        return _code[self.path]


def _find_in_users_folder(folder: str) -> machinery.FileFinder:
    if is_installed(folder) or not Path(folder).is_dir():
        raise ImportError("left to Python's own finder")
    extensions = (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES)
    return machinery.FileFinder(folder, extensions, (_SourceLoader, machinery.SOURCE_SUFFIXES))


@contextlib.contextmanager
def plugin_imports() -> Iterator[None]:
    """Within this, the user's modules are loaded from their text, and a `Plugin` knows which are its own."""
    hidden = {name: sys.modules.pop(name) for name, own in _released.items() if sys.modules.get(name) is own}
    sys.path_hooks.insert(0, _find_in_users_folder)
    _forget_finders()
    try:
        yield
    finally:
        sys.path_hooks.remove(_find_in_users_folder)
        _forget_finders()
        _code.clear()
        sys.modules.update({name: module for name, module in hidden.items() if name not in sys.modules})


def _forget_finders() -> None:
    for folder in [folder for folder in sys.path_importer_cache if not is_installed(folder)]:
        del sys.path_importer_cache[folder]


class Plugin:
    """A user's file, module or object. With a `watcher`, `reads` has the files that it has read so far."""

    def __init__(self, source: Source, watcher: Watcher | None) -> None:
        self.source = source
        self._watcher = watcher
        self.reads: Reads = {}
        self._modules: dict[str, ModuleType] = {}
        self._classes: dict[type, set[str]] = {}
        self._folders = [source.root] if source.root else []
        if source.kind == "file":
            self._folders += _offer_to_new_processes(source.location)
        self._shadows = source.kind == "file" and _hides_a_library(Path(source.location).stem)

    def load(self, candidates: Callable[[ModuleType], list[str]], what: str) -> Any:
        """Run its code afresh and return the object it names, or else the one of `candidates`."""
        source = self.source
        self.unload()
        with self.active():
            if source.kind == "object":
                return self._unpickle(source.pickled) if source.pickled else source.thing
            module = self._run_file() if source.kind == "file" else importlib.import_module(source.location)
        if not source.attribute:
            return getattr(module, _only(candidates(module), what, Path(source.location).name))
        try:
            return functools.reduce(getattr, source.attribute.split("."), module)
        except AttributeError:
            raise unknown(
                f"name in {Path(source.location).name}", source.attribute, candidates(module)
            ) from None

    def unload(self) -> None:
        self._modules = {}
        for kind, attributes in self._classes.items():
            for name in vars(kind).keys() - attributes:
                delattr(kind, name)
        self._classes = {}

    def _unpickle(self, pickled: bytes) -> Any:
        """A class that is unpickled again is the same class, so `unload` takes off what a run put on it."""
        thing = pickle.loads(pickled)
        kind = thing.func if isinstance(thing, functools.partial) else thing
        if isinstance(kind, type):
            self._classes = {kind: set(vars(kind))}
        return thing

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Within this its own modules can be imported, so two plug-ins may each have a `helper`."""
        path = sys.path.copy()
        first = len(_imported)
        hidden = {name: sys.modules[name] for name in self._modules if name in sys.modules}
        sys.modules.update(self._modules)
        sys.path[:] = [*path, *self._folders] if self._shadows else [*self._folders, *path]
        try:
            with self._watcher.recording(self.reads) if self._watcher else contextlib.nullcontext():
                yield
        finally:
            self._folders += [folder for folder in sys.path if folder not in path + self._folders]
            sys.path[:] = path
            for name in {*self._modules, *_own_modules(_imported[first:])}:
                if name in sys.modules:
                    self._modules[name] = sys.modules.pop(name)
            del _imported[first:]
            sys.modules.update(hidden)

    def release(self) -> None:
        """Let its objects outlive `active`: pickle can find their modules, and a late import its folder."""
        sys.modules.update(self._modules)
        _released.update(self._modules)
        sys.path += [folder for folder in self._folders if folder not in sys.path]

    def _run_file(self) -> ModuleType:
        path = self.source.location
        name = _module_name(path)
        loader = _SourceLoader(name, path)
        spec = importlib.util.spec_from_file_location(name, path, loader=loader)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)  # type: ignore[arg-type]
        loader.exec_module(module)
        return module


def _module_name(path: str) -> str:
    """Two plug-ins may both be called my.py, and one may be called after a library."""
    return f"{Path(path).stem.replace('.', '_')}_{digest_of(path)[:8]}"


def _offer_to_new_processes(path: str) -> list[str]:
    """The folder from which a plug-in's own process pool can import the plug-in, by its module's name."""
    root = cache_root()
    if root is None:
        return []
    stand_in = root / "plugins" / f"{_module_name(path)}.py"
    with contextlib.suppress(OSError):
        if not stand_in.exists():
            stand_in.parent.mkdir(exist_ok=True)
            draft = stand_in.with_suffix(f".{os.getpid()}")
            draft.write_text(_STAND_IN.format(path=path), encoding="ascii")
            draft.replace(stand_in)
    return [str(stand_in.parent)]


def _own_modules(names: list[str]) -> set[str]:
    """These modules and the packages above them, since a folder with no __init__.py has no loader."""
    return {name.rsplit(".", cut)[0] for name in names for cut in range(name.count(".") + 1)}


def _hides_a_library(stem: str) -> bool:
    """Whether a file such as cma.py has the name of a package that it may want to import."""
    spec = machinery.PathFinder.find_spec(stem, [folder for folder in sys.path if is_installed(folder)])
    return spec is not None


def _only(names: list[str], what: str, file: str) -> str:
    if not names:
        raise ValueError(f"{file} defines no {what}")
    if len(names) > 1:
        raise ValueError(f"{file} defines {', '.join(names)}; choose one, as in {file}:{names[0]}")
    return names[0]


def defined_in(module: ModuleType) -> dict[str, Any]:
    """The public classes and functions that the module itself defines."""
    return {
        name: value
        for name, value in vars(module).items()
        if not name.startswith("_")
        and callable(value)
        and getattr(value, "__module__", "") == module.__name__
    }
