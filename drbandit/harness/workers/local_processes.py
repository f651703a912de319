"""Worker processes on this machine. Each can be killed alone, which `concurrent.futures` does not allow."""

import atexit
import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from drbandit.harness.request.messages import (
    CLOCK,
    DONE,
    FAILED,
    ROUND,
    TICK,
    Context,
    InspectAgent,
    Job,
    Listener,
    Record,
)

# A new interpreter, so that the caller's script is never imported again and needs no __main__ guard.
_START = """import gc, json, sys
gc.disable()
sys.path[:] = json.loads(sys.argv.pop())
from drbandit.harness.workers.process_main import main
main()"""
_IN_WORKER = "DRBANDIT_WORKER"
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
_ENVIRONMENT = {f"{library}_NUM_THREADS": "1" for library in _THREAD_COUNTS} | {
    "VECLIB_MAXIMUM_THREADS": "1",
    # The order of a set of strings must not differ between workers.
    "PYTHONHASHSEED": "0",
    _IN_WORKER: "1",
}
_TICK_SECONDS = 0.1
# What importing an agent may take on top of the time limit.
_IMPORT_SECONDS = 60
_DIED = "died"
# Starting a worker takes about half of this, so a study that ends sooner is better off with one.
_SECONDS_ALONE = 2.5
_started_early: "list[subprocess.Popen[bytes]]" = []


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as file:
        quota, period = map(int, file.read().split())
        cores = min(cores, -(-quota // period))
    return cores


def refuse_in_worker() -> None:
    """A plug-in that starts a study of itself when imported would otherwise start workers without end."""
    if os.environ.get(_IN_WORKER):
        raise ValueError(
            'this file starts a study when a worker imports it; put that under `if __name__ == "__main__":`'
        )


def start_first_worker() -> None:
    """Let a worker load its libraries while this process loads its own. The next pool takes it over."""
    _started_early.append(process := _new_process())
    atexit.register(process.kill)


def _new_process() -> "subprocess.Popen[bytes]":
    path = json.dumps([os.path.abspath(folder) for folder in sys.path])
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ENVIRONMENT,
        # Ctrl-C is for the study to handle, and killing the group also ends a plug-in's own children.
        start_new_session=True,
    )


class _Worker:
    def __init__(self, context: bytes, news: "queue.SimpleQueue[Any]") -> None:
        self.process = _started_early.pop() if _started_early else _new_process()
        self.job: Job | None = None
        # Counts its jobs. A message that carries another number is not about the job in hand.
        self.ticket = 0
        self.round = 0
        # When the run's clock would have read zero; None while it is stopped.
        self.clock_zero: float | None = None
        threading.Thread(target=self._relay, args=(news,), daemon=True).start()
        self._send(context)

    def start(self, job: Job) -> None:
        self.job, self.round, self.ticket = job, 0, self.ticket + 1
        self.clock_zero = time.monotonic() + _IMPORT_SECONDS if isinstance(job, InspectAgent) else None
        self._send((self.ticket, job))

    def kill(self) -> int:
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)
        with contextlib.suppress(OSError):
            self.process.stdin.close()  # type: ignore[union-attr]
        return self.process.wait()

    def _send(self, message: Any) -> None:
        pipe: Any = self.process.stdin
        # If the process has died, `_relay` says so.
        with contextlib.suppress(OSError):
            pipe.write(pickle.dumps(message))
            pipe.flush()

    def _relay(self, news: "queue.SimpleQueue[Any]") -> None:
        pipe: Any = self.process.stdout
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                news.put((self, *pickle.load(pipe)))
        news.put((self, None, _DIED, None))


class LocalPool:
    """Up to `size` workers, started when there is work for them and replaced when they die.

    `ahead` of them start with the first job, to load their libraries while it runs. With none ahead, one
    worker has the first few seconds to itself.
    """

    def __init__(self, context: Context, size: int, ahead: int = 0) -> None:
        self._ahead = min(ahead, size)
        self._context, self._time_limit, self._size = pickle.dumps(context), context.time_limit, size
        self._alone_until = 0.0 if ahead else time.monotonic() + _SECONDS_ALONE
        self._workers: list[_Worker] = []
        self._news: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run(self, jobs: Iterable[Job], listen: Listener) -> Iterator[tuple[Any, Record]]:
        waiting = deque(jobs)
        while waiting and len(self._workers) < self._ahead:
            self._workers.append(_Worker(self._context, self._news))
        self._hand_out(waiting)
        while any(worker.job is not None for worker in self._workers):
            ended = [*self._hear(listen), *self._stop_overdue()]
            # Workers get their next job before the study stores their last.
            self._hand_out(waiting)
            yield from ended

    def close(self) -> None:
        while self._workers:
            self._workers.pop().kill()

    def _hand_out(self, waiting: deque[Job]) -> None:
        for worker in [worker for worker in self._workers if worker.job is None]:
            if worker.process.poll() is not None:
                self._discard(worker)
            elif waiting:
                worker.start(waiting.popleft())
        while waiting and len(self._workers) < (self._size if time.monotonic() > self._alone_until else 1):
            self._workers.append(worker := _Worker(self._context, self._news))
            worker.start(waiting.popleft())

    def _hear(self, listen: Listener) -> Iterator[tuple[Any, Record]]:
        try:
            worker, ticket, kind, value = self._news.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            for worker in self._workers:
                if worker.process.poll() is not None:
                    # Its children may still hold its pipe open.
                    worker.kill()
            listen(None, TICK, None)
            return
        if worker not in self._workers or (job := worker.job) is None or ticket not in (worker.ticket, None):
            return
        if kind == DONE:
            worker.job = worker.clock_zero = None
            yield job, value
        elif kind == _DIED:
            yield job, _failure(f"its process died ({_cause_of_death(self._discard(worker))})", worker)
        elif kind == CLOCK:
            worker.clock_zero = None if value is None else time.monotonic() - value
        else:
            worker.round = value if kind == ROUND else worker.round
            listen(job, kind, value)

    def _stop_overdue(self) -> Iterator[tuple[Any, Record]]:
        if self._time_limit is None or not self._news.empty():
            return
        for worker in list(self._workers):
            if worker.clock_zero is not None and time.monotonic() > worker.clock_zero + self._time_limit:
                self._discard(worker)
                record = _failure(f"it passed the time limit of {self._time_limit:g} s", worker)
                yield worker.job, record | {"overdue": True}

    def _discard(self, worker: _Worker) -> int:
        self._workers.remove(worker)
        return worker.kill()


def _failure(reason: str, worker: _Worker) -> Record:
    return {"status": FAILED, "reason": reason + (f" after round {worker.round}" if worker.round else "")}


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"exit code {code}"
    return f"signal {-code}: {signal.strsignal(-code)}" + (
        ", perhaps for lack of memory" if code == -9 else ""
    )
