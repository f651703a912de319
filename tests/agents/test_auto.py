import gymnasium
import numpy as np
import pytest

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.harness.run.play_rounds import play_run
from drbandit.offline.auto import local_ascent
from drbandit.offline.auto.blocks import line_integral

FEEDBACKS = ["bandit", "semi-bandit"]
NO_GRADIENT = np.empty(0)


def problem(name, **options):
    return gymnasium.make(f"drbandit/{name}-v0", **options).unwrapped.problem


def late_value(agent, where, feedback, horizon=30_000, **options):
    """The mean noise-free reward over the last stretch of a run."""
    env = dr.BanditEnv(where, feedback, horizon)
    env.reset(seed=0)
    outcome = play_run(env, AGENTS[agent](env.task, np.random.default_rng(0), **options), 0.0)
    return (outcome.regrets[-3] - outcome.regrets[-1]) / (outcome.rounds[-1] - outcome.rounds[-3])


def ascent_from(start):
    scale = local_ascent.Scale(region=dr.Cube(1).region(), rng=np.random.default_rng(0))
    return local_ascent.new_ascent(scale, np.array([start]))


def test_the_gradient_ascents_update():
    s = ascent_from(0.5)
    # eta starts at 2 diameters. Then the slope changes by 2 over each move of 1/2: a curvature of 4,
    # which cuts eta to 1/2. The third step follows one reversal.
    for gradient, peak in [(1.0, 2.5), (-1.0, 0.5), (1.0, 0.5 + (4 / 3) ** -0.75 / 2)]:
        local_ascent.learn_from_gradient(s, 0.0, np.array([gradient]))
        assert (s.peak[0], s.x[0]) == pytest.approx((peak, np.clip(peak, 0, 1)))


def test_the_value_ascents_update():
    s = ascent_from(0.5)
    s.plus[:], s.minus[:], s.variance[:], s.scale.noise_variance = 0.75, 0.25, 0.5, 0.09
    for reward in (3.0, 2.0, 2.5):
        local_ascent.learn_from_values(s, reward, NO_GRADIENT)
    # The slope is 2, so eta is 3: a Kalman step on 3 = 0.5 (peak - 0.5) + noise of variance 9 x 0.18.
    assert s.peak[0] == pytest.approx(0.5 + 0.25 * 3 / (0.125 + 1.62))
    assert s.variance[0] == pytest.approx(1.5 * (0.5 - 0.25**2 / (0.125 + 1.62)))


def test_gradients_integrate_to_a_difference_of_values():
    F, start, end = problem("Quadratic", dim=3).objective, np.full(3, 0.1), np.array([0.9, 0, 0.3])
    block, x, scores = line_integral(start, end, 4), np.empty(3), []
    for _ in range(block.rounds):
        block.learner.propose(x)
        scores.append(F.gradient(x) @ block.chord)
        block.learner.learn(0.0, NO_GRADIENT)
    assert np.mean(scores) == pytest.approx(F.value(end) - F.value(start))


@pytest.mark.parametrize("feedback", FEEDBACKS)
@pytest.mark.parametrize("trap", ["LocalMaximumTrap", "NonMonotoneTrap", "GreedyTrap", "NoMomentumTrap"])
def test_it_escapes_the_traps(trap, feedback):
    where = problem(trap)
    start = "center" if where.bad_start is None else "trap"
    assert late_value("auto", where, feedback, start=start) > 0.98 * where.optimum.value


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize("feedback", FEEDBACKS)
def test_it_finds_an_optimum_inside_the_set_at_any_noise(feedback, noise):
    peak = np.array([0.2, 0.7, 0.4])
    hill = dr.Problem(dr.Quadratic(-2 * np.eye(3), 2 * peak, 2), dr.Cube(3), noise)
    assert late_value("auto", hill, feedback) > 2 + peak @ peak - (0.03 if noise else 1e-3)


@pytest.mark.parametrize("feedback", FEEDBACKS)
def test_it_leaves_a_saddle_and_survives_a_constant(feedback):
    edge = dr.Problem(dr.Cut(np.array([[0, 1], [1, 0]])), dr.Cube(2), noise=0)
    flat = dr.Problem(dr.Quadratic(np.zeros((2, 2)), [0, 0], 1), dr.Budget(2, 1), noise=0)
    assert [late_value("auto", where, feedback) for where in (edge, flat)] == pytest.approx([1, 1], abs=1e-3)


def test_it_falls_back_on_the_frank_wolfe_point_when_every_ascent_goes_wrong(monkeypatch):
    @dr.kernel
    def slide_down(s, reward, gradient):
        s.x[0] = 0.0

    monkeypatch.setattr(local_ascent, "learn_from_gradient", slide_down)
    line = dr.Problem(dr.Quadratic([[0]], [1]), dr.Cube(1))
    assert late_value("auto", line, "semi-bandit") > 0.85


@pytest.mark.parametrize("oracle", ["value", "gradient"])
def test_maximize_gets_past_the_greedy_trap(oracle):
    trap = problem("GreedyTrap")
    options = {oracle: getattr(trap.objective, oracle), "monotone": True, "stochastic": False, "seed": 0}
    ends = [dr.maximize(trap.action_set, method=method, **options).x for method in ("frank-wolfe", "auto")]
    assert trap.objective.value(ends[0]) < 0.85 and trap.objective.value(ends[1]) == pytest.approx(1)
