"""A worker process: it takes pickled jobs on its standard input and answers on its standard output."""

import contextlib
import ctypes
import gc
import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import IO, Any

from drbandit.harness.request.messages import CLOCK, COMPILING, DONE

_PR_SET_PDEATHSIG = 1


class _Line:
    """The way back to the study. It keeps the run's clock, which stops while Numba compiles."""

    def __init__(self, outgoing: IO[bytes]) -> None:
        self._outgoing, self._lock = outgoing, threading.Lock()
        self._pid = os.getpid()
        # The number of the job in hand, which every message carries.
        self.ticket = 0
        self._timed, self._depth = False, 0
        self._seconds, self._since = 0.0, 0.0

    def tell(self, kind: str, value: Any) -> None:
        if kind == CLOCK:
            self._timed = value
            self._set_clock(value)
        else:
            self._send(kind, value)

    def finish(self, record: dict[str, Any]) -> None:
        if self._is_forked():
            # A plug-in's child has carried on to the end of the job, or has ended inside it.
            sys.stderr.flush()
            os._exit(record.get("exit_code", 0))
        record.pop("exit_code", None)
        if self._timed:
            record["seconds"] = self._seconds + time.perf_counter() - self._since
        self._timed, self._seconds = False, 0.0
        self._send(DONE, record)

    def compiler_entered(self, _: Any) -> None:
        self._depth += 1
        if self._timed and self._depth == 1:
            self._set_clock(False)

    def compiler_left(self, _: Any) -> None:
        self._depth -= 1
        if self._timed and self._depth == 0:
            self._set_clock(True)

    def _set_clock(self, running: bool) -> None:
        if running:
            self._since = time.perf_counter()
        else:
            self._seconds += time.perf_counter() - self._since
        self._send(CLOCK, self._seconds if running else None)

    def _is_forked(self) -> bool:
        return os.getpid() != self._pid

    def _send(self, kind: str, value: Any) -> None:
        if self._is_forked():
            return
        with self._lock:
            self._outgoing.write(pickle.dumps((self.ticket, kind, value)))
            self._outgoing.flush()


def main() -> None:
    incoming, outgoing = _take_standard_streams()
    if sys.platform == "linux":
        # The thread below cannot end a process whose compiled code never lets go of the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, messages), daemon=True).start()

    from numba.core import event

    from drbandit.compiled import on_compile
    from drbandit.harness.plugins.load_code import plugin_imports
    from drbandit.harness.run.job_handlers import Workbench

    # The collector was off while the libraries loaded, and need never look at them.
    gc.freeze()
    gc.enable()
    line = _Line(outgoing)

    class Pause(event.Listener):
        on_start, on_end = staticmethod(line.compiler_entered), staticmethod(line.compiler_left)

    event.register("numba:compiler_lock", Pause())
    on_compile(lambda: line.tell(COMPILING, None))
    context = pickle.loads(messages.get())
    bench = Workbench(context, line.tell)
    with plugin_imports():
        while True:
            line.ticket, job = messages.get()
            os.chdir(context.mirror + context.folder)
            record = bench.do(job)
            sys.stdout.flush()
            line.finish(record)


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes for ourselves: what a plug-in prints goes to the terminal's standard error."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return incoming, outgoing


def _listen(incoming: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """The pipe closes when the study ends, however it ends."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(incoming))
    os._exit(0)
