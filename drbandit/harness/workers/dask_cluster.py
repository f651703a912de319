"""Jobs on Dask distributed.

A Dask task hands its job to a worker process of ours, because a Dask thread cannot be killed at a time limit
and shares the global random streams with its neighbours. The numbers therefore equal local ones.
"""

import os
import pickle
import tempfile
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from drbandit.harness.provenance.hashes import NUMERICAL_PACKAGES, versions_of
from drbandit.harness.request.messages import FAILED, TICK, Context, Job, Listener, Record
from drbandit.harness.workers.file_shipping import pack, unpack
from drbandit.harness.workers.local_processes import LocalPool

try:
    import distributed
except ImportError:
    raise ValueError("a scheduler needs Dask: install drbandit with its extra [dask]") from None

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 20
_POLL_SECONDS = 0.01
_TASKS_PER_THREAD = 4
_SPARE_TASKS = 64
# The key under which a worker adds its packages to a record. They are not stored.
_VERSIONS = "versions"
_RESUME = "finished runs are stored, and the same command goes on from there"


class ClusterPool:
    """Connects when there is first something to do, and closes only a client that it opened."""

    def __init__(self, context: Context, scheduler: Any, say: Callable[..., None]) -> None:
        self._context = context
        self._scheduler = scheduler
        self._say = say
        self._study = f"drbandit-{uuid.uuid4().hex}"
        self._client: Any = None
        self._parcel: Any = None
        self._jobs: dict[Any, Job] = {}
        self._submitted = 0
        self._threads = 0
        self._counted = 0.0

    def run(self, jobs: Iterable[Job], listen: Listener) -> Iterator[tuple[Any, Record]]:
        waiting = deque(jobs)
        if not waiting:
            return
        self._connect()
        ended = distributed.as_completed(with_results=True, raise_errors=False, loop=self._client.loop)
        while waiting or self._jobs:
            # A short queue keeps the scheduler's memory flat, and the jobs in their order.
            room = _SPARE_TASKS + _TASKS_PER_THREAD * self._count_threads() - len(self._jobs)
            ended.update([self._submit(waiting.popleft()) for _ in range(min(room, len(waiting)))])
            if not (batch := ended.next_batch(block=False)):
                listen(None, TICK, None)
                time.sleep(_POLL_SECONDS)
            for future, result in batch:
                record = _record_of(future, result)
                self._compare(record.pop(_VERSIONS, {}))
                yield self._jobs.pop(future), record

    def close(self) -> None:
        # Dask cancels a task once nobody holds its future.
        for future in [*self._jobs, self._parcel] if self._parcel else ():
            future.release()
        if self._client not in (None, self._scheduler):
            self._client.close(timeout=1)

    def _compare(self, theirs: dict[str, str]) -> None:
        for package, version in theirs.items():
            ours = versions_of([package]).get(package)
            if version != ours:
                self._say(
                    f"A Dask worker has {package} {version}, and this machine {ours}. Its numbers may differ "
                    "from local ones, and the results name this machine's version.",
                    urgent=True,
                )

    def _connect(self) -> None:
        if self._client is not None:
            return
        parcel = pack(self._context)
        self._client = _client_of(self._scheduler)
        # A task, unlike scattered data, survives the death of the workers that hold its result.
        self._parcel = self._client.submit(bytes, parcel, key=f"{self._study}-parcel")

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError(f"lost the Dask scheduler; {_RESUME}")
        if time.monotonic() > self._counted + 1:
            self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
            if not self._threads:
                self._say("The scheduler has no workers yet; waiting for them.")
        return self._threads

    def _submit(self, job: Job) -> Any:
        self._submitted += 1
        key = f"{self._study}-{self._submitted}"
        arguments = (key, self._study, self._parcel, pickle.dumps(job))
        future = self._client.submit(_carry_out, *arguments, key=f"job-{key}", priority=-self._submitted)
        self._jobs[future] = job
        return future


def _client_of(scheduler: Any) -> Any:
    if not isinstance(scheduler, str):
        return scheduler
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None


def _record_of(future: Any, result: Any) -> Record:
    if isinstance(result, dict):
        return result
    if future.status != "error":
        raise ConnectionError(f"the Dask scheduler dropped the study; {_RESUME}")
    error = result[1]
    if isinstance(error, distributed.KilledWorker):
        return {"status": FAILED, "reason": "each Dask worker that took it died"}
    raise ValueError(f"on a Dask worker: {type(error).__name__}: {error}")


class _Outpost:
    """A worker process of ours on a Dask worker, with the study's files. It closes when left idle."""

    idle: "list[_Outpost]" = []  # noqa: RUF012
    lock = threading.Lock()

    def __init__(self, study: str, parcel: bytes, folder: str) -> None:
        self.study = study
        self._files = tempfile.TemporaryDirectory(prefix="drbandit-", dir=folder, ignore_cleanup_errors=True)
        context = unpack(parcel, os.path.realpath(self._files.name))
        self.pool = LocalPool(context, 1)
        imported = [package for entry in (*context.envs, *context.agents) for package in entry.packages]
        self.versions = versions_of([*NUMERICAL_PACKAGES, *imported])
        self._timer: threading.Timer | None = None

    @classmethod
    def take(cls, study: str) -> "_Outpost | None":
        with cls.lock:
            outpost = next((outpost for outpost in cls.idle if outpost.study == study), None)
            if outpost and outpost._timer:
                cls.idle.remove(outpost)
                outpost._timer.cancel()
            return outpost

    def rest(self) -> None:
        with self.lock:
            self.idle.append(self)
            self._timer = threading.Timer(_IDLE_SECONDS, self._expire)
            self._timer.daemon = True
            self._timer.start()

    def close(self) -> None:
        self.pool.close()
        self._files.cleanup()

    def _expire(self) -> None:
        with self.lock:
            if self not in self.idle:
                return
            self.idle.remove(self)
        self.close()


def _carry_out(key: str, study: str, parcel: bytes, job: bytes) -> Record:
    worker = distributed.get_worker()

    def stop_if_unwanted(*_: Any) -> None:
        task = worker.state.tasks.get(f"job-{key}")
        if task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise distributed.Reschedule

    outpost = _Outpost.take(study) or _Outpost(study, parcel, worker.local_directory)
    try:
        ((_, record),) = outpost.pool.run([pickle.loads(job)], stop_if_unwanted)
    except BaseException:
        outpost.close()
        raise
    outpost.rest()
    return record | {_VERSIONS: outpost.versions}
