"""Every way to bring an agent or an env, all in one worker."""

import contextlib
import functools
import shutil
import sys
import threading
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
from harness_support import REPOSITORY, TINY, write, write_agent

import drbandit as dr
from drbandit.harness.plugins.resolve_names import agent_entry, env_entry
from drbandit.harness.provenance.hashes import object_digest
from drbandit.harness.request.choices import Choice, read_choices
from drbandit.harness.request.messages import CheckAgent, Context, InspectAgent, MeasureEnv, PlayRun
from drbandit.harness.workers.local_processes import LocalPool

CELL = """
import numpy as np
import drbandit as dr
HEIGHT = {height}
def level():
    return HEIGHT
class Notebook:
    def __init__(self, task, rng, scale=1): self.scale = scale
    def act(self): return np.array([level() * self.scale, 0])
    def observe(self, feedback): pass

class State(dr.Struct):
    x: dr.Vector
@dr.kernel
def propose(s, action):
    action[0], action[1] = s.x[0], 0.0
    return False
@dr.kernel
def learn(s, reward, gradient):
    pass
class Fast(dr.CompiledAgent):
    def __init__(self, task, rng): super().__init__(task, State(x=np.array([HEIGHT])), propose, learn)
"""

OWN_ENVS = """
    import gymnasium, numpy as np
    import drbandit as dr

    def build(slope=2):
        return dr.Problem(dr.Quadratic([[0, -1], [-1, 0]], [1, slope]), dr.Budget(2, 1))
    problem = build()
    value = lambda x: x[0]

    class Subclass(dr.BanditEnv):
        def __init__(self, **settings): super().__init__(problem, **settings)

    def wrapped(feedback, horizon):
        return gymnasium.wrappers.TransformReward(Subclass(feedback=feedback, horizon=horizon), abs)

    def unseeded(feedback, horizon):
        return dr.BanditEnv(build(2 + np.random.default_rng().random()), feedback, horizon)

    def deaf(feedback, horizon):
        return Subclass()
"""


def run_cell(height=0.5, name="<cell 1>", above=""):
    namespace = {"__name__": "__main__"}
    exec(compile(above + CELL.format(height=height), name, "exec"), namespace)
    return SimpleNamespace(**namespace)


def tiny():
    return dr.Problem(dr.Quadratic([[0, -1], [-1, 0]], [1, 2]), dr.Budget(2, 1))


NOTEBOOK = run_cell()
WORKING_AGENTS = {
    "file": "mine/my.py:Agent",
    "file alone": "mine/my.py",
    "bare name": "my-agent",
    "module": "package.inner:Agent",
    "entry point": "published",
    "named as a library": "mine/colorsys.py",
    "options": "mine/options.py[x=[0.5,0]]",
    "notebook": NOTEBOOK.Notebook,
    "notebook kernels": NOTEBOOK.Fast,
    "partial": functools.partial(run_cell(0.25).Notebook, scale=2),
    "explorer": "etc[explorer=mine/options.py:Agent,x=[0.5,0]]",
}
BROKEN_AGENTS = {
    "mine/my.py:Agnet": "did you mean 'Agent'",
    "mine/options.py[xx=1]": "did you mean 'x'",
    "mine/options.py": "missing a required argument: 'x'",
    "etc[explorer=mine/my.py]": "no method result",
    "fkm[stpe=1]": "did you mean 'step'",
    "bad/syntax.py": "SyntaxError",
    "bad/recursive.py": "starts a study when a worker imports it",
    "bad/imports.py": "No module named 'absent' (bad/imports.py, line 1)",
    "bad/several.py": "choose one, as in several.py:NoRng",
    "bad/several.py:NoRng": "as in __init__(self, task, rng)",
    "bad/several.py:NoObserve": "no method observe(self, feedback)",
    "bad/several.py:OddAct": "OddAct.act(self, observation) must be act(self)",
}
FAULTY_AGENTS = {
    "return [1] * 5": "infeasible",
    "return np.zeros((5, 1))": "must have shape (5,), got shape (5, 1)",
    "return np.random.default_rng().random(5) / 5": "not repeatable",
    "self.commit_forever = True; return self.task.action_set.sample(self.rng)": "sets `commit_forever`",
    "return np.zeros(5) * (1 / (self.task.horizon - 1))": "with a horizon of 1, round 1: ZeroDivisionError",
}
EXAMPLES = sorted(path.stem for path in (REPOSITORY / "agents").glob("*.py"))
WORKING_ENVS = {
    "file": "tiny.toml",
    "file with options": "tiny.toml[noise=0]",
    "bare name": "small",
    "custom id": "drbandit/Custom-v0[problem=tiny.toml]",
    "own id": "Tiny-v0",
    "id with its module": "drbandit:drbandit/Custom-v0[problem=tiny.toml]",
    "module's problem": "own.py",
    "function": "own.py:build[slope=2,noise=0.5]",
    "subclass": "own.py:Subclass",
    "wrapper": "own.py:wrapped",
    "problem object": tiny(),
    "function object": lambda: dr.Problem(dr.Quadratic([[0, -1], [-1, 0]], [1, 2]), dr.Budget(2, 1)),
}
OTHER_ENVS = ["own.py:unseeded", "own.py:deaf", "own.py:value", "tiny.toml[nois=1]", "Quadratic[dim=1]"]


def write_plugins():
    write("tiny.toml", TINY)
    write("envs/small.toml", TINY)
    write("own.py", OWN_ENVS)
    shutil.copytree(REPOSITORY / "agents", "agents")
    for path in ("mine/my.py", "agents/my_agent.py", "site-packages/published_agent.py"):
        write_agent(path)
    write_agent("mine/colorsys.py", top="from colorsys import rgb_to_hsv")
    write_agent("package/inner.py", "return POINT", "from .constants import POINT")
    write("package/constants.py", "POINT = [0.5, 0]")
    write("site-packages/published-1.dist-info/METADATA", "Name: published\nVersion: 1")
    points = "[drbandit.agents]\npublished = published_agent:Agent"
    write("site-packages/published-1.dist-info/entry_points.txt", points)
    write(
        "mine/options.py",
        """
        class Agent:
            error_exponent = 1
            def __init__(self, task, rng, x): self.x = x
            def act(self): return self.x
            def observe(self, feedback): pass
            def result(self): return self.x
        """,
    )
    write("bad/recursive.py", "import drbandit; drbandit.check_agent(__file__)")
    write("bad/syntax.py", "class")
    write("bad/imports.py", "import absent")
    write(
        "bad/several.py",
        """
        class NoRng:
            def __init__(self, task): pass
            def act(self): pass
        class NoObserve(NoRng):
            def __init__(self, task, rng): pass
        class OddAct(NoObserve):
            def act(self, observation): pass
        """,
    )
    write_agent(
        "probe.py",
        """
        import sys, threadpoolctl
        threads = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        raise RuntimeError(threads, sys.modules.keys() & {"pandas", "matplotlib", "seaborn", "distributed"})
        """,
    )
    write_agent(
        "memory.py",
        "open('peak', 'w').write(str(peak(0).ru_maxrss))",
        "from resource import getrusage as peak",
    )
    return {body: write_agent(f"faulty/f{index}.py", body) for index, body in enumerate(FAULTY_AGENTS)}


class Bench:
    def __init__(self, envs, agents, folder):
        self.envs, self.agents = list(envs), list(agents)
        env_entries = [env_entry(choice) for choice in read_choices("env", envs)]
        agent_entries = [agent_entry(choice) for choice in read_choices("agent", agents)]
        self.pool = LocalPool(Context(env_entries, agent_entries, str(folder)), 1)

    def do(self, job):
        ((_, record),) = self.pool.run([job], lambda *_: None)
        return record

    def play(self, env, agent, feedback="bandit", horizon=10):
        facts = self.do(MeasureEnv(index := self.envs.index(env)))
        assert facts["status"] == "finished", facts
        reference = facts["values"]["optimum"], facts["signature"]
        return self.do(PlayRun(index, self.agents.index(agent), feedback, horizon, 0, *reference))


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    with contextlib.chdir(folder), pytest.MonkeyPatch.context() as patch:
        faulty = write_plugins()
        patch.syspath_prepend(folder / "site-packages")
        spec = gymnasium.envs.registration.EnvSpec("Tiny-v0", dr.BanditEnv, kwargs={"problem": tiny()})
        patch.setitem(gymnasium.registry, "Tiny-v0", spec)
        named = [
            *BROKEN_AGENTS,
            *EXAMPLES,
            "probe.py",
            "memory.py",
            "uniform",
            "etc[explorer=averaging-explorer]",
        ]
        envs = WORKING_ENVS | {name: name for name in [*OTHER_ENVS, "Quadratic[dim=4]"]}
        made = Bench(envs, WORKING_AGENTS | faulty | {name: name for name in named}, folder)
        with contextlib.closing(made.pool):
            made.first_probe = made.play("file", "probe.py")["reason"]
            made.folder = folder
            yield made


def test_workers_are_light_and_have_one_blas_thread(bench):
    # The probe cannot see Apple's own BLAS.
    threads = ["{1}", "set()"] if sys.platform == "darwin" else ["{1}"]
    assert any(f"({each}, set())" in bench.first_probe for each in threads)


def test_the_packages_behind_a_file_or_a_cell_are_known_by_their_own_names(project):
    class Importing:
        def __init__(self, task, rng):
            import PIL.Image  # noqa: F401

    write_agent("my.py", top="import PIL.Image")
    for choice in read_choices("agent", ["my.py", Importing]):
        assert "pillow" in map(str.lower, agent_entry(choice).packages)


@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in kilobytes only on Linux")
def test_memory_and_records_stay_flat_in_the_horizon(bench):
    sizes, peaks = [], []
    for horizon in (10**4, 10**7):
        sizes.append(len(str(bench.play("file", "uniform", horizon=horizon))))
        bench.play("file", "memory.py")
        peaks.append(int((bench.folder / "peak").read_text()))
    assert sizes[1] < 2 * sizes[0]
    assert peaks[1] - peaks[0] < 5000


@pytest.mark.parametrize("agent", WORKING_AGENTS)
def test_each_kind_of_agent_loads(bench, agent):
    assert bench.do(InspectAgent(bench.agents.index(agent)))["status"] == "finished"
    for _ in range(2):
        record = bench.play("file", agent)
        assert record.get("regrets", [record])[-1] == pytest.approx(15)
        assert record["path"] == ("compiled" if agent in ("notebook kernels", "explorer") else "stepped")


@pytest.mark.parametrize("env", WORKING_ENVS)
def test_each_kind_of_env_loads(bench, env):
    assert bench.play(env, "file")["regrets"][-1] == pytest.approx(15)
    assert bench.play(env, "uniform")["path"] == ("stepped" if env == "wrapper" else "compiled")


@pytest.mark.parametrize(("agent", "message"), BROKEN_AGENTS.items())
def test_a_broken_agent_is_explained_without_a_run(bench, agent, message):
    assert message in bench.do(InspectAgent(bench.agents.index(agent)))["reason"]


@pytest.mark.parametrize(
    ("env", "message"),
    [
        ("own.py:deaf", "pass the feedback and the horizon"),
        ("own.py:value", "missing 1 required"),
        ("tiny.toml[nois=1]", "did you mean 'noise'"),
        ("Quadratic[dim=1]", "at least 2"),
    ],
)
def test_a_broken_env_is_explained(bench, env, message):
    assert message in bench.do(MeasureEnv(bench.envs.index(env)))["reason"]


def test_an_env_that_changes_between_builds_gives_no_number(bench):
    assert "a different problem each time" in bench.play("own.py:unseeded", "file")["reason"]


@pytest.mark.parametrize(("body", "message"), FAULTY_AGENTS.items())
def test_a_trial_names_the_fault(bench, body, message):
    record = bench.do(CheckAgent(bench.agents.index(body), "case A", "bandit"))
    assert record["status"] == "failed"
    assert message in record["reason"]


@pytest.mark.parametrize("example", [*EXAMPLES, "etc[explorer=averaging-explorer]"])
def test_each_example_passes_its_trials_and_learns(bench, example):
    for problem in ("case B", "a lower-dimensional set"):
        record = bench.do(CheckAgent(bench.agents.index(example), problem, "semi-bandit"))
        assert (record["status"], record.get("warning")) == ("finished", ""), record
    horizon = 50_000 if example == "batched_ascent" else 3000
    regrets = [
        bench.play("Quadratic[dim=4]", a, "semi-bandit", horizon)["regrets"][-1] for a in (example, "uniform")
    ]
    assert regrets[0] < 0.6 * regrets[1]


def test_the_compiled_example_equals_the_plain_one(bench):
    plain, compiled = (
        bench.play("file", f"{kind}_ascent", "semi-bandit", 200) for kind in ("simple", "compiled")
    )
    assert (plain["path"], compiled["path"]) == ("stepped", "compiled")
    assert compiled["regrets"] == pytest.approx(plain["regrets"])


def test_check_gives_a_verdict_in_plain_words(project):
    body = """
        if self.task.case == "D": return np.zeros(5)
        return self.task.action_set.project(np.random.rand(5))
    """
    top = "import drbandit as dr"
    text = write_agent("my.py", body, top)
    verdict = dr.check_agent(text)
    assert not verdict.ok
    (fault,) = verdict.faults
    assert "infeasible" in fault
    assert fault.endswith("[case D; every feedback]")
    assert "global np.random" in str(verdict)


@pytest.mark.parametrize("name", ["Notebook", "Fast"])
def test_a_notebook_class_is_keyed_by_its_code_and_not_its_cell(name):
    cells = [run_cell(), run_cell(name="<cell 9>", above="other = 1\n\n"), run_cell(0.6)]
    original, again, edited = (object_digest(getattr(cell, name)) for cell in cells)
    assert original == again != edited


def test_a_problem_is_keyed_by_its_definition_and_not_its_caches():
    used = tiny()
    assert used.action_set.diameter > 0
    assert used.objective.value(np.zeros(2)) == 0
    assert object_digest(used) == object_digest(tiny()) != object_digest(tiny().replace(noise=0.5))


def test_what_cannot_travel_is_refused():
    with pytest.raises(ValueError, match="cannot be sent to a worker"):
        agent_entry(Choice("locked", type("Locked", (), {"lock": threading.Lock()})))
