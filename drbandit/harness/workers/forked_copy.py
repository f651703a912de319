"""A copy of this process, made by `fork`, so that whatever it does is forgotten when it ends."""

import contextlib
import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from drbandit.harness.workers.leaving import SECONDS_TO_LEAVE, disown_exit_handlers, leave

_POLL_SECONDS = 0.1
# PyArrow's allocator, which pandas loads. It starts its thread again after a fork.
_HARMLESS_THREAD = "jemalloc"


class ForkedCopy:
    """Answers each question with `answer(question)`. If the copy dies, this process dies the same way."""

    def __init__(self, answer: Callable[[Any], Any]) -> None:
        self._connection, other_end = multiprocessing.Pipe()
        _stop_solver_threads()
        sys.stdout.flush()
        sys.stderr.flush()
        self._pid = os.fork()
        if self._pid == 0:
            self._connection.close()
            _serve(other_end, answer)
        other_end.close()

    def ask(self, question: Any) -> Any:
        with contextlib.suppress(EOFError, OSError):
            self._connection.send(question)
            # The copy's own children may hold the pipe open after its death.
            while not self._connection.poll(_POLL_SECONDS):
                ended, status = os.waitpid(self._pid, os.WNOHANG)
                if ended:
                    _die_like(status)
            return self._connection.recv()
        _die_like(os.waitpid(self._pid, 0)[1])

    def close(self) -> None:
        self._connection.close()
        os.waitpid(self._pid, 0)


def unshareable() -> set[str]:
    """The threads, which a copy would lack, and the open files, whose position a copy would move."""
    _stop_solver_threads()
    found = set()
    for thread in os.listdir("/proc/self/task"):
        with contextlib.suppress(OSError):
            if not Path(f"/proc/self/task/{thread}/comm").read_text().startswith(_HARMLESS_THREAD):
                found.add(f"thread {thread}")
    for descriptor in os.listdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            target = os.readlink(f"/proc/self/fd/{descriptor}")
            if target not in (os.devnull, "/dev/urandom"):
                found.add(f"file {descriptor}: {target}")
    return found


def _serve(connection: Any, answer: Callable[[Any], Any]) -> NoReturn:
    # Searching the inherited objects for garbage would make the system copy their memory, and add two fifths
    # to a study of short runs.
    gc.freeze()
    disown_exit_handlers()
    while True:
        try:
            question = connection.recv()
        except (EOFError, OSError):
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(SECONDS_TO_LEAVE)
            leave()
        connection.send(answer(question))


def _die_like(status: int) -> NoReturn:
    code = os.waitstatus_to_exitcode(status)
    if code < 0:
        with contextlib.suppress(OSError):
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)


def _stop_solver_threads() -> None:
    """HiGHS in a copy would wait for ever for threads that were not copied. It starts them again."""
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)
