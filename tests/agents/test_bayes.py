"""The `bayes` agent: its regression against the textbook, its invariances, and that it recovers."""

import numpy as np
import pytest
from agent_support import begin, compiled_totals

import drbandit as dr
from drbandit.agents.bayes import MAX_DIM, Bayes, ThompsonSampler, regression, response
from drbandit.problems.catalogue import CATALOGUE


def linear_data(count, size=12, noise=0.3):
    rng = np.random.default_rng(count)
    features = np.column_stack([np.ones(count), rng.standard_normal((count, size - 1))])
    weights = rng.integers(1, 4, count).astype(float)
    rewards = features @ rng.standard_normal(size) + noise * rng.standard_normal(count) / weights**0.5
    groups = np.minimum(np.arange(size), 1)
    prior = regression.Prior(0.5 * groups, np.where(groups, 2.0, 100.0), groups, np.array([False, True]))
    return features, rewards, weights, prior


@pytest.mark.parametrize("count", [6, 40], ids=["over rewards", "over coefficients"])
def test_a_fit_and_its_updates_give_the_textbook_posterior(count):
    features, rewards, weights, prior = linear_data(count + 3)
    posterior = regression.fit(features[:count], rewards[:count], weights[:count], prior)
    for row in range(count, count + 3):
        posterior.update(features[row], rewards[row], weights[row])
    noise, signal, factors = posterior.scales
    centre = noise * signal * prior.means + rewards[:count].mean() * (prior.groups == 0)
    precision = np.diag((noise * prior.scales * factors[prior.groups]) ** -2)
    covariance = np.linalg.inv(precision + features.T * weights @ features / noise**2)
    mean = covariance @ (precision @ centre + features.T * weights @ rewards / noise**2)
    np.testing.assert_allclose(posterior.mean, mean, atol=1e-6)
    np.testing.assert_allclose(posterior.root @ posterior.root.T, covariance, atol=1e-6)


@pytest.mark.parametrize("noise", [0.003, 0.3, 30])
def test_the_noise_is_learnt(noise):
    assert regression.fit(*linear_data(400, noise=noise)).scales.noise == pytest.approx(noise, rel=0.15)


@pytest.mark.parametrize("dim", [3, response.MAX_PAIRED + 4])
def test_the_ascent_climbs_the_function_that_was_fitted(dim):
    rng = np.random.default_rng(0)
    model = response.new_response(response.ANY_PROBLEM, *rng.uniform(0.1, 1, (3, dim)))
    response.choose_pairs(response.ANY_PROBLEM, model, rng.random((9, dim)))
    x, y = rng.random((2, dim))
    coefficients, gradient = rng.standard_normal(response.features(model, x[None]).size), np.zeros(dim)
    rise = -response.evaluate(model, coefficients, y, gradient) + response.evaluate(
        model, coefficients, x, gradient
    )
    assert rise == pytest.approx(np.subtract(*response.features(model, np.array([x, y]))) @ coefficients)
    above, below = (response.features(model, x + step * np.eye(dim)) for step in (1e-6, -1e-6))
    np.testing.assert_allclose(gradient, (above - below) @ coefficients / 2e-6, atol=1e-6)


def played(sampler, reward, rounds):
    actions = []
    for past in range(rounds):
        actions.append(sampler.ask(past, rounds))
        sampler.tell(actions[-1], reward(actions[-1]))
    return np.array(actions)


@pytest.mark.parametrize(("shift", "factor"), [(1000, 1), (-0.9, 1), (0, 1e-9), (-3e12, 7e10)])
def test_shifting_or_scaling_the_rewards_changes_nothing(shift, factor):
    problem = CATALOGUE["Channels"]()

    def actions(shift, factor):
        rng, sampler = (
            np.random.default_rng(1),
            ThompsonSampler(problem.action_set, True, np.random.default_rng(0)),
        )
        return played(sampler, lambda x: shift + factor * rng.normal(problem.objective.value(x), 0.02), 60)

    plain = actions(0, 1)
    assert plain.std(axis=0).max() > 0.05
    np.testing.assert_allclose(actions(shift, factor), plain, atol=1e-4)


def test_a_monotone_reward_gets_the_whole_budget():
    costs, rng = np.array([1, 2, 0.5, 3]), np.random.default_rng(0)
    sampler = ThompsonSampler(dr.Budget(4, 2, costs=costs), True, rng)
    np.testing.assert_allclose(played(sampler, lambda x: rng.normal(), 50) @ costs, 2)


def test_equal_rewards_do_not_stop_it():
    sampler = ThompsonSampler(dr.Cube(3), False, np.random.default_rng(0))
    played(sampler, lambda x: 0.0, 30)
    played(sampler, lambda x: float(x[0] - x[1]), 60)
    np.testing.assert_allclose(sampler.best()[:2], [1, 0], atol=0.01)


def test_it_learns_from_actions_that_it_did_not_choose():
    problem, rng = CATALOGUE["Channels"](instance=1), np.random.default_rng(0)
    sampler, value = ThompsonSampler(problem.action_set, True, rng), problem.objective.value
    for x in 0.7 * rng.random((200, 6)):
        sampler.tell(x, rng.normal(value(x), 0.02))
    assert (
        value(sampler.start)
        < 0.95 * problem.optimum.value
        < 0.98 * problem.optimum.value
        < value(sampler.best())
    )


def test_a_model_that_is_sure_and_wrong_recovers(monkeypatch):
    def final_action():
        rng = np.random.default_rng(0)
        sampler = ThompsonSampler(dr.Budget(2, 1), True, rng)
        for x, false_reward in [([1, 0], 1.0), ([0.5, 0.5], 0.5)] * 3 + [([0, 1], 0.0)]:
            sampler.tell(np.array(x), rng.normal(false_reward, 0.01))
        played(sampler, lambda x: rng.normal(x[0] + 2 * x[1], 0.01), 3000)
        return sampler.best()

    assert final_action()[1] > 0.9
    monkeypatch.setattr("drbandit.agents.bayes.sampler.stall_length", lambda *_: np.inf)
    assert final_action()[1] < 0.1


@pytest.mark.parametrize(("family", "options"), [("Channels", {}), ("Quadratic", {"case": "B"})])
def test_a_year_costs_far_less_than_never_moving(family, options):
    losses = []
    for instance in range(3):
        problem = CATALOGUE[family](instance=instance, **options)
        env, agent = begin(Bayes, problem, "bandit", 365)
        values = compiled_totals(env, agent, 365)[0][0] / 365, problem.objective.value(agent.sampler.start)
        losses.append(1 - np.array(values) / problem.optimum.value)
    learning, staying = np.mean(losses, axis=0)
    assert learning < 0.03 and staying > 0.08


def test_a_long_run_keeps_few_rows():
    env, agent = begin(Bayes, CATALOGUE["Channels"](), "bandit", 10**6)
    assert compiled_totals(env, agent, 10**6)[0][0] > 0.99e6 * env.problem.optimum.value
    assert len(agent.sampler._rewards) < 1200


def test_too_many_coordinates_are_declined():
    with pytest.raises(dr.Unsupported, match=f"at most {MAX_DIM} coordinates"):
        Bayes(dr.Task(dr.Cube(MAX_DIM + 1), 10, "bandit", False), np.random.default_rng(0))
