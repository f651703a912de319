import itertools

import gymnasium
import numpy as np
import pytest

import drbandit as dr
from drbandit.harness.run.play_rounds import play_run

SQUARE = dr.Problem(dr.Quadratic(-np.eye(2), [2, 1.5]), dr.Cube(2), prices=[1, 1], allowance=1)


class Stubborn:
    commit_forever = True

    def __init__(self, task, rng, point=(1, 1)):
        self.point = point

    def act(self):
        point = self.point
        del self.point
        return point

    def observe(self, feedback):
        """It has committed."""


@pytest.mark.parametrize(
    ("changes", "best"),
    [
        ({}, [0.75, 0.25]),
        ({"allowance": 5}, [1, 1]),
        ({"prices": [1, 0], "allowance": 0.5}, [0.5, 1]),
        ({"prices": [1, 0], "allowance": 0}, [0, 1]),
        ({"action_set": dr.Budget(2, 1), "prices": [2, 1], "case": "B"}, [0.2, 0.6]),
        ({"action_set": dr.Budget(2, 1, 1), "prices": [2, 1], "allowance": 1.25}, [0.25, 0.75]),
    ],
)
def test_the_comparator_keeps_within_the_mean_budget(changes, best):
    problem = SQUARE.replace(**changes)
    assert problem.optimum.x == pytest.approx(best, abs=1e-4) and problem.optimum.proven
    assert problem.prices @ problem.limit.x <= problem.allowance + 1e-6


def test_a_commit_overspends_in_every_remaining_round():
    env = dr.BanditEnv(SQUARE, horizon=10**9)
    env.reset()
    record = play_run(env, Stubborn(None, None), SQUARE.optimum.value)
    assert record.violations == record.rounds and record.regrets[-1] == pytest.approx(10**9 * (1.5625 - 2.5))


def test_prices_are_uniform_about_their_means_and_leave_the_noise_alone():
    priced = dr.BanditEnv(SQUARE.replace(prices=[1, 4], price_spread=0.25))
    free = dr.BanditEnv(SQUARE.replace(prices=None, allowance=None))
    draws = []
    for env in (priced, free):
        env.reset(seed=0)
    for _ in range(2000):
        observation, reward, *_ = priced.step([1, 0])
        assert reward == free.step([1, 0])[1]
        draws.append(priced.feedback_from(observation, reward).prices / [1, 4])
    quantiles = np.quantile(draws, [0, 0.25, 0.5, 1], axis=0).T
    np.testing.assert_allclose(quantiles, [[0.75, 0.875, 1, 1.25]] * 2, atol=0.02)
    assert abs(np.corrcoef(np.transpose(draws))[0, 1]) < 0.1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"prices": [1, 1, 1]}, r"prices must have shape \(2,\)"),
        ({"prices": [1, -1]}, "must not be negative"),
        ({"prices": [0, 0]}, "all prices are 0"),
        ({"prices": None}, "there is no prices"),
        ({"allowance": None}, "there is no allowance"),
        ({"allowance": -1}, "no action meets"),
        ({"allowance": 0}, "too small"),
        ({"action_set": dr.Budget(2, 2, 1.5)}, "the cheapest spends 1.5"),
        ({"action_set": dr.Ball([0.5, 0.5], 0.5)}, "prices need a Cube"),
        ({"price_spread": 2}, "between 0 and 1"),
        ({"actions": "set"}, "'points' or 'sets'"),
        ({"actions": "sets", "action_set": dr.Polytope([[1, 2]], [2])}, "actions='sets' needs a Cube"),
    ],
)
def test_a_bad_setting_names_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        SQUARE.replace(**changes)


def covered(x):
    """A user's function that has no value off the sets."""
    assert set(x) <= {0, 1}
    reach = [{0, 1, 2, 3}, {0, 1, 4}, {2, 3, 5}, {6}, {0}]
    return float(len(set().union(*itertools.compress(reach, x))))


COVER = dr.Problem(dr.FunctionObjective(covered, dim=5, monotone=True), dr.Budget(5, 2), actions="sets")


def test_the_optimum_is_the_best_set_with_the_greedy_one_beside_it():
    assert (COVER.optimum.value, COVER.greedy.value, COVER.optimum.proven) == (6, 5, True)
    assert SQUARE.greedy is None and 0.5 < COVER.idle_share < 0.9


@pytest.mark.parametrize("seed", range(4))
def test_the_best_set_keeps_both_a_count_and_an_allowance(seed):
    prices = np.random.default_rng(seed).uniform(0.2, 1, 5)
    problem = COVER.replace(prices=prices, allowance=1)
    sets = [x for x in np.ndindex(*[2] * 5) if sum(x) <= 2 and prices @ x <= 1]
    assert problem.optimum.value == max(map(covered, sets)) and problem.optimum.proven
    assert tuple(problem.optimum.x) in sets and tuple(problem.greedy.x) in sets


def test_a_committed_fraction_is_rounded_afresh_each_round():
    point = [0.5, 1, 0.25, 0.25, 0]
    run = dr.play(COVER, lambda task, rng: Stubborn(task, rng, point), 10_000)
    assert run.filter(like="x").mean().tolist() == pytest.approx(point, abs=0.02)
    assert set(run["chosen"]) == {(0, 1), (1, 2), (1, 3)}
    losses = {(0, 1): 1, (1, 2): 0, (1, 3): 2}
    assert run["regret"].iloc[-1] == sum(losses[chosen] for chosen in run["chosen"])


def test_each_rounds_own_best_set_is_found_without_leaving_the_sets():
    changing = COVER.replace(objective=dr.Changing([COVER.objective] * 2, "drift"), effort=0.01)
    assert changing.reference(128).targets(3)[3] == pytest.approx(6)


def test_gymnasium_samples_sets():
    env = gymnasium.make("drbandit/Custom-v0", problem=COVER)
    env.reset(seed=0)
    envs = dr.make_vec("drbandit/Custom-v0", 200, problem=COVER)
    envs.action_space.seed(0)
    samples = envs.action_space.sample()
    assert set(samples.flat) == {0, 1} and set(samples.sum(axis=1)) == {0, 1, 2}
    assert env.step(samples[0])[4]["chosen"].tolist() == samples[0].tolist()
    assert env.step(np.ones(5))[4]["chosen"].sum() == 2
    with pytest.raises(dr.Unsupported, match="only bandit feedback"):
        gymnasium.make("drbandit/Cut-v0", actions="sets", feedback="semi-bandit")
