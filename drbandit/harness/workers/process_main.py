"""A worker process: it takes pickled jobs on its standard input and answers on its standard output."""

import os
import pickle
import sys
import warnings
from typing import IO, Any

from drbandit.compiled.activity import around_compiler, on_compile, start_compiler
from drbandit.compiled.shelf import start_shelving
from drbandit.harness.plugins.load_code import plugin_imports
from drbandit.harness.plugins.pickling import let_pools_take_any_code
from drbandit.harness.provenance.user_files import is_installed
from drbandit.harness.request.messages import COMPILING, DONE, SPENT, WARNING
from drbandit.harness.run.job_handlers import Workbench
from drbandit.harness.workers.isolation import DedicatedWorker, ForkingWorker
from drbandit.harness.workers.leaving import leave
from drbandit.harness.workers.line import Line


def main() -> None:
    incoming, outgoing = _take_standard_streams()
    # The study is still loading its own libraries.
    start_compiler()
    start_shelving()
    let_pools_take_any_code()
    line = Line(outgoing)
    around_compiler(line.compiler_entered, line.compiler_left)
    on_compile(lambda: line.tell(COMPILING, None))
    warnings.showwarning = lambda *warning: line.tell(WARNING, _warning_text(*warning))
    context = pickle.loads(_receive(incoming))
    forks = _receive(incoming)
    bench = Workbench(context, line.tell)
    worker = ForkingWorker(bench, line) if forks else DedicatedWorker(bench, line)
    with plugin_imports():
        while True:
            job = _receive(incoming)
            os.chdir(context.mirror + context.folder)
            record = worker.do(job)
            if worker.is_spent:
                line.tell(SPENT, None)
            line.tell(DONE, record)
            if worker.is_spent:
                leave()


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes for ourselves: what a plug-in prints goes to the terminal's standard error."""
    incoming = os.fdopen(os.dup(0), "rb")
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Unlike standard output, it can write any letter in any encoding.
    sys.stdout = sys.stderr
    return incoming, outgoing


def _warning_text(message: Warning | str, category: type, file: str, line: int, *_: Any) -> str:
    place = "" if is_installed(file) else f" ({file}, line {line})"
    # The study's terminal may have any encoding.
    return f"{category.__name__}: {message}{place}".encode("ascii", "backslashreplace").decode()


def _receive(incoming: IO[bytes]) -> Any:
    try:
        return pickle.load(incoming)
    except (EOFError, OSError, pickle.UnpicklingError):
        # The study has ended.
        os._exit(0)
