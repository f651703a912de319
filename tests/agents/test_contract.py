"""What every agent owes: feasible, repeatable, the same compiled as stepped, and blind to scale."""

import functools

import gymnasium
import numpy as np
import pytest

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.harness.run.play_rounds import play_run
from drbandit.learning.protocol import guarantee_for
from drbandit.offline.explorers import EXPLORERS

BUILDERS = AGENTS | {
    f"etc[{name}]": functools.partial(AGENTS["etc"], explorer=name) for name in list(EXPLORERS)[1:]
}
NEED_GRADIENTS = ("gradient-ascent", "one-shot-fw")
OTHER_SETS = {
    "slice": lambda: dr.Budget(4, 1.5, 1.5, costs=[1, 2, 1, 0.5]),
    "polytope": lambda: dr.Polytope([[1, 2, 0, 1]], [1.5], [[1, -1, 0, 0]], [0], [(0, 1)] * 3 + [(0, 0)]),
    "ball": lambda: dr.Ball([0.5, 0.4, 0.6, 0.5], 0.3),
}


@functools.cache
def problem(name, scale=1):
    base = gymnasium.make(
        "drbandit/Quadratic-v0", case=name if name in "ABCD" else "B", dim=4
    ).unwrapped.problem
    objective = dr.Quadratic(scale * base.objective.hessian, scale * base.objective.linear)
    return dr.Problem(objective, OTHER_SETS[name]() if name in OTHER_SETS else base.action_set, 0.02 * scale)


def start(agent, where, feedback, horizon, seed=0, scale=1):
    env = dr.BanditEnv(problem(where, scale), feedback, horizon, infeasible="raise")
    env.reset(seed=seed)
    return env, BUILDERS[agent](env.task, np.random.default_rng(seed))


@pytest.mark.parametrize("feedback", ["bandit", "semi-bandit"])
@pytest.mark.parametrize("where", [*"ABCD", *OTHER_SETS])
@pytest.mark.parametrize("agent", BUILDERS)
def test_contract(agent, where, feedback):
    if agent in NEED_GRADIENTS and feedback == "bandit":
        with pytest.raises(dr.Unsupported, match="needs gradients"):
            start(agent, where, feedback, 10)
        return

    def regrets(horizon, stepped=False, scale=1, seed=0):
        # An infeasible action raises on either path.
        outcome = play_run(*start(agent, where, feedback, horizon, seed, scale), 2.0 * scale, stepped=stepped)
        assert (outcome.path, outcome.rounds[-1]) == ("stepped" if stepped else "compiled", horizon)
        return np.array(outcome.regrets) / scale

    for horizon in (1, 2, 3, 5, 8, 17, 600):
        compiled = regrets(horizon)
        np.testing.assert_allclose(regrets(horizon, stepped=True), compiled, rtol=1e-12)
    np.testing.assert_array_equal(regrets(600), compiled)
    for scale in (2.0**-30, 2.0**20):
        np.testing.assert_allclose(regrets(600, scale=scale), compiled, rtol=1e-9)


@pytest.mark.parametrize("agent", [name for name in BUILDERS if name != "uniform"])
def test_an_agent_learns(agent):
    env, learner = start(agent, "A", "semi-bandit" if agent in NEED_GRADIENTS else "bandit", 10**6)
    outcome, best = play_run(env, learner, 0.0), env.problem.optimum.value
    late = (outcome.regrets[-2] - outcome.regrets[-1]) / (outcome.rounds[-1] - outcome.rounds[-2])
    assert late > env.problem.objective.value(env.problem.action_set.center) and late > 0.85 * best


@pytest.mark.parametrize(
    ("agent", "where", "feedback", "expected"),
    [
        ("etc", "A", "semi-bandit", (1 - 1 / np.e, 3 / 4)),
        ("etc", "D", "bandit", (0.95 / 4, 5 / 6)),
        ("etc[boosted]", "B", "semi-bandit", (1 / np.e, 2 / 3)),
        ("etc[gradient-ascent]", "A", "bandit", (1 / 2, 4 / 5)),
        ("etc[gradient-ascent]", "B", "bandit", None),
        ("gradient-ascent", "C", "semi-bandit", (1 / 2, 1 / 2)),
        ("one-shot-fw", "A", "semi-bandit", (1 / np.e, 2 / 3)),
        ("bandit-fw", "C", "bandit", None),
        ("uniform", "A", "bandit", None),
    ],
)
def test_a_guarantee_is_claimed_only_where_it_holds(agent, where, feedback, expected):
    env, learner = start(agent, where, feedback, 100)
    guarantee = guarantee_for(learner, env.task)
    assert (guarantee and (guarantee.alpha, guarantee.exponent)) == (expected and pytest.approx(expected))


def test_etc_without_momentum_claims_nothing():
    task = problem("A").task(100, "semi-bandit")
    assert guarantee_for(AGENTS["etc"](task, np.random.default_rng(0), momentum=False), task) is None


@pytest.mark.parametrize(("feedback", "exponent"), [("semi-bandit", 3 / 4), ("bandit", 5 / 6)])
@pytest.mark.parametrize("instance", [0, 7])
def test_etc_shows_the_papers_rate(instance, feedback, exponent):
    horizons, regrets = [10**5, 10**6, 10**7, 10**8], []
    case_a = gymnasium.make("drbandit/Quadratic-v0", instance=instance).unwrapped.problem
    for horizon in horizons:
        env = dr.BanditEnv(case_a, feedback, horizon)
        env.reset(seed=0)
        regrets.append(
            play_run(env, AGENTS["etc"](env.task, np.random.default_rng(0)), case_a.limit.value).regrets[-1]
        )
    assert np.polyfit(np.log(horizons), np.log(regrets), 1)[0] == pytest.approx(exponent, abs=0.05)


def test_an_agent_that_spoils_its_set_harms_no_one_else():
    shared = problem("slice")
    before = play_run(*start("fkm", "slice", "bandit", 50), 1.0).regrets
    for array in vars(shared.task(10, "bandit").action_set).values():
        if isinstance(array, np.ndarray):
            array *= 0
    assert play_run(*start("fkm", "slice", "bandit", 50), 1.0).regrets == before
