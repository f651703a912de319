"""Whole studies: their numbers, their reuse and their failures."""

import contextlib
import io
import os
from types import SimpleNamespace

import pandas as pd
import pytest
from harness_support import TINY, assert_same_numbers, numbers, stored_runs, write, write_agent

import drbandit as dr
from drbandit.cli import main
from drbandit.study import load_results

AGENTS = ["etc", "gradient-ascent", "still.py", "global.py", "holder.py", "counter.py", "twin.py", "other.py"]
STUDY = {"env": "tiny.toml", "horizons": [20, 100], "seeds": 3, "report": False, "quiet": True}


def regret_of(results, agent):
    return results.runs.query("agent == @agent").set_index(["feedback", "horizon", "seed"])["regret"]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with contextlib.chdir(folder):
        write("tiny.toml", TINY)
        write_agent("still.py")
        write_agent("global.py", "return [np.random.rand() / 2, random.random() / 2]", "np.random.seed(1)")
        write_agent("holder.py", "self.kept = (lambda: 0), LOG; print('chatter')", "LOG = open('log', 'a')")
        write_agent(
            "counter.py", "return [1 / next(CALLS), 0]", "import itertools; CALLS = itertools.count(1)"
        )
        for name in ("twin.py", "other.py"):
            seen = "self.feedback.reward if self.round > 1 else 0"
            write_agent(name, f"return [self.rng.random() / 2, min(abs({seen}), 1) / 2]", f"# {name}")
        return SimpleNamespace(folder=folder, results=dr.run_study(agent=AGENTS, jobs=2, **STUDY))


def test_the_three_regrets_are_those_worked_by_hand(first):
    problem = first.results.problems.iloc[0]
    assert problem["optimum"] == pytest.approx(2)
    runs = first.results.runs.query("agent == 'still.py'")
    assert len(runs) == 12
    for column, reference in [
        ("regret", 2),
        ("alpha_regret", 2 * problem["alpha"]),
        ("offline_regret", problem["limit"]),
    ]:
        assert runs[column].to_numpy() == pytest.approx(runs["horizon"].to_numpy() * (reference - 0.5))
    curves = first.results.curves.query("agent == 'still.py'")
    assert curves["regret"].to_numpy() == pytest.approx(1.5 * curves["round"].to_numpy())


def test_runs_carry_their_guarantee_and_commit(first):
    run = first.results.runs.query("agent == 'etc' and feedback == 'semi-bandit' and horizon == 100").iloc[0]
    assert (run["theory"], run["commit_round"], run["path"]) == (pytest.approx(3 / 4), 32, "compiled")
    plain = first.results.runs.query("agent == 'still.py'")
    assert plain[["theory", "commit_round", "explore_regret"]].isna().all(axis=None)


def test_an_unsupported_feedback_is_a_skip_with_its_reason(first):
    (skip,) = first.results.unfinished[["agent", "feedback", "status", "reason"]].drop_duplicates().to_numpy()
    assert list(skip[:3]) == ["gradient-ascent", "bandit", "skipped"]
    assert "gradient" in skip[3]


def test_seeds_differ_and_agents_are_paired_by_seed(first):
    assert regret_of(first.results, "global.py").is_unique
    assert regret_of(first.results, "twin.py").is_unique
    assert regret_of(first.results, "twin.py").equals(regret_of(first.results, "other.py"))


def test_the_job_count_and_the_order_change_no_number(first, monkeypatch):
    monkeypatch.chdir(first.folder)
    assert_same_numbers(first.results, dr.run_study(agent=AGENTS[::-1], jobs=1, out="alone", **STUDY))


def test_finished_runs_are_reused_and_a_cut_file_is_made_again(first, monkeypatch):
    monkeypatch.chdir(first.folder)
    before, table = stored_runs("results"), (first.folder / "results/runs.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("subprocess.Popen", None)
        assert_same_numbers(first.results, dr.run_study(agent=AGENTS[::-1], **STUDY))
    damaged = max(before)
    damaged.write_bytes(damaged.read_bytes()[:20])
    more = dr.run_study(agent=AGENTS, **STUDY | {"seeds": 4})
    after = stored_runs("results")
    assert [file for file in before if before[file] != after[file]] == [damaged]
    assert len(after) == len(before) // 3 * 4
    later = dr.run_study(agent=AGENTS, **STUDY | {"seeds": 1, "first_seed": 3})
    assert numbers(later).equals(numbers(more).query("seed == 3").reset_index(drop=True))
    dr.run_study(agent=AGENTS, **STUDY)
    assert (first.folder / "results/runs.csv").read_bytes() == table
    assert_same_numbers(first.results, load_results("results"))


def test_the_command_leaves_a_calling_program_its_interpreters_settings(first, monkeypatch):
    monkeypatch.chdir(first.folder)
    changes = []
    for setter in ("gc.disable", "gc.freeze", "gc.set_threshold", "sys.setswitchinterval"):
        monkeypatch.setattr(setter, lambda *_, name=setter: changes.append(name))
    assert main("regret --env tiny.toml --agent etc --horizons 20 --seeds 3 --no-report".split()) == 0  # noqa: SIM905
    assert changes == []


def test_runs_of_another_release_are_played_again_with_the_reason(project, monkeypatch, capsys):
    study = STUDY | {"agent": "uniform", "seeds": 1, "jobs": 1}
    with monkeypatch.context() as patch:
        for module in ("execute_study", "facts"):
            patch.setattr(f"drbandit.harness.{module}.code_digest", lambda: "earlier")
        dr.run_study(**study)
    dr.run_study(**study | {"quiet": False})
    said = capsys.readouterr().err
    assert "were made with another version of drbandit" in said
    assert "already stored" not in said


def test_a_label_that_the_terminal_cannot_show_is_escaped_there_alone(first, monkeypatch):
    monkeypatch.chdir(first.folder)
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    label = "\N{GREEK SMALL LETTER ETA}"
    with contextlib.redirect_stdout(terminal), contextlib.redirect_stderr(terminal):
        results = dr.run_study(agent={label: "gradient-ascent"}, **STUDY | {"quiet": False})
    assert rb"\u03b7" in terminal.buffer.getvalue()
    assert set(results.runs["agent"]) == set(pd.read_csv("results/runs.csv")["agent"]) == {label}


def test_an_edit_recomputes_its_own_runs_and_no_others(project, capsys):
    for name in "abcd":
        body = "import lazy; return [helper.X + lazy.X + float(DATA.read_text()) + 0.0, 0]"
        write_agent(f"{name}/my.py", body, "import helper; DATA = pathlib.Path(__file__).with_name('x.txt')")
        for file, text in {"helper.py": "X = 0.1", "lazy.py": "X = 0.1", "x.txt": "0.1"}.items():
            write(f"{name}/{file}", text)
    write_agent("e/my.py")
    write("edges.txt", "a b\nb c\n")
    graph = "[objective]\nkind = 'influence'\ngraph = 'edges.txt'\n[action_set]\nkind = 'budget'\nupper = 1"
    write("graph.toml", graph)
    agents = [f"{name}/my.py" for name in "abcde"]
    study = STUDY | {"horizons": 10, "seeds": 2, "feedback": "bandit", "jobs": 1}
    network = study | {"env": "graph.toml", "agent": "uniform", "out": "network"}
    before, star = dr.run_study(agent=agents, **study).runs, dr.run_study(**network)
    assert list(before["regret"]) == pytest.approx([17] * 8 + [15] * 2)

    write("a/helper.py", "X = 0.2")
    write("b/lazy.py", "X = 0.3")
    write("c/x.txt", "0.4")
    write("d/unrelated.py", "")
    write_agent("e/my.py", "return [1, 0]")
    after = dr.run_study(agent=agents, **study | {"quiet": False}).runs
    said = capsys.readouterr().err.replace(os.sep, "/")
    assert "for a/my.py on tiny.toml and e/my.py on tiny.toml." in said
    assert "files that changed: b/lazy.py and c/x.txt." in said
    assert list(after["regret"]) == pytest.approx([16, 16, 15, 15, 14, 14, 17, 17, 10, 10])
    assert list(after["seconds"] == before["seconds"]) == [name == "d" for name in "aabbccddee"]

    write("edges.txt", "a b\nb c\nc d\n")
    assert [results.problems["dim"][0] for results in (star, dr.run_study(**network))] == [3, 4]


def test_an_edit_during_a_study_is_not_mixed_in_or_reused(project):
    # Another process edits it, as an editor would. A file that the plug-in itself writes is no input.
    body = """
        subprocess.run([sys.executable, "-S", "-c", "import shutil; shutil.copy('new.py', 'helper.py')"])
        return [helper.X, 0]
    """
    write_agent("my.py", body, "import helper, subprocess, sys")
    write("helper.py", "X = 0.5")
    write("new.py", "X = 1")
    study = STUDY | {"agent": "my.py", "horizons": 2, "feedback": "bandit", "jobs": 1}
    during, after = dr.run_study(**study), dr.run_study(**study)
    assert list(during.runs["regret"]) == pytest.approx([3] * 3)
    assert "helper.py changed while the study ran" in during.record["notes"][-1]
    assert list(after.runs["regret"]) == pytest.approx([2] * 3)


def test_failures_cost_only_their_own_runs_and_are_tried_again(project, capsys):
    faults = {
        "raises": "1 / 0",
        "nan": "return [np.nan, 0]",
        "outside": "return [1, 1]",
        "exits": "raise SystemExit",
        "dies": "os._exit(3)",
        "hangs": "time.sleep(1000)",
    }
    flags = "regret --env tiny.toml --feedback bandit --horizons 5,10 --seeds 1 --first-seed 4 --no-report"
    flags += " --jobs 1 --time-limit 1 --agent gradient-ascent"
    for name, fault in faults.items():
        write_agent(f"agents/{name}.py", f"if self.round == 7 and os.path.exists('broken'): {fault}")
        flags += f" --agent {name}"
    write("broken", "")
    assert main(flags.split()) == 1
    output = capsys.readouterr()
    said = {line.split()[1]: line for line in output.err.splitlines() if line.startswith("Failed")}
    assert all("T = 10, seed 4" in said[name] for name in faults)
    assert "round 7: ZeroDivisionError: division by zero (agents/raises.py, line 10)" in said["raises"]
    assert "round 7: the action must be finite, but has NaN" in said["nan"]
    assert "round 7: the action [1. 1.] is infeasible" in said["outside"]
    assert "exit code 3" in said["dies"]
    assert "time limit of 1 s" in said["hangs"]
    assert list(pd.read_csv("results/runs.csv")["horizon"]) == [5] * 6
    assert " ".join((output.out + output.err).split()).count("needs gradients") == 1

    os.remove("broken")
    assert main(flags.split()) == 0
    assert list(pd.read_csv("results/runs.csv")["horizon"]) == [5, 10] * 6


def test_a_mistyped_option_stops_the_study_before_any_run(project):
    with pytest.raises(ValueError, match=r"agent etc\[bacth=2\]: .*did you mean 'batch'"):
        dr.run_study(agent=["uniform", "etc[bacth=2]"], jobs=1, **STUDY)
    assert not stored_runs("results")


@pytest.mark.filterwarnings("ignore:the quadratic is negative")
def test_a_negative_objective_is_outside_every_guarantee(project):
    problem = dr.Problem(dr.Quadratic([[-4]], [1]), dr.Cube(1))
    results = dr.run_study(env=problem, agent="etc", horizons=[10], seeds=1, jobs=1, report=False, quiet=True)
    assert len(results.runs) == 2 and results.runs.theory.isna().all()
