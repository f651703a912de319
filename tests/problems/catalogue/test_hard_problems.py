"""The problems on which a guarantee can fail do what they are named for."""

import gymnasium
import numpy as np
import pytest

from drbandit.agents import AGENTS
from drbandit.harness.run.play_rounds import play_run
from drbandit.optimum.find import find_optimum
from drbandit.optimum.local_ascent import climb, new_climber
from drbandit.problems.catalogue import CATALOGUE


def mean_reward(name, agent, feedback, horizon, **options):
    env = gymnasium.make(f"drbandit/{name}-v0", feedback=feedback, horizon=horizon, **options)
    env.reset(seed=0)
    outcome = play_run(env, AGENTS[agent](env.unwrapped.task, np.random.default_rng(1)), 0.0)
    return -outcome.regrets[-1] / horizon


def assert_optimum_is_one(problem):
    optimum = find_optimum(problem.objective, problem.action_set, [])
    assert optimum.proven and optimum.value == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("case", "ABCD")
@pytest.mark.parametrize(("dim", "instance"), [(12, 0), (10, 1), (23, 2), (24, 3), (200, 4)])
def test_not_learning_earns_under_half_of_alpha(case, dim, instance):
    problem = CATALOGUE["Hard"](case=case, dim=dim, instance=instance)
    action_set = problem.action_set
    assert problem.case == case
    assert_optimum_is_one(problem)
    idle = [action_set.center, action_set.lowest, np.full(dim, action_set.upper / dim)]
    uniform = mean_reward("Hard", "uniform", "bandit", 5000, case=case, dim=dim, instance=instance)
    assert max(uniform, *map(problem.objective.value, idle)) < problem.alpha / 2


@pytest.mark.parametrize("case", "ABCD")
@pytest.mark.parametrize(("feedback", "horizon"), [("semi-bandit", 1000), ("bandit", 100_000)])
def test_etc_reaches_its_alpha(case, feedback, horizon):
    assert mean_reward("Hard", "etc", feedback, horizon, case=case) > CATALOGUE["Hard"](case=case).alpha


@pytest.mark.parametrize("case", "ABCD")
@pytest.mark.parametrize("instance", range(2))
def test_most_ascents_end_in_a_poor_local_maximum(case, instance):
    problem = CATALOGUE["Rugged"](case=case, instance=instance)
    assert problem.case == case
    assert_optimum_is_one(problem)
    climber, rng = new_climber(problem.objective, problem.action_set), np.random.default_rng(0)
    starts = [problem.action_set.center.copy(), *(problem.action_set.sample(rng) for _ in range(100))]
    ends = np.array([climb(climber, start, 1000) for start in starts])
    assert ends[0] < 0.75 and np.mean(ends < 0.85) > 0.75


@pytest.mark.parametrize(("feedback", "exponent"), [("semi-bandit", 3 / 4), ("bandit", 5 / 6)])
def test_the_alpha_regret_of_the_tight_instance_grows_at_the_papers_rate(feedback, exponent):
    short, long = (
        horizon * (1 - 1 / np.e - mean_reward("Tight", "etc", feedback, horizon, dim=100, useless=200))
        for horizon in (10**5, 10**6)
    )
    assert short > 0 and np.log10(long / short) == pytest.approx(exponent, abs=0.02)


def test_useless_coordinates_earn_nothing_and_make_not_learning_fail():
    plain, padded = CATALOGUE["Tight"](dim=100), CATALOGUE["Tight"](dim=100, useless=200)
    assert_optimum_is_one(padded)
    x = np.random.default_rng(0).random(300) / 300
    assert padded.objective.value(x) == plain.objective.value(x[:100])
    assert padded.idle_share == pytest.approx(0.29, abs=0.01)


@pytest.mark.parametrize("case", "AB")
def test_a_rugged_optimum_is_found_among_many_groups(case):
    assert_optimum_is_one(CATALOGUE["Rugged"](case=case, dim=800))


@pytest.mark.parametrize("name", ["Hard", "Rugged", "Tight"])
def test_the_prizes_move_when_the_function_changes(name):
    problem = CATALOGUE[name](dim=24, change="switch", phases=3)
    assert (
        problem.changing
        and find_optimum(problem.objective.mean(), problem.action_set, [], effort=0.02).value < 0.9
    )
