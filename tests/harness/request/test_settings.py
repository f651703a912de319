"""Everything that is settled before a worker starts."""

import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from harness_support import write, write_agent

from drbandit.agents import AGENTS
from drbandit.cli import main
from drbandit.harness.cost_model import default_horizons
from drbandit.harness.plan import plan_cells
from drbandit.harness.request.defaults import first_run, with_defaults
from drbandit.harness.request.option_syntax import format_spec, parse_spec
from drbandit.harness.request.settings import Settings
from drbandit.harness.request.study_file import read_study
from drbandit.harness.run.random_streams import streams_of
from drbandit.problems.catalogue import CATALOGUE

ETC = {
    "style": "compiled",
    "error_exponents": {"semi-bandit": 1 / 3, "bandit": 1 / 5},
    "key": "e",
    "reads": {},
}
COMPILED = {"style": "compiled", "error_exponents": {}, "key": "c", "reads": {}}
PYTHON = {"style": "stepped", "error_exponents": {}, "key": "p", "reads": {}}


def env_facts(work=300, **values):
    values = {"optimum": 1.0, "dim": 10, "actions": "points", "allowance": None} | values
    return {"work": work, "value_work": work, "stepped": False, "key": "env", "reads": {}, "values": values}


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        ("etc", "etc", {}),
        ("etc[]", "etc", {}),
        ("a[n=1e4, x=-1e-3, y=2.0, z=inf]", "a", {"n": 10_000, "x": -0.001, "y": 2.0, "z": np.inf}),
        ("a[on=True,off=false,no=none]", "a", {"on": True, "off": False, "no": None}),
        ("a[t='1', u=\"x,]=\", w=two words]", "a", {"t": "1", "u": "x,]=", "w": "two words"}),
        ("a[m=[[1,2],[]],step-size=1,]", "a", {"m": [[1, 2], []], "step_size": 1}),
        ("etc[explorer=dir/my.py:E]", "etc", {"explorer": "dir/my.py:E"}),
        ("runs[1]/my.py:A[x=0.5]", "runs[1]/my.py:A", {"x": 0.5}),
    ],
)
def test_options_are_read_and_written(text, name, options):
    for read in (parse_spec(text), parse_spec(format_spec(name, options))):
        assert repr(read) == repr((name, options))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a[x=1", "not closed"),
        ("a[", "not closed"),
        ("a[x", "key=value at 'x'"),
        ("a[x=", "value is missing"),
        ("a[x='1]", "quote"),
        ("a[0.1]", "key=value at '0.1'"),
        ("a[x=1,x=2]", "twice"),
        ("a[x=1 y=2]", "comma"),
        ("a[x=1]b", "follows"),
        ("[x=1]", "name is missing"),
        pytest.param(f"a[x={'[' * 5000}{']' * 5001}", "nested more than 32 deep", id="deep"),
    ],
)
def test_malformed_options_name_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_spec(text)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--agent ect", "did you mean 'etc'"),
        ("--agent mien", "did you mean 'mine'"),
        ("--agent etc[explorer=boost]", "did you mean 'boosted'"),
        ("--agent agents/mien.py:Agent", "did you mean 'agents/mine.py'"),
        ("--agent nowhere:Agent", "no module 'nowhere'"),
        ("--agent tiny.toml", "not an agent"),
        ("--env quadratic", "did you mean 'Quadratic'"),
        ("--env drbandit/Quadratic-v0[dims=3]", "did you mean 'dim'"),
        ("--env Quadratic[horizon=3]", "--horizons"),
        ("--feedback semi", "Known: both"),
        ("--horizons 1e3,2.5", "whole number"),
        ("--horizons 1e20", "above the limit"),
        ("--instances 0", "at least 1"),
        ("--instances 2 --env Cut[known_optimum=1]", "belongs to one instance"),
        ("--agent etc[label=x] --agent fkm[label=x]", "both called 'x'"),
        ("--seeds 0", "at least 1"),
        ("--jobs many", "whole number"),
        ("--time-limit 0", "positive"),
        ("--out tiny.toml/x", "not a writable folder"),
        ("--study tiny.toml", "--env tiny.toml"),
    ],
)
def test_bad_flags_fail_before_anything_is_written(project, capsys, flags, message):
    write_agent("agents/mine.py")
    assert main(["regret", *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (project / "results").exists()


STUDY = """
    seeds = 3
    first-seed = 100
    horizons = [1e3, 1e4]
    [[env]]
    name = "Quadratic[noise=0.1]"
    grid = { case = ["A", "B"], dim = [5, 20] }
    [[agent]]
    name = "etc"
    horizons = "1e5,1e6"
    [[agent]]
    name = "fkm"
    feedback = "bandit"
"""


def planned(settings):
    cells, _ = plan_cells(settings, [{0: env_facts()}] * len(settings.env), [ETC, COMPILED], {})
    return {(settings.agent[cell.agent].label, cell.feedback, cell.horizon) for cell in cells}


def test_a_study_file_has_grids_and_horizons_for_each_agent(project):
    settings = read_study(write("study.toml", STUDY))
    assert [choice.label for choice in settings.env] == [
        f"Quadratic[noise=0.1,case={case},dim={dim}]" for case in "AB" for dim in (5, 20)
    ]
    assert (settings.seeds, settings.first_seed) == (3, 100)
    etc = {("etc", feedback, horizon) for feedback in ("bandit", "semi-bandit") for horizon in (10**5, 10**6)}
    assert planned(settings) == etc | {("fkm", "bandit", 1000), ("fkm", "bandit", 10_000)}


def test_flags_override_a_study_file(project):
    given = {"horizons": "50", "feedback": "semi-bandit", "first_seed": 0}
    settings = read_study(write("study.toml", STUDY)).changed(given)
    assert planned(settings) == {("etc", "semi-bandit", 50), ("fkm", "semi-bandit", 50)}
    assert settings.command("study.toml", given) == (
        "drbandit regret --study study.toml --feedback semi-bandit --horizons 50 --first-seed 0"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 3", "did you mean 'seeds'"),
        ("[[env]]\nname = 'Quadratic'\ndim = [1]", "under grid"),
        ("[[env]]\nname = 'Quadratic'\ngrid = { dim = 3 }", "a list for each option"),
        ("[[env]]\nname = 'Quadratic[dim=2]'\ngrid = { dim = [3] }", "both in the name"),
        ("agent = [3]", "a table with a name"),
        ("agent = []", "at least one"),
        ("# nothing yet", "no settings"),
    ],
)
def test_a_bad_study_file_is_named_with_the_cause(project, text, message):
    with pytest.raises(ValueError, match=f"study.toml: .*{message}"):
        read_study(write("study.toml", text))


def test_the_recorded_command_survives_a_shell():
    agents = ["fkm[start=[0.1, 0.2]]", "-it's.py"]
    words = shlex.split(Settings().changed({"agent": agents, "horizons": [1e4, 1500]}).command(None, []))
    assert {agents[0], f"--agent={agents[1]}", "1500,1e4"} < set(words)


def test_default_horizons_follow_the_cost():
    assert default_horizons(env_facts(), {0: ETC, 1: COMPILED}) == {
        0: (10**5, 10**6, 10**7, 10**8),
        1: (10**4, 10**5, 10**6),
    }
    for work in (10, 300, 5000, 1e6, 1e12):
        horizons = default_horizons(env_facts(work), {0: ETC, 1: COMPILED, 2: PYTHON})
        assert len(set.intersection(*map(set, horizons.values()))) >= 2
        assert horizons[0][-1] >= horizons[1][-1] >= horizons[2][-1]
        assert set(default_horizons(env_facts(work), {0: ETC})[0]) <= set(horizons[0])


def default_plan(facts, start=None, prices=None, **given):
    """The cells as a frame, and the notes."""
    settings = with_defaults((start or Settings()).changed(given))
    agents = [ETC if agent.label == "etc" else COMPILED for agent in settings.agent]
    accepted = {"prices": {"bandit": [[10, 0, 0]], "semi-bandit": [[10, 0, 0]]}}
    priced = {(0, place): (prices or {}).get(one.label, accepted) for place, one in enumerate(settings.agent)}
    cells, notes = plan_cells(settings, [{e: facts} for e in range(len(settings.env))], agents, priced)
    frame = pd.DataFrame(cells)
    frame["agent"] = [settings.agent[place].label for place in frame["agent"]]
    return frame, notes


def test_the_first_run_leads_with_hard_and_keeps_the_rows_of_quadratic():
    cells, _ = default_plan(env_facts(), first_run())
    hard, quadratic = (
        part.groupby("agent", sort=False)["horizon"].agg(set) for _, part in cells.groupby("env")
    )
    assert list(hard.index) == ["etc", "block-fw", "boosted", "fkm", "gradient-ascent", "uniform", "auto"]
    assert all(horizons == {10**3, 10**4, 10**5, 10**6} for horizons in hard)
    assert list(quadratic.index) == ["etc", "uniform", "gradient-ascent", "fkm", "auto"]
    assert (set(cells["seeds"]), set(cells["skipped"])) == ({8}, {""})
    assert with_defaults(first_run()).command(None, []) == "drbandit regret"


def test_a_large_problem_gets_fewer_seeds_longer_runs_and_advice():
    large = env_facts(work=450_000, dim=4000)
    cells, notes = default_plan(large)
    auto = cells.query("agent == 'auto'")
    assert (auto["horizon"].max(), set(cells["seeds"])) == (10**4, {4})
    skipped = cells.query("skipped != ''")
    assert set(skipped["agent"] + " " + skipped["feedback"]) == {
        "etc bandit",
        "fkm bandit",
        "fkm semi-bandit",
    }
    assert notes[-1].endswith("drbandit regret --horizons 1e3,1e4,1e5 --seeds 4")

    more_seeds, _ = default_plan(large, seeds=5)
    assert more_seeds.drop(columns="seeds").equals(cells.drop(columns="seeds"))
    named, _ = default_plan(large, agent="fkm")
    assert set(named["skipped"]) == {""}
    assert not set(named["key"]) & set(skipped["key"])
    given, notes = default_plan(large, horizons=100)
    assert (set(given["seeds"]), set(given["skipped"]), notes) == ({8}, {""}, [])


def test_default_agents_suit_the_setting():
    cells, _ = default_plan(env_facts(actions="sets"), prices={"rgl": {"prices": {"bandit": []}}})
    assert set(cells["agent"]) == {"etcg", "og-opaque", "bandit-ig", "mse3", "sub-ew", "uniform", "auto"}
    assert set(cells["feedback"]) == {"bandit"}
    assert "primal-dual" in set(default_plan(env_facts(allowance=1.0))[0]["agent"])


def test_queries_shorten_the_default_horizons_of_full_feedback_alone():
    settings = Settings().changed({"env": "Cut", "agent": "fkm", "feedback": "full,bandit"})
    prices = {(0, 0): {"prices": {"full": [[10**power, 10 ** (power / 2), 0] for power in range(1, 6)]}}}
    cells, _ = plan_cells(settings, [{0: env_facts()}], [COMPILED], prices)
    # 8 seeds of T^1.5 queries at 300 ns take 2.4 s at T = 1e4, and 76 s at 1e5.
    assert {cell.feedback: cell.horizon for cell in cells} == {"full": 10**4, "bandit": 10**6}


def test_streams_are_distinct():
    draws = []
    for run in [(0, "bandit", 10), (1, "bandit", 10), (0, "semi-bandit", 10), (0, "bandit", 2**32 + 10)]:
        noise, agent, shared = streams_of(*run)
        draws += [np.random.default_rng(stream).random() for stream in (noise, agent, shared)]
    assert len(set(draws)) == 12


def test_list_shows_built_ins_and_drop_ins_without_running_them(project, capsys):
    write("agents/my_agent.py", '"""Mine, in a line."""\nraise SystemExit')
    assert main(["list"]) == 0
    text = capsys.readouterr().out
    assert all(f"\n  {name} " in text for name in [*CATALOGUE, *AGENTS])
    assert "my-agent  Mine, in a line." in text
    assert "dim=10" in text
    assert "T^(5/6) with bandit feedback in cases A, B, C, D" in text
    assert "exact values only, only if F(0) = 0)" in text


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "drbandit", "regret", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--horizons" in done.stdout
    assert "drbandit.cli" in loaded
    assert not loaded & {"numba", "pandas", "scipy", "matplotlib", "distributed"}
