"""Keeps what a user's code does to its process away from later runs.

A process that has run a user's code serves that *tenant* alone: one env and one agent, or one of them. Where
`fork` is safe, the worker itself never runs such code. It forks a host, which loads the tenant once and forks
again for each run. Elsewhere the pool gives each tenant's code workers of its own, which run its files again
for each run.
"""

import contextlib
import contextvars
import importlib
import itertools
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from drbandit.compiled.activity import Overload, record_overloads
from drbandit.compiled.shelf import for_the_shelf_alone
from drbandit.compiled.struct import code_address
from drbandit.harness.provenance.hashes import NUMERICAL_PACKAGES
from drbandit.harness.request.messages import Job, Record, Tenant
from drbandit.harness.run.job_handlers import Workbench
from drbandit.harness.workers.forked_copy import ForkedCopy, unshareable
from drbandit.harness.workers.line import Line

# Importing one of their modules changes no later number.
_OWN_LIBRARIES = frozenset({"drbandit", *NUMERICAL_PACKAGES})
# What drbandit's dependencies import in turn.
_INDIRECT_LIBRARIES = frozenset(
    """charset_normalizer cloudpickle cycler dateutil fontTools kiwisolver llvmlite mpl_toolkits packaging PIL
    pyarrow pyparsing pytz six tzdata""".split()  # noqa: SIM905
)
# These keep their settings, such as `np.seterr`, in context variables, or have none that reach a number.
_REUSABLE_LIBRARIES = frozenset(
    {*_OWN_LIBRARIES, *sys.stdlib_module_names, "pandas", "matplotlib", "tqdm", *_INDIRECT_LIBRARIES}
)


class _WarmUp(NamedTuple):
    """What a copy had to load or compile. Its parent does the same, so that the next copy need not."""

    modules: Iterable[str] = ()
    overloads: Iterable[Overload] = ()

    def repeat(self) -> None:
        for module in self.modules:
            with contextlib.suppress(Exception):
                importlib.import_module(module)
        with for_the_shelf_alone():
            for overload in self.overloads:
                overload.prepare()


class _Answer(NamedTuple):
    record: Record
    warm_up: _WarmUp
    # Whether the host itself has run the job, or has failed to load its code.
    is_host_spent: bool = False


class ForkingWorker:
    """Plays built-ins itself, and hands the other jobs to a host."""

    is_spent = False

    def __init__(self, bench: Workbench, line: Line) -> None:
        self._bench = bench
        self._line = line
        self._overloads = record_overloads()
        self._tenant: Tenant | None = None
        self._host: ForkedCopy | None = None
        self._warm_ups: list[_WarmUp] = []

    def do(self, job: Job) -> Record:
        tenant = self._bench.context.tenant_of(job)
        if tenant is None:
            return self._line.settled(self._bench.do(job))
        if tenant != self._tenant:
            self._close_host()
        if self._host is None:
            self._host = self._new_host(job)
            self._tenant = tenant
        answer = self._host.ask(job)
        built_in = [overload for overload in answer.warm_up.overloads if overload.is_built_in]
        self._warm_ups.append(answer.warm_up._replace(overloads=built_in))
        if answer.is_host_spent:
            self._close_host()
        return answer.record

    def _new_host(self, job: Job) -> ForkedCopy:
        # Then every host inherits the problem.
        self._bench.build_built_in_env_of(job)
        while self._warm_ups:
            self._warm_ups.pop().repeat()
        return ForkedCopy(_Host(self._bench, self._line, self._overloads).do)

    def _close_host(self) -> None:
        if self._host is not None:
            self._host.close()
            self._host = None


class _Host:
    def __init__(self, bench: Workbench, line: Line, overloads: list[Overload]) -> None:
        self._bench = bench
        self._line = line
        self._overloads = overloads
        self._inherited: set[str] | None = None
        self._warm_up = _WarmUp()
        self._untouched = contextvars.copy_context()
        self._warning_filters = list(warnings.filters)

    def do(self, job: Job) -> _Answer:
        self._line.take_over()
        # A built-in problem must be built as it is before any agent has changed NumPy's settings.
        with warnings.catch_warnings():
            warnings.filters[:] = self._warning_filters  # type: ignore[index]
            self._untouched.run(self._bench.build_built_in_env_of, job)
        if self._inherited is None:
            self._inherited = unshareable()
        self._overloads.clear()
        if failure := self._bench.load(job):
            return _Answer(self._line.settled(failure), _WarmUp(), is_host_spent=True)
        if unshareable() - self._inherited:
            # Loading opened a file or started a thread, as a GPU's driver does. Each run then loads anew.
            return self._run(job)._replace(is_host_spent=True)
        self._warm_up.repeat()
        with contextlib.closing(ForkedCopy(self._run)) as copy:
            answer = copy.ask(job)
        self._warm_up = answer.warm_up
        return answer

    def _run(self, job: Job) -> _Answer:
        self._line.take_over()
        # Only the new names are read, since reading one makes the system copy the memory that holds it.
        known = len(sys.modules)
        record = self._line.settled(self._bench.do(job))
        added = list(itertools.islice(reversed(sys.modules), max(len(sys.modules) - known, 0)))
        modules = [name for name in added if _library(name) in _OWN_LIBRARIES]
        return _Answer(record, _WarmUp(modules, self._overloads))


class DedicatedWorker:
    """Without `fork`. A new process takes seconds, so it serves its tenant until a run may have marked it."""

    def __init__(self, bench: Workbench, line: Line) -> None:
        self._bench = bench
        self._line = line
        self.is_spent = False

    def do(self, job: Job) -> Record:
        if self._bench.context.tenant_of(job) is None:
            return self._line.settled(self._bench.do(job))
        # The libraries that read a problem file are not the tenant's.
        self._bench.build_built_in_env_of(job)
        before = _lasting_state()
        with warnings.catch_warnings():
            record = contextvars.copy_context().run(self._load_and_do, job)
        # Running the files again resets their globals.
        self._bench.unload_own_code()
        code_address.cache_clear()
        multiprocessing.set_start_method(None, force=True)
        if _lasting_state() != before:
            self.is_spent = True
        return self._line.settled(record)

    def _load_and_do(self, job: Job) -> Record:
        if failure := self._bench.load(job):
            self.is_spent = True
            return failure
        return self._bench.do(job)


def _lasting_state() -> tuple[object, ...]:
    """What a run can change for good in its process."""
    # A progress bar's thread only redraws it.
    threads = [thread for thread in threading.enumerate() if _library(type(thread).__module__) != "tqdm"]
    return _libraries() - _REUSABLE_LIBRARIES, dict(os.environ), threads


def _library(module: str) -> str:
    return module.partition(".")[0]


def _libraries() -> set[str]:
    """The packages that are loaded. A name with an underscore is some package's compiled part."""
    return {_library(name) for name in list(sys.modules) if not name.startswith("_")}
