"""Each algorithm's own rule, against values worked by hand or from its published formula."""

import math

import gymnasium
import numpy as np
import pytest
from scipy import integrate, stats

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.agents.etc import exploration_rounds
from drbandit.offline import boosted

SQUARE = dr.Cube(2)


def play(name, K, feedback, rounds, oracle, horizon=None, monotone=True, case="", **options):
    agent = AGENTS[name](
        dr.Task(K, horizon or rounds, feedback, monotone, case), np.random.default_rng(0), **options
    )
    actions = []
    for t in range(rounds):
        actions.append(agent.act())
        said = oracle(t, actions[-1])
        agent.observe(dr.Feedback(said) if feedback == "bandit" else dr.Feedback(0.0, said))
    return np.array(actions)


def test_gradient_ascent():
    gradients = [(3, 4), (-12, 0), (0, 84), (0, 0)]
    # step x D = 0.1, and the root of the summed squares runs 5, 13, 85.
    actions = play(
        "gradient-ascent",
        SQUARE,
        "semi-bandit",
        4,
        lambda t, x: gradients[t],
        step=0.1 / 2**0.5,
        start=[0.5, 0.9],
    )
    np.testing.assert_allclose(
        actions, [[0.5, 0.9], [0.56, 0.98], [0.56 - 1.2 / 13, 0.98], [0.56 - 1.2 / 13, 1]]
    )


def test_fkm():
    rewards = [10, 13, 7.5, 0]
    actions = play("fkm", dr.Cube(1), "bandit", 4, lambda t, x: rewards[t], step=0.05, delta=0.25)[:, 0]
    u = np.sign(actions - 0.5)
    # Less the baselines 10 and 11.5, the rewards are 3 and -4. K_delta is half as wide as K.
    moves = 0.5 * 0.05 * np.array([0, 0, 3 / 3 * u[1], -4 / 5 * u[2]])
    np.testing.assert_allclose(actions, 0.5 + np.cumsum(moves) + 0.25 * u)


def test_a_fixed_learner_takes_the_step_as_it_is_given():
    options = {"learner": "fixed", "step": 0.01}
    ascent = play("gradient-ascent", SQUARE, "semi-bandit", 3, lambda t, x: (3, -4), **options)
    np.testing.assert_allclose(ascent, [[0.5, 0.5], [0.53, 0.46], [0.56, 0.42]])
    # y = y + step (k / delta) (reward - baseline) u, and the baseline is the first reward.
    probes = play("fkm", SQUARE, "bandit", 3, lambda t, x: t, delta=0.1, **options)
    u = (probes[1] - 0.5) / 0.1
    assert np.linalg.norm(probes[2] - (0.5 + 0.01 * 2 / 0.1 * u)) == pytest.approx(0.1)
    with pytest.raises(ValueError, match="learner=fixed needs step"):
        play("block-fw", SQUARE, "bandit", 1, None, learner="fixed")


@pytest.mark.parametrize("case", "ABCD")
def test_a_chain_takes_its_own_step_and_fixed_learners(case):
    options = {"chain": 2, "block": 3, "chain_step": 0.3, "learner": "fixed", "step": 0.1}
    actions = play("block-fw", dr.Cube(1), "semi-bandit", 6, lambda t, x: [2.0], case=case, **options)
    first, second = 0.7, 0.5 + 0.2 * (0.85 if case == "B" else 1)
    x = 0.3 * first
    end = x + 0.3 * {"A": second, "B": second * (1 - x)}.get(case, second - x)
    np.testing.assert_allclose(sorted(actions[3:, 0]), [0, x, end])


@pytest.mark.parametrize(("case", "chain_step"), [("A", 0.51), ("B", 0.51), ("D", 1.01)])
def test_a_chain_step_that_could_leave_the_set_is_refused(case, chain_step):
    with pytest.raises(ValueError, match="chain_step must be at most"):
        play("block-fw", SQUARE, "bandit", 1, None, case=case, chain=2, chain_step=chain_step)


def test_coin_fw_probes_the_first_learner_whose_coin_says_so_and_updates_it_at_once():
    rounds, chance, delta, step = 2000, 0.3, 0.01, 1e-5
    rewards = np.random.default_rng(1).random(rounds)
    options = {"chain": 3, "chance": chance, "delta": delta, "learner": "fixed", "step": step}
    actions = play("coin-fw", dr.Cube(1), "bandit", rounds, lambda t, x: rewards[t], **options)[:, 0]
    v, means, counts = np.full(3, 0.5), np.zeros(3), np.zeros(4)
    for action, reward in zip(actions, rewards, strict=True):
        x = np.r_[0, v.cumsum() / 3]
        m = np.abs(x - action).argmin()
        counts[m] += 1
        if m == 3:
            assert action == pytest.approx(x[3])
            continue
        u = (action - (0.98 * x[m] + 0.01)) / delta
        assert abs(u) == pytest.approx(1)
        if counts[m] > 1:
            v[m] += step / delta / chance * (reward - means[m]) * round(u)
        means[m] += max(1 / counts[m], 0.3) * (reward - means[m])
    assert stats.chisquare(counts, rounds * np.array([0.3, 0.21, 0.147, 0.343])).pvalue > 0.01


def test_one_shot_fw():
    gradients = [(1, 0), (0, 0.4), (0, 0.1), (0, 0)]
    # The averages are (0.79, 0), (0.25, 0.27) and (0.10, 0.17).
    actions = play("one-shot-fw", dr.Budget(2, 1), "semi-bandit", 4, lambda t, x: gradients[t])
    np.testing.assert_allclose(actions, [[0, 0], [0.25, 0], [0.25, 0.25], [0.25, 0.5]])


@pytest.mark.parametrize(
    ("case", "eps"), [("A", 1 / 2), ("B", 1 / 2), ("C", math.log(2) / 4), ("D", math.log(2) / 2)]
)
def test_block_fw_with_gradients(case, eps):
    actions = play(
        "block-fw",
        dr.Cube(1),
        "semi-bandit",
        15,
        lambda t, x: [1 - x[0]],
        case=case,
        step=0.1,
        chain=2,
        block=5,
    )
    v, energy = np.full(2, 0.5), np.zeros(2)
    for block in actions.reshape(3, 5):
        x = [0.0]
        for proposal in v:
            x.append(x[-1] + eps * {"A": proposal, "B": proposal * (1 - x[-1])}.get(case, proposal - x[-1]))
        np.testing.assert_allclose(sorted(block), [x[0], x[1], x[2], x[2], x[2]])
        direction = (1 - np.array(x[:2])) ** (2 if case == "B" else 1)
        energy += direction**2
        v += 0.1 * direction / np.sqrt(energy)


def test_block_fw_with_values():
    # One learner, queried at 0.1 +- 0.1. Its rewards less its own earlier mean are 3, then -4.
    rewards = [10, 13, 7.5, 0]
    blocks = play(
        "block-fw",
        dr.Cube(1),
        "bandit",
        8,
        lambda t, x: rewards[t // 2],
        step=0.1,
        chain=1,
        block=2,
        delta=0.1,
    )
    queries, plays = np.sort(blocks.reshape(4, 2)).T
    u = (queries - 0.1) / 0.1
    np.testing.assert_allclose(np.abs(u), 1)
    np.testing.assert_allclose(plays, 0.5 + 0.1 * np.cumsum([0, 0, u[1], -4 / 5 * u[2]]))


def test_bandit_fw():
    def reward(t, x):
        return 1 + x[0] + 2 * x[1]

    actions = play("bandit-fw", SQUARE, "bandit", 8, reward, step=0.1, chain=3, block=4, delta=0.01)
    queries = np.array(sorted(actions[:4], key=sum)[:3])
    u = (queries - (0.98 * np.arange(3)[:, None] / 6 + 0.01)) / 0.01
    np.testing.assert_allclose(np.linalg.norm(u, axis=1), 1)
    f = [reward(0, x) for x in queries]
    rho = 2 / np.arange(4, 7) ** (2 / 3)
    first = rho[0] * (f[0] - f[1]) * u[0]
    second = (1 - rho[1]) * first + rho[1] * (f[1] - f[0]) * u[1]
    third = (1 - rho[2]) * second + rho[2] * (f[2] - (0.7 * f[0] + 0.3 * f[1])) * u[2]
    moves = 0.1 * 2**0.5 * sum(average / np.linalg.norm(average) for average in (first, second, third))
    np.testing.assert_allclose(max(actions[4:], key=sum), 0.5 + moves / 3)


@pytest.mark.parametrize("chain", [1, 3])
def test_bandit_fw_is_unbiased_for_every_learner(chain):
    slope, delta, rng = np.array([1.0, 3.0]), 0.2, np.random.default_rng(0)
    agent = AGENTS["bandit-fw"](dr.Task(SQUARE, 100, "bandit", True), rng, chain=chain)
    total, points = np.zeros((chain, 2)), np.linspace(0.3, 0.4, chain)[:, None]
    for _ in range(3000):
        u = rng.standard_normal((chain, 2))
        u /= np.linalg.norm(u, axis=1, keepdims=True)
        agent.state.estimate(5 + (points + delta * u) @ slope, u)
        total += u * 2 / delta
    np.testing.assert_allclose(total / 3000, np.tile(slope, (chain, 1)), atol=0.25)


@pytest.mark.parametrize("case", "ABCD")
def test_boosted(case):
    image = {"B": lambda w: 1 - np.exp(-w), "D": lambda w: w / 2}.get(case, lambda w: w)
    w, g = np.array([0.2, 0.6]), np.array([3.0, 4.0])
    actions = play("boosted", SQUARE, "semi-bandit", 6, lambda t, x: g, case=case, step=0.1, block=3, start=w)
    query = min(actions[:3], key=sum)
    z = (-np.log(1 - query) if case == "B" else query / image(1)) / w
    assert 0 <= z[0] == pytest.approx(z[1]) and z[0] <= 1
    direction = g * np.exp(-z * w) if case == "B" else g
    moved = image(w + 0.1 * 2**0.5 * direction / np.linalg.norm(direction))
    np.testing.assert_allclose(max(actions[3:], key=sum), moved)
    assert case == "C" or np.allclose(actions[0], image(w)) or np.allclose(actions[0], query)


@pytest.mark.parametrize(
    ("case", "beta"), [("A", 1 - 1 / math.e), ("B", 1 - 1 / math.e), ("C", 1 / 2), ("D", 3 / 8)]
)
def test_the_boosted_direction_linearizes_alpha_regret(case, beta):
    problem = gymnasium.make("drbandit/Quadratic-v0", case=case, dim=3).unwrapped.problem
    F, K, index, rng = problem.objective, problem.action_set, "ABCD".index(case), np.random.default_rng(0)

    def image(z, w):
        boosted.image(index, K.lowest.copy(), z, w, point := np.empty(3))
        return point

    def direction(uniform, w):
        query = image(boosted.draw_z(index, uniform), w)
        return F.gradient(query) * (1 - query if case == "B" else 1)

    for _ in range(30):
        w, y = K.project(rng.normal(0.2, 0.6, 3)), K.project(rng.normal(0.5, 0.6, 3))
        mean = integrate.quad_vec(direction, 0, 1, args=(w,))[0]
        assert problem.alpha * F.value(y) - F.value(image(1.0, w)) <= beta * mean @ (y - w) + 1e-9


@pytest.mark.parametrize("case", "ABD")
def test_boosted_queries_at_a_random_z_once_a_block(case):
    blocks = play("boosted", dr.Cube(1), "semi-bandit", 900, lambda t, x: [0], case=case, block=3).reshape(
        -1, 3
    )
    queries = blocks.min(axis=1)
    z = {"A": 2 * queries, "B": -2 * np.log1p(-queries), "D": 4 * queries}[case]
    shares = ((1 - z / 2) ** -2 - 1) / 3 if case == "D" else np.expm1(z) / np.expm1(1)
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert stats.chisquare(np.bincount(blocks.argmin(axis=1))).pvalue > 0.01


def test_boosted_draws_z_from_its_density():
    for case, density in [
        (0, lambda z: math.exp(z - 1) / (1 - 1 / math.e)),
        (3, lambda z: (1 - z / 2) ** -3 / 3),
    ]:
        for uniform in (0.0, 0.3, 1.0):
            assert integrate.quad(density, 0, boosted.draw_z(case, uniform))[0] == pytest.approx(uniform)


@pytest.mark.parametrize(
    ("horizon", "beta", "rounds"),
    [
        (10**8, 1 / 3, 10**6),
        (10**6, 1 / 5, 10**5),
        (10**6 + 1, 1 / 5, 10**5 + 1),
        (1000, 1 / 2, 100),
        (1, 1 / 3, 1),
    ],
)
def test_the_exploration_length(horizon, beta, rounds):
    assert exploration_rounds(horizon, beta) == rounds


def test_etc_commits_to_the_point_after_the_last_step():
    actions = play("etc", dr.Budget(2, 1), "semi-bandit", 16, lambda t, x: (1, 0))
    np.testing.assert_allclose(actions[:, 0], np.minimum(np.arange(16), 8) / 8)


def test_etc_treats_a_users_explorer_as_a_black_box():
    class Countdown:
        error_exponent = 1.0

        def __init__(self, task, rng, answer):
            self.left, self.answer = task.horizon, answer

        def act(self):
            return [self.left / 10]

        def observe(self, feedback):
            self.left -= feedback.reward

        def result(self):
            return [self.answer]

    actions = play("etc", dr.Cube(1), "bandit", 9, lambda t, x: 1.0, explorer=Countdown, answer=0.7)
    np.testing.assert_allclose(actions[:, 0], [0.3, 0.2, 0.1] + [0.7] * 6)


def test_uniform_covers_the_simplex_evenly():
    actions = play("uniform", dr.Budget(3, 1, 1), "bandit", 5000, lambda t, x: 0.0)
    np.testing.assert_allclose(actions.mean(axis=0), 1 / 3, atol=0.02)
    np.testing.assert_allclose(actions.var(axis=0), 1 / 18, atol=0.005)
