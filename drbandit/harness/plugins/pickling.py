"""Classes and problems from a notebook or a script, as bytes for a worker."""

import io
import marshal
import pickle
import sys
from types import BuiltinFunctionType, CodeType, FunctionType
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


class _Pickler(cloudpickle.Pickler):
    """`libraries` gains those of the classes and functions that it meets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.libraries: set[str] = set()

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            # cloudpickle may drop the name of a function's file or cell, which a traceback needs.
            return marshal.loads, (marshal.dumps(thing),)
        definition = thing if isinstance(thing, type | FunctionType | BuiltinFunctionType) else type(thing)
        self.libraries.add(str(definition.__module__).partition(".")[0])
        return super().reducer_override(thing)


def _pickled(thing: Any) -> Source:
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(thing)
    is_plain_data = isinstance(thing, Problem) and pickler.libraries <= _DATA_LIBRARIES
    return Source("object", pickled=file.getvalue(), is_plain_data=is_plain_data)
