import copy
import functools
import pickle

import gymnasium
import numpy as np
import pytest
from agent_support import begin, stepped_values

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.agents.auto import plan
from drbandit.agents.auto.change_test import has_shifted, new_change_test
from drbandit.agents.bayes import ThompsonSampler
from drbandit.harness.run.play_rounds import play_run
from drbandit.learning.driver import play
from drbandit.offline.auto import local_ascent
from drbandit.offline.auto.blocks import line_integral

NO_GRADIENT = np.empty(0)


def problem(name, **options):
    return gymnasium.make(f"drbandit/{name}-v0", **options).unwrapped.problem


def late_value(agent, where, feedback, horizon=30_000, **options):
    """The mean noise-free reward over the last stretch of a run."""
    env = dr.BanditEnv(where, feedback, horizon)
    env.reset(seed=0)
    outcome = play_run(env, AGENTS[agent](env.task, np.random.default_rng(0), **options), 0.0)
    return (outcome.regrets[-3] - outcome.regrets[-1]) / (outcome.rounds[-1] - outcome.rounds[-3])


@pytest.fixture(params=["model", "bandit", "semi-bandit"])
def feedback(request, monkeypatch):
    """Each kind of search: under bandit feedback, with `bayes` and without it as in high dimension."""
    if request.param == "bandit":
        monkeypatch.setattr(plan, "_FEW_COORDINATES", 0)
        monkeypatch.setattr(plan, "MAX_DIM", 0)
    return request.param.replace("model", "bandit")


def totals(where, feedback, *rounds, seed=0):
    """The agent, and its noise-free total after each number of rounds, the last of which is the horizon."""
    env, agent = begin(AGENTS["auto"], where, feedback, rounds[-1], seed)
    match = env.match(agent.learner, 0.0)
    return agent, [play(match, until) or -match.regret for until in rounds]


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


@pytest.mark.parametrize("trap", ["LocalMaximumTrap", "NonMonotoneTrap", "GreedyTrap", "NoMomentumTrap"])
def test_it_escapes_the_traps(trap, feedback):
    where = problem(trap)
    start = "center" if where.bad_start is None else "trap"
    assert late_value("auto", where, feedback, start=start) > 0.98 * where.optimum.value


@pytest.mark.parametrize("noise", [0, 0.2])
def test_it_finds_an_optimum_inside_the_set_at_any_noise(feedback, noise):
    peak = np.array([0.2, 0.7, 0.4])
    hill = dr.Problem(dr.Quadratic(-2 * np.eye(3), 2 * peak, 2), dr.Cube(3), noise)
    assert late_value("auto", hill, feedback, 40_000) > 2 + peak @ peak - (0.03 if noise else 1e-3)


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


def test_a_year_of_noisy_days_loses_little():
    where = problem("Channels")
    _, (total,) = totals(where, "bandit", 365)
    assert total / 365 > 0.975 * where.optimum.value
    assert where.idle_share < 0.95


def test_ascents_correct_a_model_that_is_wrong(monkeypatch):
    monkeypatch.setattr(ThompsonSampler, "ask", lambda self, *_: np.zeros(2))
    monkeypatch.setattr(ThompsonSampler, "best", lambda self: np.zeros(2))
    plane = dr.Problem(dr.Quadratic(np.zeros((2, 2)), [1, 0.5]), dr.Budget(2, 1))
    assert late_value("auto", plane, "bandit", horizon=100_000) > 0.99


def test_under_the_model_it_begins_at_the_given_start():
    task = problem("Quadratic", dim=3).task(50, "bandit")
    assert list(AGENTS["auto"](task, np.random.default_rng(0), start=[0.1, 0.2, 0]).act()) == [0.1, 0.2, 0]


def first_alarm(samples, tolerance=0.0):
    test = new_change_test()
    return next((n for n, sample in enumerate(samples) if has_shifted(test, sample, tolerance)), None)


def test_no_steady_noise_passes_for_a_shift():
    rng, size = np.random.default_rng(0), (10, 2000)
    noises = [
        rng.normal(1e9, 1, size),
        rng.standard_cauchy(size),
        rng.lognormal(0, 2, size),
        np.full(size, 0.1),
    ]
    noises += [1.0 * (rng.random(size) < chance) for chance in (0.5, 0.05, 0.002)]
    assert {first_alarm(samples) for samples in np.vstack(noises)} == {None}


@pytest.mark.parametrize(("shift", "delay"), [(10, 16), (-10, 16), (1, 200), (0.3, 2100)])
def test_a_shift_is_found_in_about_the_samples_it_needs_unless_it_is_tolerated(shift, delay):
    samples = np.random.default_rng(0).normal(size=6000) + shift * (np.arange(6000) >= 3001)
    assert 3001 <= first_alarm(samples) <= 3001 + delay
    assert first_alarm(samples, tolerance=3 + abs(shift)) is None


def switching(before, after, schedule="switch"):
    planes = [dr.Quadratic(np.zeros((2, 2)), slopes) for slopes in (before, after)]
    return dr.Problem(dr.Changing(planes, schedule), dr.Budget(2, 1))


def test_it_follows_a_switch(feedback):
    agent, (total,) = totals(switching([1, 0], [0, 1]), feedback, 8000)
    # The best fixed action earns 4000.
    assert agent.changes == 1 and total > 7850


def test_no_round_hides_a_switch():
    for share in range(6, 60):
        where = switching([1, 0], [0, 1], [[1, 0]] * share + [[0, 1]] * (70 - share))
        assert totals(where, "semi-bandit", 630, seed=share)[0].changes == 1


@pytest.mark.parametrize("kind", ["semi-bandit", "full"])
def test_gradients_show_a_change_that_leaves_its_reward_alone(kind):
    agent, (total,) = totals(switching([1, 0], [1, 2]), kind, 8000)
    assert agent.changes == 1 and total > 11_900


def test_a_search_that_outlives_its_plan_is_planned_again():
    agent, _ = totals(switching([1, 0], [0, 1], [[1, 0]] + [[0, 1]] * 99), "semi-bandit", 20_000)
    assert agent.changes == 1 and agent.search.horizon > 10_000


@pytest.mark.parametrize("noise", [0, 0.02, "natural"])
def test_it_never_restarts_on_a_fixed_function(feedback, noise):
    assert totals(problem("Coverage", dim=6, noise=noise), feedback, 100_000)[0].changes == 0


@pytest.mark.parametrize(("name", "options"), [("auto", {}), ("etc", {"explorer": "auto"})])
def test_a_copy_made_in_any_phase_goes_on_exactly(name, options, feedback, monkeypatch):
    monkeypatch.setattr(plan, "_MODEL_ALONE", 100)
    monkeypatch.setattr(plan, "_MODEL_OPENING", 50)
    build, where = functools.partial(AGENTS[name], **options), switching([1, 0], [0, 1])
    expected, values = stepped_values(*begin(build, where, feedback, 600), 600), []
    run = begin(build, where, feedback, 600)
    for turn in range(24):
        run = copy.deepcopy(run) if turn % 2 else pickle.loads(pickle.dumps(run))
        values += list(stepped_values(*run, 25))
    assert values == list(expected)
