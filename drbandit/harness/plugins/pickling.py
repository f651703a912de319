"""Classes and problems from a notebook or a script, as bytes for a worker."""

import dis
import io
import marshal
import pickle
import sys
from multiprocessing.reduction import ForkingPickler
from operator import attrgetter
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from drbandit.harness.provenance.user_files import is_users
from drbandit.harness.request.messages import Source
from drbandit.problems.problem import Problem

_DATA_LIBRARIES = frozenset({"drbandit", "numpy", "scipy", "networkx", "pandas", *sys.stdlib_module_names})


def source_of(thing: Any) -> Source:
    """The user's own modules travel by value, so that a worker runs what is in memory and needs no file."""
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if is_users(module) and module.__name__ == name and name not in registered
    ]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        return _pickled(thing)
    except (pickle.PicklingError, TypeError):
        # Such a module holds an open file or a lock; a worker can still import it.
        pass
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return _pickled(thing)
    except (pickle.PicklingError, TypeError) as error:
        advice = "Open files and locks belong in the constructor, not in a global or a class attribute"
        raise ValueError(f"{thing!r} cannot be sent to a worker: {error}. {advice}") from None


def let_pools_take_any_code() -> None:
    """A cell's function has no name in a worker, by which `multiprocessing` could send it to a pool there."""
    ForkingPickler.reducer_override = _by_value_if_nameless  # type: ignore[method-assign, assignment]


def _by_value_if_nameless(_: pickle.Pickler, thing: Any) -> Any:
    is_users_code = isinstance(thing, type | FunctionType) and thing.__module__ != "builtins"
    if is_users_code and not _has_name(thing):
        return pickle.loads, (cloudpickle.dumps(thing),)
    return NotImplemented


def _has_name(thing: Any) -> bool:
    try:
        return attrgetter(thing.__qualname__)(sys.modules[thing.__module__]) is thing
    except (AttributeError, KeyError):
        return False


class _Pickler(cloudpickle.Pickler):
    """`libraries` gains those of the modules, classes and functions that it meets, and those they import."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.libraries: set[str] = set()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, ModuleType):
            self.libraries.add(thing.__name__.partition(".")[0])
        if isinstance(thing, CodeType):
            self.libraries.update(_imports_in(thing))
            # cloudpickle may drop the name of a function's file or cell, which a traceback needs.
            return marshal.loads, (marshal.dumps(thing),)
        definition = thing if isinstance(thing, type | FunctionType | BuiltinFunctionType) else type(thing)
        self.libraries.add(str(definition.__module__).partition(".")[0])
        return super().reducer_override(thing)


def _imports_in(code: CodeType) -> set[str]:
    steps = dis.get_instructions(code)
    names = {step.argval.partition(".")[0] for step in steps if step.opname == "IMPORT_NAME"}
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _imports_in(constant)
    return names


def _pickled(thing: Any) -> Source:
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(thing)
    is_plain_data = isinstance(thing, Problem) and pickler.libraries <= _DATA_LIBRARIES
    libraries = frozenset() if is_plain_data else frozenset(pickler.libraries - {"cloudpickle"})
    return Source("object", pickled=file.getvalue(), is_plain_data=is_plain_data, libraries=libraries)
