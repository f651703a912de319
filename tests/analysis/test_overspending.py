"""With prices, an agent cannot buy its way up a ranking."""

import dataclasses

import numpy as np
import pytest
from matplotlib.figure import Figure
from report_samples import results_of, run

from drbandit import plot
from drbandit.report import figures, summary
from drbandit.report.house_style import house_style
from drbandit.report.latex import latex

# Each agent's regret and violation as functions of T. The optimum earns 2 for each unit of the allowance.
AGENTS = {
    "spender": (lambda t: -0.5 * t, lambda t: 0.1 * t),
    "careful": (lambda t: -(t**0.5), lambda t: t**0.5),
    "loose": (lambda t: -(t**0.75), lambda t: t**0.75),
    "miser": (lambda t: 0.4 * t, lambda t: -0.2 * t),
}


def priced(agents=AGENTS, envs="e", horizons=(100, 10000)):
    runs = [
        run(AGENTS[agent][0](t), env, agent, horizon=t, seed=seed, violation=AGENTS[agent][1](t))
        for env in envs
        for agent in agents
        for t in horizons
        for seed in range(2)
    ]
    return results_of(runs, allowance=0.5)


def test_the_order_charges_for_violation_and_leaves_out_a_linear_overspender():
    ranking = priced().ranking
    assert list(ranking["agent"]) == ["careful", "loose", "miser", "spender"]
    assert list(ranking["charged_regret"]) == pytest.approx([100, 1000, 4000, -3000])
    assert list(ranking["violation"]) == pytest.approx([100, 1000, -2000, 1000])
    assert list(ranking["verdict"]) == ["best", "behind", "behind", "overspends"]
    assert list(ranking["rank"].isna()) == [False, False, False, True]


@pytest.mark.parametrize("horizons", [[100], [100, 1000]])
def test_a_fixed_point_just_outside_the_allowance_loses_to_a_learner(horizons):
    runs = [run(-0.001 * t, agent="fixed", horizon=t, violation=0.001 * t) for t in horizons]
    runs += [run(t**0.5, agent="learner", horizon=t, violation=-1.0) for t in horizons]
    assert list(results_of(runs, allowance=0.5).ranking["verdict"]) == ["best", "overspends"]


def test_an_overspender_wins_nothing_over_several_problems_or_alone():
    board = priced(envs="ef").leaderboard.set_index("agent")
    assert board["wins"].to_dict() == {"careful": 2, "loose": 0, "miser": 0, "spender": 0}
    assert board["rank"].dropna().to_dict() == {"careful": 1, "loose": 2, "miser": 3}
    for envs in ("e", "ef"):
        alone = priced(["spender"], envs)
        assert alone.leaderboard["rank"].isna().all() and "no agent kept the budget" in summary(alone)


@pytest.mark.parametrize(("is_early", "verdict"), [(False, "overspends"), (True, "best")])
def test_with_one_horizon_the_second_half_of_the_run_decides(is_early, verdict):
    results = priced(["spender"], horizons=[10000])
    played = results.curves["round"]
    violation = np.minimum(played, 1000) if is_early else 0.1 * played
    results = dataclasses.replace(results, curves=results.curves.assign(violation=violation))
    assert list(results.ranking["verdict"]) == [verdict]


def test_violation_has_a_slope_and_stands_beside_regret_everywhere():
    results = priced()
    slopes = results.rates.query("metric == 'violation'").set_index("agent")["slope"].dropna()
    assert slopes.to_dict() == pytest.approx({"spender": 1, "careful": 0.5, "loose": 0.75})
    text = " ".join(summary(results).split())
    assert "careful lost least" in text and "regret of -100 and a violation of 100" in text
    assert "beat the best value" not in text and "mean regret & violation" in latex(results)
    with house_style():
        assert [ax.get_ylabel() for ax in figures.rates_sheet(results).figure.axes] == ["regret", "violation"]
    dots = plot.ranking(results, ax=Figure().add_subplot())
    assert dots.get_yticklabels()[-1].get_text() == "spender (overspends)"
    lines = plot.regret(results, ax=Figure().add_subplot()).lines
    assert max(lines, key=lambda line: line.get_linewidth()).get_label() == "careful"
    assert lines[0].get_label() == "spender (overspends)"


def test_alpha_that_was_earned_by_overspending_is_no_pass():
    held = priced().guarantees.set_index("agent")["held"]
    assert (held["careful"], held["spender"]) == ("yes", "undecided")
