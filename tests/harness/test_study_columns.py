"""One study with pooled instances, labels, queries and hostile plug-ins, against numbers worked by hand."""

import contextlib
import io
import json
import linecache
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from harness_support import TINY, assert_same_numbers, stored_runs, write, write_agent

import drbandit as dr
from drbandit.problems.catalogue import CATALOGUE
from drbandit.study import load_results

ENVS = """
    import drbandit as dr

    def line(*slopes):
        return dr.Quadratic([[0, 0], [0, 0]], slopes)

    def sloped(instance=7, label="unnamed"):
        return dr.Problem(line(1, 2 + instance + len(label)), dr.Budget(2, 1))

    # Alone, each function's optimum is 4. Their mean is 2.5 x0 + 2 x1.
    def switching():
        return dr.Problem(dr.Changing([line(1, 4), line(4, 0)]), dr.Budget(2, 1))

    class Swapping(dr.BanditEnv):
        def __init__(self, **settings):
            super().__init__(dr.Problem(line(1, 2), dr.Budget(2, 1)), **settings)
        def step(self, action):
            *answer, info = super().step(action)
            return *answer, info | {"expected_reward": 0.0} if self.rounds > 10 else info
"""
ASKS = """
    class Asks:
        queries_outside, note = True, "=odd"
        @property
        def metrics(self): return {"last": self.x[1], "horizon": self.task.horizon}
        def __init__(self, task, rng): self.task, self.rng, self.x = task, rng, [0, 0]
        def act(self): return self.x
        def observe(self, feedback):
            if self.task.feedback == "full":
                self.x = self.task.action_set.maximize_linear(feedback.gradient_at([1, 1]))
                feedback.value_at(self.rng.random(2))
"""
CELL = "class Raises:\n def __init__(self, task, rng): pass\n def observe(self, feedback): pass\n"
CELL += " def act(self):\n  raise ValueError('no')\n"
DRAW = "return [self.rng.random() / 2, 0]"
FORKS = {
    "exits.py": "if self.round == 3 and not (pid := os.fork()): raise SystemExit(5)\n"
    "if self.round == 3: assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == 5",
    "carries.py": "if self.round == 3 and not os.fork(): self.rng = np.random.default_rng()",
}
STUDY = {
    "env": {
        "Q": "Quadratic[dim=2,instance=4,noise=0.1]",
        "tiny": "tiny.toml",
        "sloped": "own.py:sloped[label=abc]",
        "switching": "own.py:switching",
        "swapping": "own.py:Swapping",
    },
    "feedback": "full,bandit",
    "horizons": [20],
    "seeds": 2,
    "instances": 2,
    "jobs": 1,
    "report": False,
    "quiet": True,
}
AGENTS = [
    "still.py[label=Still,x=[1,2]]",
    "commits.py",
    "etc",
    "asks.py",
    "draws.py",
    *(FORKS if hasattr(os, "fork") else ()),
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, cell = tmp_path_factory.mktemp("columns"), {"__name__": "__main__"}
    with contextlib.chdir(folder), contextlib.redirect_stderr(io.StringIO()) as errors:
        write("tiny.toml", TINY)
        write("own.py", ENVS)
        write("asks.py", ASKS)
        write_agent("still.py")
        write_agent("commits.py", "self.commit_forever = True")
        write_agent("draws.py", DRAW)
        for name, body in FORKS.items():
            write_agent(name, f"{body}\n{DRAW}")
        # As IPython keeps a cell.
        linecache.cache["<cell 3>"] = (len(CELL), None, CELL.splitlines(keepends=True), "<cell 3>")
        exec(compile(CELL, "<cell 3>", "exec"), cell)
        results = dr.run_study(agent=[*AGENTS, cell["Raises"]], **STUDY)
    return SimpleNamespace(folder=folder, results=results, runs=results.runs, errors=errors.getvalue())


def test_instances_are_pooled_and_each_has_its_own_optimum(study):
    runs = study.runs.query("env == 'Q' and agent == 'Still'")
    assert sorted(zip(runs["instance"], runs["seed"], strict=True)) == sorted(
        [(4, 0), (4, 1), (5, 0), (5, 1)] * 2
    )
    problems = {k: CATALOGUE["Quadratic"](dim=2, instance=k) for k in (4, 5)}
    for run in runs.itertuples():
        problem = problems[run.instance]
        assert run.reward == pytest.approx(20 * problem.objective.value([0.5, 0]))
        assert run.regret == run.dynamic_regret == pytest.approx(20 * problem.optimum.value - run.reward)
    table = study.results.problems.set_index("env")
    assert table["instances"].to_dict() == {"Q": 2, "tiny": 1, "sloped": 2, "switching": 1, "swapping": 1}
    assert table["idle_share"]["Q"] == pytest.approx(max(each.idle_share for each in problems.values()))
    # The function got its instances, and the label that it names.
    assert table["optimum"]["sloped"] == pytest.approx((5 + 6) / 2)
    assert "no instances: tiny, switching, swapping" in study.results.record["notes"][0]


def test_options_are_columns_and_a_label_is_none(study):
    given = study.runs.filter(like=".")
    assert list(given) == ["env.dim", "env.noise", "agent.x", "metric.last", "metric.horizon"]
    assert set(study.runs["env"][given["env.noise"] == 0.1]) == {"Q"}
    assert set(study.runs["agent"][given["agent.x"] == "[1,2]"]) == {"Still"}


def test_an_agents_own_metrics_are_read_when_its_run_ends(study):
    runs = study.runs.query("env == 'tiny' and seed == 0").set_index(["agent", "feedback"])
    assert runs["metric.last"].dropna().to_dict() == {("asks.py", "full"): 1, ("asks.py", "bandit"): 0}
    assert set(runs["metric.horizon"].dropna()) == {20} and runs["violation"].isna().all()


def test_queries_are_counted_and_a_note_is_kept(study):
    runs = study.runs.query("env == 'tiny' and agent == 'asks.py'").set_index("feedback")
    assert list(runs["queries"]["full"]) == [40, 40]
    assert list(runs["queries"]["bandit"]) == [0, 0]
    assert runs["queries_outside"].all() and set(runs["note"]) == {"=odd"}
    # The gradient at (1, 1) is (0, 1), so it plays the optimum from the second round.
    assert list(runs["regret"]["full"]) == pytest.approx([2, 2])


@pytest.mark.parametrize("agent", ["Still", "commits.py"])
def test_a_changing_problem_has_both_regrets_whether_or_not_the_agent_commits(study, agent):
    which = "env == 'switching' and agent == @agent and feedback == 'bandit' and seed == 0"
    run, curve = study.runs.query(which).iloc[0], study.results.curves.query(which)
    assert list(run[["optimum", "reward", "regret", "dynamic_regret"]]) == pytest.approx([2.5, 25, 25, 55])
    assert list(curve["regret"]) == pytest.approx(np.cumsum([0.5] * 10 + [2] * 10))
    assert list(curve["dynamic_regret"]) == pytest.approx(np.cumsum([3.5] * 10 + [2] * 10))


def test_a_guarantee_is_not_claimed_outside_its_setting(study):
    runs = study.runs.query("agent == 'etc' and feedback == 'bandit'").groupby("env").first()
    assert runs["theory"].dropna().to_dict() == pytest.approx(dict.fromkeys(["Q", "sloped", "tiny"], 5 / 6))
    assert list(runs["outside"][["switching", "swapping"]]) == [
        "the function changes",
        "the env overrides step",
    ]


def test_an_overridden_step_is_not_proven_and_is_not_skipped_by_a_commit(study):
    problem = study.results.problems.set_index("env").loc["swapping"]
    assert (problem["proven"], problem["upper_bound"]) == (False, np.inf)
    runs = study.runs.query("env == 'swapping' and agent == 'commits.py'")
    assert list(runs["reward"]) == pytest.approx([5] * 4)
    assert set(runs["commit_round"]) == {0}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.parametrize("agent", FORKS)
def test_a_fork_changes_no_number(study, agent):
    plain, forked = (list(study.runs["regret"][study.runs["agent"] == name]) for name in ("draws.py", agent))
    assert forked == plain and len(set(plain)) > 20


def test_an_error_in_a_notebook_keeps_its_type_line_and_traceback(study):
    (reason, trace), *others = study.results.unfinished[["reason", "traceback"]].drop_duplicates().to_numpy()
    assert not others
    assert reason == "round 1: ValueError: no (<cell 3>, line 5)"
    assert "line 5, in act\n    raise ValueError('no')\n" in trace
    assert study.errors.count(trace) == 1


@pytest.mark.parametrize("env", STUDY["env"])
@pytest.mark.parametrize("agent", ["etc", "asks.py", "commits.py"])
def test_play_gives_the_numbers_of_the_study(study, env, agent, monkeypatch):
    monkeypatch.chdir(study.folder)
    text = STUDY["env"][env].replace("label=abc", "label=abc,instance=1")
    instance = {"Q": 4, "sloped": 1}.get(env, 0)
    which = f"env == @env and agent == @agent and feedback == 'full' and seed == 1 and instance == {instance}"
    frame = dr.play(text, agent, horizon=20, feedback="full", seed=1)
    assert list(frame["regret"]) == list(study.results.curves.query(which)["regret"])
    assert frame["reward"].sum() == pytest.approx(study.runs.query(which)["reward"].item())


def test_a_damaged_record_is_noticed_and_run_again(study, project):
    shutil.copytree(study.folder, project, dirs_exist_ok=True)
    files = [file for file in sorted(stored_runs("results")) if '"finished"' in file.read_text()]
    digit, key, checksum, moved = files[:4]
    digit.write_text(json.dumps(json.loads(digit.read_text()) | {"rounds_played": 21}))
    key.write_text(key.read_text().replace('"regrets"', '"regrats"'))
    checksum.write_text(checksum.read_text().replace('"checksum"', '"checksun"'))
    shutil.copy(files[4], moved)
    assert list(load_results("results").unfinished["status"]).count("missing") == 4
    before = stored_runs("results")
    again = dr.run_study(agent=[agent.replace("=Still", "=Renamed") for agent in AGENTS], **STUDY)
    assert {file for file, stamp in stored_runs("results").items() if before.get(file) != stamp} == set(
        files[:4]
    )
    again.runs["agent"] = again.runs["agent"].replace("Renamed", "Still")
    assert_same_numbers(again, study.results)
