"""Keeps what a user's code does to its process away from later runs.

A process that has run a user's code serves that *tenant* alone: one env and one agent, or one of them. Where
`fork` is safe, the worker itself never runs such code. It forks a host, which loads the tenant once and forks
again for each run. Elsewhere the pool gives each tenant's code workers of its own.
"""

import contextlib
import contextvars
import importlib
import itertools
import os
import sys
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from drbandit.compiled.activity import Overload, record_overloads
from drbandit.harness.provenance.hashes import NUMERICAL_PACKAGES
from drbandit.harness.request.messages import SPENT, Job, Record, Tenant
from drbandit.harness.run.job_handlers import Workbench
from drbandit.harness.workers.forked_copy import ForkedCopy, flush_files, unshareable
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
        for overload in self.overloads:
            overload.prepare()


class _Answer(NamedTuple):
    record: Record
    warm_up: _WarmUp
    # Whether the host itself has run the job, or has failed to load its code.
    is_host_spent: bool = False


class ForkingWorker:
    """Plays built-ins itself, and hands the other jobs to a host."""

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
            self._host = self._new_host(job, tenant)
            self._tenant = tenant
        answer = self._host.ask(job)
        built_in = [overload for overload in answer.warm_up.overloads if overload.is_built_in]
        self._warm_ups.append(answer.warm_up._replace(overloads=built_in))
        if answer.is_host_spent:
            self._close_host()
        return answer.record

    def _new_host(self, job: Job, tenant: Tenant) -> ForkedCopy:
        if tenant.env is None:
            # Then every host inherits the problem. If this fails, the host says why.
            with contextlib.suppress(Exception):
                self._bench.build_env_of(job)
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

    def do(self, job: Job) -> _Answer:
        self._line.take_over()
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
        # Reading each name would make the system copy the memory that holds it.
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
        self._overloads = record_overloads()

    def do(self, job: Job) -> Record:
        tenant = self._bench.context.tenant_of(job)
        if tenant is None:
            return self._line.settled(self._bench.do(job))
        if tenant.env is None:
            # The libraries that read a problem file are not the tenant's.
            with contextlib.suppress(Exception):
                self._bench.build_env_of(job)
        libraries = _libraries() | _REUSABLE_LIBRARIES
        environment = dict(os.environ)
        failure = self._bench.load(job)
        with warnings.catch_warnings():
            record = self._line.settled(failure or contextvars.copy_context().run(self._bench.do, job))
        if failure or _libraries() - libraries or os.environ != environment:
            flush_files()
            self._line.tell(SPENT, None)
        elif tenant.agent is not None and all(overload.is_built_in for overload in self._overloads):
            # Running its file again resets its globals. With Numba functions that would compile them again.
            self._bench.agents[tenant.agent].unload()
        return record


def _library(module: str) -> str:
    return module.partition(".")[0]


def _libraries() -> set[str]:
    """The packages that are loaded. A name with an underscore is some package's compiled part."""
    return {_library(name) for name in list(sys.modules) if not name.startswith("_")}
