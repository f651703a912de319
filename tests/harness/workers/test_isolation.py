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
from drbandit.harness.plugins.resolve_names import agent_entry, env_entry, instance_entries
from drbandit.harness.provenance.opened_files import Watcher
from drbandit.harness.request.choices import Choice, read_choices
from drbandit.harness.request.messages import Context, MeasureEnv, PlayRun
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
    "kernel": (
        "CALLS.append(1)\nwith event.install_recorder('numba:compile') as seen: x = half(len(CALLS))\n"
        "return [x, 0.25 if seen.buffer else 0]",
        "import numba; from numba.core import event; from numba import float64; CALLS = exp = []\n"
        "half = numba.njit(lambda count: float64(0.5) * np.exp(0.0) / count)",
    ),
    "frozen": (
        "global SHARE; SHARE = config.SCALE = 1 / self.task.horizon; return [outer(), scale() / 4]",
        "import config, numba; SHARE = 1.0\ninner = numba.njit(lambda: SHARE / 2)\n"
        "outer = numba.njit(lambda: inner())\nscale = numba.njit(lambda: config.SCALE)",
    ),
    "chooser": (
        "return [float(chosen() is Mode.GO), 0]",
        "import enum, numba; Mode = enum.Enum('Mode', 'GO STOP'); chosen = numba.njit(lambda: Mode.GO)",
    ),
    "threaded": (
        "return [total(4) / 8, 0]",
        "import numba\n@numba.njit(parallel=True)\ndef total(n):\n    result = 0\n"
        "    for _ in numba.prange(n): result += 1\n    return result",
    ),
    "raising": ("return [float(np.geterr()['under'] == 'raise'), 0]", "np.seterr(all='raise')"),
    "starter": "import multiprocessing; multiprocessing.set_start_method('spawn'); print('\\u03b7')",
    "pool": (
        "with multiprocessing.get_context('spawn').Pool(1) as pool: return [pool.apply(quarter, [1]), 0]",
        "import multiprocessing\ndef quarter(x): return x / 4",
    ),
    "joblib_user": (
        "os.listdir(SCRATCH.name); return [sum(Parallel(2)(delayed(quarter)(x) for x in (1, 2))), 0]",
        "from joblib import Parallel, delayed\ndef quarter(x): return x / 4\n"
        "import tempfile; SCRATCH = tempfile.TemporaryDirectory()",
    ),
}  # fmt: skip
# Its rewards show whatever an earlier run has left in its globals, or in Numba's generator.
OWN_ENV = """
    import numba, numpy as np, drbandit as dr
    np.seterr(all="ignore")
    STEPS = []
    draw = numba.njit(lambda: np.random.rand())

    class Own(dr.BanditEnv):
        def __init__(self, feedback, horizon, instance=0):
            problem = dr.Problem(dr.Quadratic([[0, -1], [-1, 0]], [1, 2]), dr.Budget(2, 1))
            super().__init__(problem, feedback, horizon)

        def step(self, action):
            STEPS.append(1)
            observation, reward, *rest = super().step(action)
            return observation, reward + draw() * len(STEPS), *rest
"""
needs_fork = pytest.mark.skipif(not can_fork(), reason="only a forked copy forgets everything")


class Worker:
    """A pool of one, in a folder that holds every plug-in."""

    def __init__(self, folder, may_fork=True):
        self.folder = folder
        self.forks = may_fork and can_fork()
        self.names = [
            *(f"{name}.py" for name in AGENTS),
            "uniform",
            "fkm",
            "swept.py[x=0.25]",
            "swept.py[x=1]",
        ]
        with self.surroundings():
            write_plugins()
            tiny, own = (env_entry(choice) for choice in read_choices("env", ["tiny.toml", "own.py"]))
            agents = [agent_entry(choice) for choice in read_choices("agent", self.names)]
            self.pool = LocalPool(Context([tiny, *instance_entries(own, 2, None)], agents, str(folder)), 1)
        self.signature = tuple(self.do(MeasureEnv(0))["signature"])

    @contextlib.contextmanager
    def surroundings(self):
        """What a process must inherit, whenever the pool starts one."""
        with contextlib.chdir(self.folder), pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(self.folder / "site-packages")
            patch.setenv("PYTHONIOENCODING", "cp1252")
            patch.setenv("DRBANDIT_NO_FORK", "" if self.forks else "1")
            yield

    def run(self, jobs):
        with self.surroundings():
            return dict(self.pool.run(jobs, lambda *_: None))

    def do(self, job):
        record = self.run([job])[job]
        assert record["status"] == "finished", record
        return record

    def close(self):
        self.pool.close()

    def job(self, name, seed=0, env=0, horizon=1):
        agent = self.names.index(name if name in self.names else f"{name}.py")
        return PlayRun(env, agent, "bandit", horizon, seed, 2.0, self.signature)

    def plays(self, name, **run):
        """The mean value of the agent's actions."""
        job = self.job(name, **run)
        return 2 - self.do(job)["regrets"][-1] / job.horizon


def write_plugins():
    write("tiny.toml", TINY)
    write("own.py", OWN_ENV)
    write("config.py", "SCALE = 0.0")
    write("numbers.txt", "0.10.2")
    write("site-packages/torch/__init__.py", FAKE_TORCH)
    os.mkdir("pids")
    for name, code in AGENTS.items():
        write_agent(f"{name}.py", *([code] if isinstance(code, str) else code))


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    with contextlib.closing(Worker(tmp_path_factory.mktemp("isolation"))) as made:
        yield made


@pytest.fixture(scope="module", params=["as the system allows", "without fork"])
def any_worker(request, tmp_path_factory):
    if request.param == "as the system allows":
        yield request.getfixturevalue("worker")
    elif not can_fork():
        pytest.skip("this system is always without fork")
    else:
        with contextlib.closing(Worker(tmp_path_factory.mktemp("no_fork"), may_fork=False)) as made:
            yield made


def test_no_setting_reaches_a_later_run(any_worker):
    worker = any_worker
    built_in = worker.plays("uniform")
    worker.plays("vandal")
    assert worker.plays("victim") == pytest.approx(1)
    assert worker.plays("uniform") == built_in
    assert worker.plays("strict") == worker.plays("strict")
    assert worker.plays("late") == worker.plays("late") > 0


def test_a_late_torch_has_the_runs_own_seed(worker):
    assert worker.plays("late", seed=1) != worker.plays("late")


def test_each_run_may_choose_its_start_method_and_print_any_letter(any_worker):
    assert [any_worker.plays("starter") for _ in range(2)] == pytest.approx([0.5, 0.5])


def test_a_kernel_has_the_constants_of_its_own_run(any_worker):
    for horizon in (1, 1, 2, 1):
        first, second = 1 / horizon / 2, 1 / horizon / 4
        assert any_worker.plays("frozen", horizon=horizon) == pytest.approx(
            first + 2 * second - first * second
        )


def test_a_plugin_with_kernels_keeps_their_code_and_nothing_else(any_worker):
    compiling, *later = (any_worker.plays("kernel") for _ in range(3))
    assert compiling > 0.5
    assert later == pytest.approx([0.5, 0.5])


def test_a_kernel_returns_the_classes_of_its_own_run(any_worker):
    assert [any_worker.plays("chooser") for _ in range(2)] == pytest.approx([1, 1])


def test_an_own_env_starts_each_run_afresh(any_worker):
    first, again = (any_worker.plays("fkm", env=1, horizon=20) for _ in range(2))
    assert first == again


def test_each_instance_is_loaded_before_the_agent(any_worker):
    assert [any_worker.plays("raising", env=env) for env in (1, 2, 1)] == pytest.approx([1, 1, 1])


def test_without_fork_the_points_of_a_grid_share_a_process(any_worker):
    values = [any_worker.plays(f"swept.py[x={x}]") for x in (0.25, 1, 0.25)]
    assert values == pytest.approx([0.25, 1, 0.25])
    assert len(os.listdir(any_worker.folder / "pids")) == (3 if any_worker.forks else 1)


def test_without_fork_many_plugins_take_their_turns_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(local_processes, "_SPARE_WORKERS", 0)
    with contextlib.closing(Worker(tmp_path, may_fork=False)) as worker:
        jobs = [worker.job(name) for name in ("swept.py[x=1]", "victim", "swept.py[x=0.25]")]
        records = worker.run(jobs)
        assert [2 - records[job]["regrets"][-1] for job in jobs] == pytest.approx([1, 1, 0.25])
        assert len(os.listdir(tmp_path / "pids")) == 1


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
    assert (worker.folder / "log.txt").read_text() == "xx"


@needs_fork
def test_a_parallel_kernel_survives_the_next_fork(worker):
    assert [worker.plays("threaded") for _ in range(2)] == pytest.approx([0.5, 0.5])


def test_a_plugin_sends_its_own_function_to_a_spawned_pool(worker):
    assert worker.plays("pool") == pytest.approx(0.25)


def test_joblib_leaves_no_semaphore_and_takes_no_folder_from_the_next_run(any_worker):
    semaphores = set(Path("/dev/shm").glob("sem.loky*"))
    assert [any_worker.plays("joblib_user") for _ in range(2)] == pytest.approx([0.75, 0.75])
    assert set(Path("/dev/shm").glob("sem.loky*")) <= semaphores


@pytest.mark.skipif("torch" in sys.modules, reason="the real one is loaded")
def test_a_late_torch_draws_the_same_in_the_users_own_process(worker):
    try:
        with worker.surroundings():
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
