"""What a user waits for before anything runs, in new processes and by the wall clock."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.table import Timing, best_of, elapsed, overhead, require_same, timed

_USE_POLYTOPE = "import drbandit; drbandit.Polytope([[1, 2]], [1]).region()"
_LIBRARIES = "import numba, gymnasium, pandas, seaborn, scipy.sparse"
_AGENT = """
class MyAgent:
    def __init__(self, task, rng):
        self.set, self.x = task.action_set, task.action_set.center

    def act(self):
        return self.x

    def observe(self, feedback):
        if feedback.gradient is not None:
            self.x = self.set.project(self.x + {step} * feedback.gradient)
"""


def help_time() -> Iterator[str]:
    """drbandit regret --help."""
    (timing,) = best_of(5, partial(_python, "-m", "drbandit", "regret", "--help"))
    yield elapsed("drbandit regret --help", timing.seconds, 1)


def rerun_time() -> Iterator[str]:
    """Edit a plain Python agent and run a small study again, against importing the libraries."""
    with tempfile.TemporaryDirectory() as folder:
        agent = Path(folder, "my.py")
        steps = itertools.count(100)
        study = ["-m", "drbandit", "regret", "--horizons", "1e3,1e4", "--out", str(Path(folder, "results"))]
        study += ["--agent", str(agent), "--agent", "etc", "--agent", "fkm"]

        def edit_and_run(*flags: str) -> Timing:
            agent.write_text(_AGENT.format(step=next(steps) / 1000))
            return _python(*study, *flags)

        sides = edit_and_run, partial(edit_and_run, "--no-report"), partial(_python, "-c", _LIBRARIES)
        # The first turn compiles, and plays the built-in agents.
        whole, tables, libraries = best_of(4, *sides)
    against = "importing its libraries", libraries.seconds
    yield overhead("edit an agent, rerun a study and its report", whole.seconds, *against, most=2)
    yield overhead("the same with --no-report", tables.seconds, *against)


def compile_time() -> Iterator[str]:
    """The default study at T = 100 and then a polytope, each with an empty cache and with a full one."""
    with tempfile.TemporaryDirectory() as folder:
        python = partial(_python, NUMBA_CACHE_DIR=str(Path(folder, "cache")))
        study = ("-m", "drbandit", "regret", "--horizons", "100", "--seeds", "1", "--jobs", "1", "--out")
        outs = Path(folder, "cold"), Path(folder, "warm")
        cold, warm = (python(*study, str(out)) for out in outs)
        require_same("a cold and a cached run", *(pd.read_csv(out / "runs.csv")["regret"] for out in outs))
        yield elapsed("compiling for the default study", cold.seconds - warm.seconds, 30)
        yield elapsed("that study at T = 100, once cached", warm.seconds)
        cold, warm = (python("-c", _USE_POLYTOPE) for _ in range(2))
        yield elapsed("compiling Polytope's oracles as well", cold.seconds - warm.seconds)


def _python(*arguments: str, **variables: str) -> Timing:
    command = [sys.executable, *arguments]
    run = partial(subprocess.run, command, env=os.environ | variables, capture_output=True, text=True)
    timing = timed(run, time.monotonic)
    if timing.answer.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{timing.answer.stderr}")
    return timing
