"""A worker process: it takes pickled jobs on its standard input and answers on its standard output."""

import os
import pickle
import warnings
from typing import IO, Any

from drbandit.compiled.activity import around_compiler, on_compile, start_compiler
from drbandit.harness.plugins.load_code import plugin_imports
from drbandit.harness.provenance.user_files import is_installed
from drbandit.harness.request.messages import COMPILING, DONE, WARNING
from drbandit.harness.run.job_handlers import Workbench
from drbandit.harness.workers.isolation import DedicatedWorker, ForkingWorker
from drbandit.harness.workers.line import Line


def main() -> None:
    incoming, outgoing = _take_standard_streams()
    # The study is still loading its own libraries.
    start_compiler()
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
            line.tell(DONE, worker.do(job))


def _take_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes for ourselves: what a plug-in prints goes to the terminal's standard error."""
    incoming = os.fdopen(os.dup(0), "rb")
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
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
