"""How a process that has run a user's code ends."""

import atexit
import contextlib
import gc
import io
import multiprocessing
import multiprocessing.util
import os
import sys
import threading
from typing import NoReturn

SECONDS_TO_LEAVE = 5


def leave() -> NoReturn:
    _flush_files()
    if threading.active_count() > 1 or multiprocessing.active_children():
        # Python's own exit is slower, but it closes a plug-in's process pools.
        sys.exit()
    os._exit(0)


def disown_exit_handlers() -> None:
    """In a forked copy, whose parent still needs what its handlers remove, such as a temporary folder."""
    # The last to be registered runs first. Multiprocessing's own handler minds only this process's pools.
    atexit.register(os._exit, 0)
    atexit.register(multiprocessing.util._exit_function)  # type: ignore[attr-defined]


def _flush_files() -> None:
    """A process that is cut short would lose the end of a plug-in's log."""
    files = [thing for thing in gc.get_objects() if type(thing) in (io.TextIOWrapper, io.BufferedWriter)]
    for file in (*files, sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            file.flush()
