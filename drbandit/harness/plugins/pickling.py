"""Classes and problems from a notebook or a script, as bytes for a worker."""

import io
import marshal
import pickle
import sys
from types import CodeType
from typing import Any

import cloudpickle

from drbandit.harness.provenance.user_files import is_users


def pickled(thing: Any) -> bytes:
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
        return _dumps(thing)
    except (pickle.PicklingError, TypeError):
        # Such a module holds an open file or a lock; a worker can still import it.
        pass
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return _dumps(thing)
    except (pickle.PicklingError, TypeError) as error:
        advice = "Open files and locks belong in the constructor, not in a global or a class attribute"
        raise ValueError(f"{thing!r} cannot be sent to a worker: {error}. {advice}") from None


class _Pickler(cloudpickle.Pickler):
    """cloudpickle may drop the name of a function's file or cell, which a traceback needs."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def _dumps(thing: Any) -> bytes:
    _Pickler(file := io.BytesIO()).dump(thing)
    return file.getvalue()
