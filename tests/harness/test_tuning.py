"""Options are chosen on instances and seeds that are not reported."""

import pytest
from harness_support import write, write_agent

import drbandit as dr
from drbandit.harness.request.study_file import read_study
from drbandit.study import load_results

# F(x) = x0 on the reported instances, but x1 on those for tuning. A choice that peeked would take x = 1.
ENV = """
    import drbandit as dr
    def problem(instance=0):
        return dr.Problem(dr.Quadratic([[0, 0], [0, 0]], [0, 1] if instance >= 1000 else [1, 0]), dr.Cube(2))
"""
AGENT = """
    x = self.options["x"]
    assert x != 0, "the best candidate fails"
    return [x, 1 - x] if self.task.feedback == "bandit" else [1 - x, x]
"""
STUDY = """
    env = "env.py"
    instances = 2
    seeds = 2
    horizons = [10, 20]
    agent = [
        { name = "my.py", tune = { x = [0, 0.25, 1] }, feedback = "bandit" },
        { name = "my.py[other=1]", label = "Mine", tune = { x = [0.5, 0.5, 0.75, 0.125] } },
        "my.py[x=0.25]",
    ]
    [tuning]
    seeds = 1
"""


def test_the_winner_is_chosen_on_held_out_instances_and_appears_once(project):
    write("env.py", ENV)
    write_agent("my.py", AGENT)
    results = dr.run_study(write("study.toml", STUDY), jobs=1, report=False, quiet=True)
    played = results.runs.groupby(["agent", "feedback"])["agent.x"].unique().map(list).to_dict()
    assert played == {
        ("my.py[x=0.25] (tuned)", "bandit"): [0.25],
        ("Mine", "bandit"): [0.125],
        ("Mine", "semi-bandit"): [0.75],
        ("my.py[x=0.25]", "bandit"): [0.25],
        ("my.py[x=0.25]", "semi-bandit"): [0.25],
    }
    assert set(results.runs["instance"]) == set(results.runs["seed"]) == {0, 1}
    assert results.unfinished.empty
    first = results.tuning.query("agent != 'Mine'")
    assert list(first["score"]) == pytest.approx([float("nan"), 20 * 0.25, 20], nan_ok=True)
    assert list(first["chosen"]) == [False, True, False]
    assert set(results.tuning["runs"]) == {0, 3}
    assert load_results("results").tuning.equals(results.tuning)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agent = [{name='fkm', tune={step=[1, 2]}}, {name='boosted', tune={step=[1]}}]", "same effort"),
        ("agent = [{name='fkm', tune={step=[1]}}]\ntuning.first_seed = 7", "seeds that the study reports"),
        (
            "agent = [{name='fkm', tune={step=[1]}}]\ninstances = 1001",
            "instances of .* that the study reports",
        ),
        ("agent = [{name='fkm[step=1]', tune={step=[2]}}]", "both in the name"),
        ("agent = [{name='fkm', tune={step=2}}]", "a list for each option"),
        ("env = [{name='Cut', tune={dim=[4]}}]", "unknown key of an env"),
        ("tuning.seed = 3", "did you mean 'seeds'"),
    ],
)
def test_unfair_or_malformed_tuning_is_refused_before_any_run(project, text, message):
    with pytest.raises(ValueError, match=message):
        dr.run_study(write("study.toml", text))
    assert not (project / "results").exists()


def test_a_label_shows_the_options_of_its_grid(project):
    text = "env = [{name='Cut', label='d = {dim}', grid={dim=[4, 5], case=['B']}}, 'Cut[label=7]']"
    labels = [choice.label for choice in read_study(write("study.toml", text)).env]
    assert labels == ["d = 4[case=B]", "d = 5[case=B]", "7"]


def test_an_overspender_is_not_chosen_even_where_its_charge_cancels_its_gain(project):
    line = dr.Problem(dr.Quadratic([[0, 0], [0, 0]], [1, 1]), dr.Cube(2), noise=0, prices=1, allowance=1)
    agent = {"name": "primal-dual", "tune": {"caution": [1e-6, 2]}}
    results = dr.run_study(
        env=line,
        agent=agent,
        feedback="semi-bandit",
        horizons=1000,
        seeds=1,
        jobs=1,
        report=False,
        quiet=True,
    )
    assert results.runs["agent.caution"].tolist() == [2]
