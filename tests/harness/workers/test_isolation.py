"""A run's numbers depend on nothing that ran before it in its worker."""

import contextlib
import os
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from harness_support import TINY, write, write_agent

import drbandit as dr
from drbandit.harness.plugins.load_code import Plugin
from drbandit.harness.plugins.pickling import source_of
from drbandit.harness.plugins.resolve_names import agent_entry, env_entry
from drbandit.harness.provenance.opened_files import Watcher
from drbandit.harness.request.choices import Choice, read_choices
from drbandit.harness.request.messages import COMPILING, Context, MeasureEnv, PlayRun
from drbandit.harness.workers import local_processes
from drbandit.harness.workers.local_processes import LocalPool, can_fork

# It has no seed until it is given one, and a setting that lasts, as the real one has.
FAKE_TORCH = """
    import random
    generator = random.Random()
    manual_seed = seed = generator.seed
    rand = generator.random
    scale = 1
"""
# Each plays (x, 0), which is worth x, so one round's regret is 2 - x.
AGENTS = {
    "vandal": "np.seterr(all='raise'); np.mark = os.environ['MARK'] = '1'; np.random.seed = lambda _: None",
    "victim": "np.float64(1) / 0; return [0 if hasattr(np, 'mark') or 'MARK' in os.environ else 1, 0]",
    "late": "import torch; x = torch.rand() * torch.scale; torch.scale = 0; return [x, 0]",
    "strict": "import warnings; np.float64(1) / 0; np.seterr(all='raise'); warnings.simplefilter('error')",
    "swept": "open(f'pids/{os.getpid()}', 'w').close(); return [self.options['x'], 0]",
    "opener": f"open(os.devnull, 'w').close(); open(os.devnull).close(); open({__file__!r}).close()",
    "counter": "np.count = getattr(np, 'count', 0) + 1; return [1 / np.count, 0]",
    "reader": ("return [float(os.read(DATA.fileno(), 3)), 0]", "DATA = open('numbers.txt')"),
    "logger": "global LOG; LOG = open('log.txt', 'a'); LOG.write('x')",
    "kernel": ("CALLS.append(1); return [half(len(CALLS)), 0]", "import numba; CALLS = []\n"
               "half = numba.njit(lambda count: 0.5 / count)"),
    "pool": (
        "with multiprocessing.get_context('spawn').Pool(1) as pool: return [pool.apply(quarter, [1]), 0]",
        "import multiprocessing\ndef quarter(x): return x / 4",
    ),
    "joblib_user": (
        "return [sum(Parallel(2)(delayed(quarter)(x) for x in (1, 2))), 0]",
        "from joblib import Parallel, delayed\ndef quarter(x): return x / 4",
    ),
}  # fmt: skip
needs_fork = pytest.mark.skipif(not can_fork(), reason="only a forked copy forgets everything")


class Worker:
    def __init__(self, folder):
        self.names = [*(f"{name}.py" for name in AGENTS), "uniform", "swept.py[x=0.25]", "swept.py[x=1]"]
        envs = [env_entry(choice) for choice in read_choices("env", "tiny.toml")]
        agents = [agent_entry(choice) for choice in read_choices("agent", self.names)]
        self.pool = LocalPool(Context(envs, agents, str(folder)), 1)
        self.news = []
        self.signature = tuple(self.do(MeasureEnv(0))["signature"])

    def do(self, job):
        ((_, record),) = self.pool.run([job], lambda job, kind, value: self.news.append(kind))
        assert record["status"] == "finished", record
        return record

    def job(self, name, seed=0):
        agent = self.names.index(name if name in self.names else f"{name}.py")
        return PlayRun(0, agent, "bandit", 1, seed, 2.0, self.signature)

    def plays(self, name, seed=0):
        """The value of the agent's first action."""
        return 2 - self.do(self.job(name, seed))["regrets"][-1]


@contextlib.contextmanager
def worker_in(folder, **environment):
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        write("tiny.toml", TINY)
        os.mkdir("pids")
        write("numbers.txt", "0.10.2")
        write("site-packages/torch/__init__.py", FAKE_TORCH)
        patch.syspath_prepend(folder / "site-packages")
        for name, value in environment.items():
            patch.setenv(name, value)
        for name, code in AGENTS.items():
            write_agent(f"{name}.py", *([code] if isinstance(code, str) else code))
        worker = Worker(folder)
        with contextlib.closing(worker.pool):
            yield worker


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    with worker_in(tmp_path_factory.mktemp("isolation")) as made:
        yield made


def assert_isolated(worker):
    built_in = worker.plays("uniform")
    worker.plays("vandal")
    assert worker.plays("victim") == pytest.approx(1)
    assert worker.plays("uniform") == built_in
    assert worker.plays("strict") == worker.plays("strict")
    assert worker.plays("late") == worker.plays("late") > 0


def assert_a_grid_shares_a_process(worker):
    assert [worker.plays(f"swept.py[x={x}]") for x in (0.25, 1, 0.25)] == pytest.approx([0.25, 1, 0.25])
    assert len(os.listdir("pids")) == 1


def test_no_setting_reaches_a_later_run(worker):
    assert_isolated(worker)
    assert worker.plays("late", seed=1) != worker.plays("late")


@needs_fork
def test_nor_does_one_without_fork(tmp_path):
    with worker_in(tmp_path, DRBANDIT_NO_FORK="1") as worker:
        assert_isolated(worker)
        assert_a_grid_shares_a_process(worker)


def test_without_fork_a_study_does_not_start_one_agents_process_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(local_processes, "_SPARE_WORKERS", 0)
    with worker_in(tmp_path, DRBANDIT_NO_FORK="1") as worker:
        jobs = [worker.job(name) for name in ("swept.py[x=1]", "victim", "swept.py[x=0.25]")]
        records = dict(worker.pool.run(jobs, lambda *_: None))
        assert [2 - records[job]["regrets"][-1] for job in jobs] == pytest.approx([1, 1, 0.25])
        assert len(os.listdir("pids")) == 1


@pytest.mark.skipif(can_fork(), reason="a forked copy is cheap, so each run has its own")
def test_the_points_of_a_grid_share_a_process(worker):
    assert_a_grid_shares_a_process(worker)


def test_a_class_from_a_cell_forgets_its_last_run():
    class Marked:
        def __init__(self, task, rng):
            pass

    plugin = Plugin(source_of(Marked), None)
    plugin.load(list, "class").mark = 1
    assert not hasattr(plugin.load(list, "class"), "mark")


def test_only_a_problem_that_brings_code_needs_isolating():
    class Own(dr.Quadratic):
        pass

    objectives = [
        dr.Quadratic([[-1]], [1]),
        dr.Cascade(nx.path_graph(1)),
        Own([[-1]], [1]),
        dr.FunctionObjective(lambda x: x[0], dim=1, monotone=True),
    ]
    entries = [env_entry(Choice("env", dr.Problem(objective, dr.Cube(1)))) for objective in objectives]
    assert [entry.own_code is not None for entry in entries] == [False, False, True, True]


@needs_fork
def test_a_count_kept_in_a_library_starts_afresh(worker):
    assert [worker.plays("counter") for _ in range(2)] == pytest.approx([1, 1])


def test_a_file_opened_at_import_is_read_from_its_start(worker):
    assert [worker.plays("reader") for _ in range(2)] == pytest.approx([0.1, 0.1])


@needs_fork
def test_a_log_that_is_never_closed_is_written(worker):
    worker.plays("logger")
    worker.plays("logger")
    assert Path("log.txt").read_text() == "xx"


@needs_fork
def test_a_plugin_with_kernels_keeps_them_and_nothing_else(worker):
    assert [worker.plays("kernel") for _ in range(2)] == pytest.approx([0.5, 0.5])
    worker.news.clear()
    assert worker.plays("kernel") == pytest.approx(0.5)
    assert COMPILING not in worker.news


@pytest.mark.parametrize(("agent", "value"), [("pool", 0.25), ("joblib_user", 0.75)])
def test_a_plugin_sends_its_own_function_to_other_processes(worker, agent, value):
    assert worker.plays(agent) == pytest.approx(value)


@pytest.mark.skipif("torch" in sys.modules, reason="the real one is loaded")
def test_a_late_torch_draws_the_same_in_the_users_own_process(worker):
    try:
        frame = dr.play("tiny.toml", "late.py", horizon=1)
    finally:
        sys.modules.pop("torch", None)
    assert np.isclose(frame["reward"][0], worker.plays("late"))


def test_a_plugin_opens_the_null_device_and_a_distant_file(worker):
    assert worker.plays("opener") == pytest.approx(0.5)


def test_a_path_with_no_relative_form_can_be_opened(tmp_path, monkeypatch):
    def on_another_drive(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    monkeypatch.chdir(tmp_path)
    write("data.txt", "1")
    reads = {}
    with Watcher(str(tmp_path)).recording(reads), monkeypatch.context() as patch:
        open(os.devnull, "w").close()
        patch.setattr(os.path, "relpath", on_another_drive)
        open("data.txt").close()
    assert list(reads) == ["data.txt"]
