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
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

from drbandit.harness.request.messages import (
    CLOCK,
    DONE,
    FAILED,
    ROUND,
    SPENT,
    TICK,
    WARNING,
    Context,
    InspectAgent,
    Job,
    Listener,
    Record,
)
from drbandit.harness.workers.leaving import SECONDS_TO_LEAVE
from drbandit.harness.workers.process_tree import ProcessTree

# A new interpreter, so that the caller's script is never imported again and needs no __main__ guard.
_START = """import json, sys
sys.path[:] = json.loads(sys.argv.pop())
from drbandit.harness.workers.process_tree import join_tree
join_tree()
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
# Without `fork`, this many idle workers are kept beyond the pool's size, for tenants that may come again.
_SPARE_WORKERS = 2
_started_early: list[Any] = []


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


def can_fork() -> bool:
    """macOS has `fork` too, but its system libraries may crash in the copy."""
    return sys.platform == "linux" and os.path.isdir("/proc/self") and not os.environ.get("DRBANDIT_NO_FORK")


def start_first_worker() -> None:
    """Let a worker load its libraries while this process loads its own. The next pool takes it over."""
    tree = _new_process()
    _started_early.append(tree)
    atexit.register(tree.kill)


def _new_process() -> Any:
    path = json.dumps([os.path.abspath(folder) for folder in sys.path])
    # GNU OpenMP, which Numba would choose for `parallel=True`, ends any copy that is forked after its start.
    layer = {"NUMBA_THREADING_LAYER": "forksafe"} if can_fork() else {}
    return ProcessTree([sys.executable, "-P", "-c", _START, path], os.environ | _ENVIRONMENT | layer)


class _Worker:
    def __init__(self, greeting: list[Any], news: "queue.SimpleQueue[Any]") -> None:
        self._tree = _started_early.pop() if _started_early else _new_process()
        self.job: Job | None = None
        # Whose code the process itself has run, if anyone's.
        self.serves: Hashable = None
        self.is_spent = False
        self.round = 0
        # When the run's clock would have read zero; None while it is stopped.
        self.clock_zero: float | None = None
        # A full pipe would hold up the study while the process starts, so a thread does the writing.
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for message in greeting:
            self._outbox.put(message)
        threading.Thread(target=self._feed, daemon=True).start()
        threading.Thread(target=self._relay, args=(news,), daemon=True).start()

    @property
    def is_dead(self) -> bool:
        return self._tree.process.poll() is not None

    def start(self, job: Job) -> None:
        self.job = job
        self.round = 0
        self.clock_zero = time.monotonic() + _IMPORT_SECONDS if isinstance(job, InspectAgent) else None
        self._outbox.put(job)

    def kill(self) -> int:
        if self.is_spent:
            # It is closing a plug-in's pools, whose semaphores would outlive a kill.
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._tree.process.wait(SECONDS_TO_LEAVE)
        code = self._tree.kill()
        self._outbox.put(None)
        return code

    def _feed(self) -> None:
        # If the process has died, `_relay` says so.
        with contextlib.suppress(OSError), self._tree.process.stdin as pipe:
            for message in iter(self._outbox.get, None):
                pipe.write(pickle.dumps(message))
                pipe.flush()

    def _relay(self, news: "queue.SimpleQueue[Any]") -> None:
        with (
            contextlib.suppress(EOFError, OSError, pickle.UnpicklingError),
            self._tree.process.stdout as pipe,
        ):
            while True:
                news.put((self, *pickle.load(pipe)))
        news.put((self, _DIED, None))


class LocalPool:
    """Up to `size` busy workers, started when there is work for them and replaced when they die.

    `ahead` of them start with the first job, to load their libraries while it runs. With none ahead, one
    worker has the first few seconds to itself.
    """

    def __init__(self, context: Context, size: int, ahead: int = 0) -> None:
        self._context = context
        self._size = size
        self._ahead = min(ahead, size)
        self._forks = can_fork()
        self._greeting = [pickle.dumps(context), self._forks]
        self._alone_until = 0.0 if ahead else time.monotonic() + _SECONDS_ALONE
        self._workers: list[_Worker] = []
        self._warned: set[str] = set()
        self._news: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run(self, jobs: Iterable[Job], listen: Listener) -> Iterator[tuple[Any, Record]]:
        waiting = deque(self._with_fewest_starts(list(jobs)))
        while waiting and len(self._workers) < self._ahead:
            self._workers.append(_Worker(self._greeting, self._news))
        self._hand_out(waiting)
        while any(worker.job is not None for worker in self._workers):
            ended = [*self._hear(listen), *self._stop_overdue()]
            # Workers get their next job before the study stores their last.
            self._hand_out(waiting)
            yield from ended

    def close(self) -> None:
        while self._workers:
            self._workers.pop().kill()

    def _with_fewest_starts(self, jobs: list[Job]) -> list[Job]:
        """With more codes than workers to keep them, coming back to one would start its process again."""
        places = {code: place for place, code in enumerate(dict.fromkeys(map(self._code_of, jobs)))}
        if len(places) <= self._size + _SPARE_WORKERS:
            return jobs
        return sorted(jobs, key=lambda job: places[self._code_of(job)])

    def _hand_out(self, waiting: deque[Job]) -> None:
        for worker in self._idle():
            if worker.is_spent or worker.is_dead:
                self._discard(worker)
        most_busy = self._size if time.monotonic() > self._alone_until else 1
        while waiting and len(self._workers) - len(self._idle()) < most_busy:
            job = waiting.popleft()
            self._worker_for(job).start(job)

    def _idle(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.job is None]

    def _worker_for(self, job: Job) -> _Worker:
        """One that serves the job's code, or else one that has run no user's code, or else a new one."""
        code = self._code_of(job)
        idle = self._idle()
        fitting = [worker for served in (code, None) for worker in idle if worker.serves == served]
        if fitting:
            worker = fitting[0]
        else:
            if len(self._workers) >= self._size + _SPARE_WORKERS:
                self._discard(idle[0])
            worker = _Worker(self._greeting, self._news)
            self._workers.append(worker)
        worker.serves = code
        return worker

    def _code_of(self, job: Job) -> Hashable:
        """The user's code that a worker would run in its own process."""
        tenant = None if self._forks else self._context.tenant_of(job)
        return None if tenant is None else self._context.code_of(tenant)

    def _hear(self, listen: Listener) -> Iterator[tuple[Any, Record]]:
        try:
            worker, kind, value = self._news.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            for worker in self._workers:
                if worker.is_dead:
                    # Its children may still hold its pipe open.
                    worker.kill()
            listen(None, TICK, None)
            return
        job = worker.job
        if worker not in self._workers or job is None:
            return
        if kind == DONE:
            worker.job = None
            worker.clock_zero = None
            yield job, value
        elif kind == _DIED:
            yield job, _failure(f"its process died ({_cause_of_death(self._discard(worker))})", worker)
        elif kind == WARNING:
            if value not in self._warned:
                self._warned.add(value)
                print(value, file=sys.stderr)
        elif kind == SPENT:
            worker.is_spent = True
        elif kind == CLOCK:
            worker.clock_zero = None if value is None else time.monotonic() - value
        else:
            if kind == ROUND:
                worker.round = value
            listen(job, kind, value)

    def _stop_overdue(self) -> Iterator[tuple[Any, Record]]:
        limit = self._context.time_limit
        if limit is None or not self._news.empty():
            return
        for worker in list(self._workers):
            if worker.clock_zero is not None and time.monotonic() > worker.clock_zero + limit:
                self._discard(worker)
                record = _failure(f"it passed the time limit of {limit:g} s", worker)
                yield worker.job, record | {"overdue": True}

    def _discard(self, worker: _Worker) -> int:
        self._workers.remove(worker)
        return worker.kill()


def _failure(reason: str, worker: _Worker) -> Record:
    return {"status": FAILED, "reason": reason + (f" after round {worker.round}" if worker.round else "")}


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"exit code {code}"
    cause = f"signal {-code}: {signal.strsignal(-code)}"
    return f"{cause}, perhaps for lack of memory" if -code == signal.SIGKILL else cause
