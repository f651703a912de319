"""`linear-thompson`'s regression against dense algebra, and what it does for `auto`."""

import networkx as nx
import numpy as np
import pytest
from agent_support import begin, compiled_totals, stepped_values

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.agents.linear_thompson import rows
from drbandit.agents.linear_thompson.fit import guess_scales, new_fit, refit
from drbandit.problems.catalogue import CATALOGUE


def earned(agent, problem, horizon, feedback="bandit", seed=0):
    """The mean reward over the run, and over its last tenth."""
    tenth = horizon // 10
    run = begin(AGENTS[agent], problem, feedback, horizon, seed)
    (early, total), _ = compiled_totals(*run, horizon - tenth, horizon)
    return total / horizon, (total - early) / tenth


def test_the_fit_is_the_ridge_regression_at_the_scales_that_it_learns():
    rng = np.random.default_rng(0)
    actions = rng.binomial(1, 0.3, (600, 12)).astype(float)
    rewards = 5 + actions @ rng.normal(1, 0.5, 12) + rng.normal(0, 0.2, 600)
    fit = new_fit(12)
    for action, reward in zip(actions, rewards, strict=True):
        rows.record(fit.rows, rows.row_of(fit.rows, action), reward)
    guess_scales(fit, rewards.var(), actions.var(axis=0).sum())
    for _ in range(300):
        refit(fit)

    features = np.column_stack([actions, actions.sum(axis=1)])
    features -= features.mean(axis=0)
    precision = features.T @ features / fit.noise + np.diag(1 / fit.priors)
    expected = np.linalg.solve(precision, features.T @ rewards / fit.noise)
    np.testing.assert_allclose(fit.gains[:-1] + fit.gains[-1], expected[:-1] + expected[-1], atol=1e-3)
    assert fit.rows.size == len(np.unique(actions, axis=0))
    assert fit.noise**0.5 == pytest.approx(0.2, rel=0.3)


def test_forgetting_keeps_the_newest_rows_whole(monkeypatch):
    monkeypatch.setattr(rows, "MOST_ENTRIES", 200)
    rng = np.random.default_rng(0)
    actions = rng.random((300, 9))
    kept = rows.Rows(9)
    for number, action in enumerate(actions):
        rows.record(kept, rows.row_of(kept, action), number)
    weights = np.append(rng.random(9), 0)
    assert 5 < kept.size < 30
    assert kept.means[: kept.size].tolist() == list(range(300 - kept.size, 300))
    products = [rows.row_dot(kept, row, weights) for row in range(kept.size)]
    np.testing.assert_allclose(products, actions[-kept.size :] @ weights[:9])


def test_it_explores_until_two_rewards_differ():
    needle = dr.Quadratic(np.zeros((100, 100)), np.eye(100)[37])
    problem = dr.Problem(needle, dr.Budget(100, 1), noise=0, actions="sets")
    assert earned("linear-thompson", problem, 2000)[1] > 0.99


@pytest.mark.parametrize("monotone", [True, False])
def test_under_costs_auto_plays_only_whole_feasible_sets(monotone):
    graph = nx.gnp_random_graph(12, 0.3, seed=0)
    costs = np.random.default_rng(0).uniform(0.5, 2, 12)
    objective = dr.Influence(graph, 0.3) if monotone else dr.Cut(graph)
    problem = dr.Problem(objective, dr.Budget(12, 3.5, costs=costs), noise=0.1, actions="sets")
    env, agent = begin(AGENTS["auto"], problem, "bandit", 300)
    for _ in range(300):
        action = agent.act()
        assert set(action) <= {0, 1} and action @ costs <= 3.5
        agent.observe(dr.Feedback(env.step(action)[1]))
    assert objective.value(action) > 0.85 * problem.optimum.value


@pytest.mark.parametrize("dim", [30, 31, 200, 201])
def test_auto_has_no_cliff_where_it_changes_its_method(dim):
    assert earned("auto", CATALOGUE["Hard"](dim=dim, instance=1), 3000)[0] > 0.92


def test_where_the_optimum_is_inside_auto_leaves_the_vertices():
    problem = CATALOGUE["Channels"](dim=250, instance=1)
    even = problem.objective.value(np.full(250, 0.25))
    assert earned("auto", problem, 10_000)[0] > even > earned("linear-thompson", problem, 10_000)[0]


def test_auto_makes_no_late_start_that_cannot_repay():
    reach = dr.Influence(nx.barabasi_albert_graph(300, 3, seed=1), 0.1)
    problem = dr.Problem(reach, dr.Budget(300, 10), "natural")
    values = stepped_values(*begin(AGENTS["auto"], problem, "bandit", 3000), 3000)
    tenths = values.reshape(10, -1).mean(axis=1)
    assert tenths[5:].min() > 0.97 * tenths[4] > 1.5 * reach.value(np.full(300, 1 / 30))


def test_with_gradients_auto_escapes_rugged():
    assert earned("auto", CATALOGUE["Rugged"](instance=1), 10_000, "semi-bandit")[0] > 0.98


def test_on_sets_auto_gets_past_the_local_maxima_of_a_cut():
    problem = dr.Problem(dr.Cut(nx.gnp_random_graph(20, 0.4, seed=1)), dr.Cube(20), noise=1, actions="sets")
    best = problem.optimum.value
    assert min(earned("auto", problem, 10_000, seed=seed)[1] for seed in range(2)) > 0.995 * best
    assert min(earned("linear-thompson", problem, 10_000, seed=seed)[1] for seed in range(2)) < 0.99 * best


@pytest.mark.parametrize("name", ["Twins", "Decoy"])
def test_on_sets_auto_finds_what_single_items_hide(name):
    assert earned("auto", CATALOGUE[name](instance=1), 10_000)[0] > 0.96


def test_with_noisy_gradients_in_many_dimensions_auto_lets_an_ascent_settle():
    problem = CATALOGUE["Hard"](dim=1200, instance=1)
    assert earned("auto", problem, 3000, "semi-bandit")[0] > 0.92
    assert earned("gradient-ascent", problem, 3000, "semi-bandit")[0] < 0.85
