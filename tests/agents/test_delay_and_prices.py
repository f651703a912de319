"""Agents under late feedback and under a long-term budget, against cases worked by hand."""

import functools

import numpy as np
import pytest
from agent_support import begin, compiled_totals, stepped_values

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.harness.run.play_rounds import play_run
from drbandit.learning.assumptions import claim_for

LINE = dr.Quadratic([[0]], [1])
# F = 2x + 1.5y - (x^2 + y^2)/2. Under x + y <= 1 it peaks at (0.75, 0.25), with the value 1.5625.
SQUARE = dr.Quadratic(-np.eye(2), [2, 1.5])


class PooledAscent(AGENTS["gradient-ascent"]):
    handles_delay = False

    def __init__(self, task, rng):
        super().__init__(task, rng, learner="fixed", step=1 / 4, start="lowest")


LATE_ASCENT = "gradient-ascent[learner=fixed,step=0.25,start=lowest]"


def start(name, problem, feedback, horizon, **options):
    return begin(functools.partial(AGENTS[name], **options), problem, feedback, horizon)


def priced_square(noise=0.02, reward_unit=1, price_unit=1, **settings):
    objective = dr.Quadratic(reward_unit * SQUARE.hessian, reward_unit * SQUARE.linear)
    budget = {"prices": [price_unit] * 2, "allowance": price_unit}
    return dr.Problem(objective, dr.Cube(2), reward_unit * noise, **budget, **settings)


@pytest.mark.parametrize(
    ("agent", "delay", "regret"),
    [(LATE_ASCENT, 0, 2.5), (LATE_ASCENT, 2, 4.5), (PooledAscent, 2, 7.5)],
)
def test_late_ascent_by_hand(agent, delay, regret):
    env = dr.BanditEnv(dr.Problem(LINE, dr.Cube(1), 0, delay=delay), "semi-bandit", 20)
    env.reset(seed=0)
    learner = dr.make_agent(agent, env.task)
    assert (1 - stepped_values(env, learner, 20)).sum() == pytest.approx(regret)


def test_an_adaptive_step_is_shorter_by_the_root_of_the_delay():
    problem = dr.Problem(LINE, dr.Cube(1), 0, delay=3)
    plays = stepped_values(*start("gradient-ascent", problem, "semi-bandit", 6, step=0.2), 6)
    np.testing.assert_allclose(plays, [0.5] * 4 + [0.6, 0.6 + 0.1 / 2**0.5])


def test_late_boosted_asks_for_the_query_that_it_chose_when_it_played():
    task = dr.Task(dr.Cube(2), 20, "full", False, "B", delay=2)
    agent = AGENTS["boosted"](task, np.random.default_rng(0), learner="fixed", step=0.1, start=[0.2, 0.4])
    asked, states, w = [], [], np.array([0.2, 0.4])

    class Source:
        def gradient_at(self, x):
            asked.append(x)
            return np.array([1.0, -0.5])

    for played in range(1, 10):
        np.testing.assert_allclose(agent.act(), 1 - np.exp(-w))
        states.append(w)
        if played > 2:
            agent.observe(dr.FullFeedback(0.0, np.zeros(2), Source(), round=played - 2))
            z = -np.log1p(-asked[-1]) / states[-3]
            assert z[0] == pytest.approx(z[1]) and z[0] <= 1
            w = w + 0.1 * np.array([1.0, -0.5]) * (1 - asked[-1])


@pytest.mark.parametrize("delay", [1, 4, (0, 7)])
@pytest.mark.parametrize("block", [2, 5])
def test_late_boosted_pairs_each_probe_with_its_own_reward(delay, block):
    # On a line every pair's estimate is exactly the slope, so the state only rises, by one step a pair.
    problem = dr.Problem(LINE, dr.Cube(1), 0, delay=delay)
    options = {"learner": "fixed", "step": 1e-3, "block": block, "delta": 0.1}
    env, agent = start("boosted", problem, "bandit", 500, **options)
    compiled_totals(env, agent, 500)
    steps = (agent.state.boost.ascent.x[0] - 0.5) / 1e-3
    assert (
        steps == pytest.approx(round(steps))
        and (500 - np.max(delay)) // block - 1 <= round(steps) <= 500 // block
    )


@pytest.mark.parametrize(
    ("name", "feedback"),
    [("gradient-ascent", "semi-bandit"), *(("boosted", each) for each in ("bandit", "semi-bandit", "full"))],
)
def test_late_feedback_plays_the_same_compiled_and_stepped_and_keeps_the_guarantee(name, feedback):
    problem = dr.Problem(SQUARE, dr.Budget(2, 1), delay=(1, 6))
    env, agent = start(name, problem, feedback, 200)
    assert claim_for(agent, env.task).guarantee
    (compiled,), _ = compiled_totals(env, agent, 200)
    assert stepped_values(*start(name, problem, feedback, 200), 200).sum() == pytest.approx(
        compiled, rel=1e-12
    )


def test_the_unscaled_rule_by_hand():
    options = {"rule": "unscaled", "step": 1 / 2, "damping": 0}
    env, agent = start("primal-dual", priced_square(0, price_spread=0), "semi-bandit", 4, **options)
    plays, multipliers, earned = [], [], 0
    for _ in range(4):
        plays.append(agent.state.x.copy())
        multipliers.append(agent.state.multiplier)
        earned += stepped_values(env, agent, 1)[0]
    np.testing.assert_allclose(plays, [[0, 0], [1, 0.75], [1, 1], [1, 1]])
    np.testing.assert_allclose(multipliers, [0, 0, 0.375, 0.875])
    assert 4 * 1.5625 - earned == pytest.approx(-1.09375)


def test_damping_shrinks_the_multiplier():
    options = {"rule": "unscaled", "step": 1 / 2, "damping": 2}
    env, agent = start("primal-dual", priced_square(0, price_spread=0), "semi-bandit", 4, **options)
    stepped_values(env, agent, 3)
    assert agent.state.multiplier == pytest.approx(0.375 / 2 + 0.5)


@pytest.mark.parametrize("options", [{}, {"caution": 4}, {"rule": "unscaled"}])
def test_the_violation_grows_as_the_root_of_the_horizon(options):
    horizons = np.array([10**4, 10**6])
    problem = priced_square(price_spread=0.05)
    runs = [play_run(*start("primal-dual", problem, "semi-bandit", T, **options), 1.5625) for T in horizons]
    violations = np.array([run.violations[-1] for run in runs])
    assert 0.45 < np.log10(violations[1] / violations[0]) / 2 < 0.6
    assert abs(runs[1].regrets[-1]) < 5 * horizons[1] ** 0.5


@pytest.mark.parametrize("caution", [2, 4])
def test_the_scaled_rules_violation_is_that_of_its_resting_point(caution):
    # There the multiplier is 1.25 and G = 1.25 sqrt 2, so Q = 2 sqrt(T) / caution.
    run = play_run(
        *start("primal-dual", priced_square(0, price_spread=0), "semi-bandit", 10**4, caution=caution), 0
    )
    assert run.violations[-1] == pytest.approx(200 / caution, rel=0.05)


def test_the_scaled_rule_is_blind_to_the_units_of_rewards_and_prices():
    plain, rescaled = (
        stepped_values(*start("primal-dual", priced_square(0.02, *units), "semi-bandit", 100), 100)
        for units in [(1, 1), (1000, 0.01)]
    )
    np.testing.assert_allclose(rescaled / 1000, plain, rtol=1e-9)


def test_only_the_published_rule_claims_a_bound_under_prices():
    def claim(name, **options):
        env, agent = start(name, priced_square(), "semi-bandit", 100, **options)
        return claim_for(agent, env.task)

    assert claim("primal-dual", rule="unscaled").guarantee.exponent == 1 / 2
    assert claim("primal-dual").guarantee is None
    assert claim("gradient-ascent").outside == "the actions are priced"
    with pytest.raises(dr.Unsupported, match="prices and an allowance"):
        start("primal-dual", dr.Problem(SQUARE, dr.Cube(2)), "semi-bandit", 10)


@pytest.mark.parametrize(
    ("noise", "constant", "outside"),
    [(0, 0, ""), (0.1, 0, "the rewards are noisy"), (0, 1, "F(0) is above zero")],
)
def test_barrier_is_outside_its_guarantee_with_noise_or_an_offset(noise, constant, outside):
    problem = dr.Problem(dr.Quadratic([[0]], [1], constant), dr.Cube(1), noise)
    env, agent = start("barrier", problem, "bandit", 100)
    assert claim_for(agent, env.task, problem.departures).outside == outside
