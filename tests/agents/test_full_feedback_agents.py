"""The agents that query, and Ader, against plain NumPy renderings of their published rules."""

import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from agent_support import begin, compiled_totals
from scipy import stats

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.agents.four_ninths import diagonal_reach
from drbandit.learning.protocol import FullFeedback, guarantee_for
from drbandit.offline.linear_learners import new_linear_learner, new_stepper


class Recorder:
    """Answers each query with an exact gradient, and keeps the points."""

    def __init__(self, gradient):
        self.gradient, self.points = gradient, []

    def gradient_at(self, x):
        self.points.append(x)
        return self.gradient(x)


def play(agent, gradient):
    """One round: the point played and the points queried."""
    x, recorder = agent.act(), Recorder(gradient)
    agent.observe(FullFeedback(0.0, gradient(x), recorder))
    return x, recorder.points


def new_agent(name, K, horizon, case="", feedback="full", **options):
    task = dr.Task(K, horizon, feedback, case != "B", case)
    return AGENTS[name](task, np.random.default_rng(0), **options)


def changing_gradient(t):
    return lambda x: 1 + np.sin(t + np.arange(3)) - 2 * x - x.sum() / 2


def falling(m, M):
    return 2 / (m + 3) ** (2 / 3)


def two_sided(m, M):
    return falling(m, M) if m <= M / 2 + 1 else 1.5 / (M - m + 2) ** (2 / 3)


@pytest.mark.parametrize("case", "ABCD")
@pytest.mark.parametrize(
    ("name", "options", "horizon", "M", "L", "rho"),
    [
        ("meta-fw", {}, 25, 5, 1, None),
        ("meta-fw", {"momentum": True}, 4, 8, 1, falling),
        ("meta-fw", {"momentum": True, "beta": 0.75}, 16, 8, 1, falling),
        ("mono-fw", {}, 32, 8, 8, two_sided),
        ("gmfw", {}, 27, 3, 3, None),
        ("gmfw", {"beta": 0.25}, 64, 6, 2, None),
        ("gmfw", {"beta": 0.25}, 800, 16, 3, None),
        ("gmfw", {"chain": 2, "block": 5}, 20, 2, 5, None),
        ("gmfw", {"beta": 0.25, "preset": "authors"}, 81, 6, 2, None),
    ],
)
def test_the_chain(name, options, horizon, M, L, rho, case):
    K, authors = dr.Polytope([[1, 2, 1], [2, 1, 1]], [2, 2]), "preset" in options
    agent = new_agent(name, K, horizon, case, step=0.3, **options)
    eps = {"C": math.log(M) / 2, "D": math.log(2)}.get(case, 1) / M
    v, energy = np.tile(0 * K.center if authors else K.center, (M, 1)), np.zeros(M)
    for block in range(4):
        x = [np.zeros(3)]
        for proposal in v:
            x.append(x[-1] + eps * {"A": proposal, "B": proposal * (1 - x[-1])}.get(case, proposal - x[-1]))
        at, gradients = np.array(x[1:] if authors else x[:-1]), {}
        for t in range(block * L, (block + 1) * L):
            played, queries = play(agent, changing_gradient(t))
            np.testing.assert_allclose(played, x[M], atol=1e-9)
            if queries:
                # In the first block the authors' points all coincide, so the order is read from the state.
                first = agent.state.queried % L
                np.testing.assert_allclose(queries, at[first::L], atol=1e-9)
                assert first not in gradients
                gradients |= {m: changing_gradient(t)(at[m]) for m in range(first, M, L)}
        average = 0
        for m in range(M):
            average += (rho(m + 1, M) if rho else 1) * (gradients[m] - average)
            direction = average * (1 - at[m] if case == "B" else 1)
            energy[m] += direction @ direction
            rate = 1 / math.sqrt(math.ceil(horizon / L)) if authors else K.diameter / math.sqrt(energy[m])
            v[m] = K.project(v[m] + 0.3 * rate * direction)
    assert agent.queries_per_round == M / L


@pytest.mark.parametrize(("name", "feedback"), [("gmfw", "full"), ("block-fw", "semi-bandit")])
def test_a_querys_place_in_its_block_is_uniform(name, feedback):
    agent, counts = new_agent(name, dr.Cube(1), 100, "A", feedback, chain=3, block=4), np.zeros((3, 4))
    for t in range(2000):
        x, queries = play(agent, lambda x: 0 * x)
        # No learner moves, so the chain stays at 0, 1/6, 1/3 and 1/2.
        for m in np.rint(6 * np.ravel(queries if feedback == "full" else x)).astype(int):
            counts[m : m + 1, t % 4] += 1
    assert (counts.sum(axis=1) == 500).all() and stats.chisquare(counts.ravel(), ddof=2).pvalue > 0.01


@pytest.mark.parametrize(
    ("name", "options", "exponent"),
    [
        ("meta-fw", {"beta": 0.25}, 3 / 4),
        ("meta-fw", {"momentum": True}, 1 / 2),
        ("meta-fw", {"momentum": True, "beta": 0.75}, 3 / 4),
        ("gmfw", {"beta": 0.5}, 1 / 2),
    ],
)
def test_the_exponent_follows_beta(name, options, exponent):
    agent = new_agent(name, dr.Cube(2), 100, **options)
    assert guarantee_for(agent, agent.task).exponent == exponent


@pytest.mark.parametrize("case", "ABCD")
def test_boosted_queries_once_after_every_play(case):
    image = {"B": lambda w: 1 - np.exp(-w), "D": lambda w: w / 2}.get(case, lambda w: w)
    K = dr.Budget(3, 2)
    agent, w, energy = new_agent("boosted", K, 20, case, step=0.1), K.center, 0
    for t in range(20):
        played, queries = play(agent, changing_gradient(t))
        np.testing.assert_allclose(played, image(w))
        (query,) = [played, *queries] if case == "C" else queries
        unscaled = -np.log(1 - query) if case == "B" else query / image(1)
        z = unscaled.sum() / w.sum()
        np.testing.assert_allclose(unscaled, min(z, 1) * w)
        direction = changing_gradient(t)(query) * (np.exp(-z * w) if case == "B" else 1)
        energy += direction @ direction
        w = K.project(w + 0.1 * K.diameter / math.sqrt(energy) * direction)


def test_ader_is_the_published_rule_when_g_is_known():
    K, T, G, rng = dr.Budget(3, 1.5), 200, 7.0, np.random.default_rng(0)
    x, D, count = K.center.copy(), K.diameter, math.ceil(math.log2(1 + 4 * T / 7) / 2) + 1
    move, i = new_linear_learner("ader", new_stepper(K.region(), 1.0), x, T), np.arange(1, count + 1)
    steps, weights, points = (
        2.0 ** (i - 1) * D / G * math.sqrt(3.5 / T),
        1 / (i * (i + 1)),
        [K.center] * count,
    )
    for t in range(T):
        g = np.eye(3)[t // 40 % 3] + 0.5 * rng.standard_normal(3)
        g *= G / np.linalg.norm(g) * (1 if t == 0 else rng.random())
        weights = weights * np.exp(math.sqrt(2 / T) * (points - x) @ g / (G * D))
        points = np.array([K.project(w + step * g) for w, step in zip(points, steps, strict=True)])
        move(x, g)
        np.testing.assert_allclose(x, weights @ points / weights.sum(), atol=1e-12)


@pytest.mark.parametrize("name", ["boosted", "gradient-ascent"])
def test_ader_follows_a_changing_function_better_than_one_ascent(name):
    # Each phase pays for one coordinate, so each round's optimum is 1.
    F = dr.Changing([dr.Quadratic(np.zeros((4, 4)), row) for row in np.eye(4)], phases=20)
    problem, horizon = dr.Problem(F, dr.Budget(4, 1)), 40_000

    def dynamic_regret(learner):
        build = lambda task, rng: AGENTS[name](task, rng, learner=learner, step=1.0)  # noqa: E731
        return horizon - compiled_totals(*begin(build, problem, "full", horizon), horizon)[0][0]

    assert dynamic_regret("ader") < 0.6 * dynamic_regret("adagrad")


@pytest.mark.parametrize(
    ("K", "zeta"),
    [
        (dr.Cube(3), 0.5),
        (dr.Budget(4, 1), 0.25),
        (dr.Polytope([[1, 2, 2], [3, 1, 0]], [1, 1]), 0.2),
        (dr.Polytope(bounds=[(0, 1), (0, 0)]), 0),
    ],
    ids=repr,
)
def test_the_diagonal_reach(K, zeta):
    assert zeta - 1e-6 <= diagonal_reach(K) <= zeta + 1e-9


def published_queries(w, p, i, s):
    """The 4/9 rule's two queries for coordinate i, each with its probability."""
    order = list(np.argsort(w * (1 - w), kind="stable"))
    low, high, later = p.copy(), p.copy(), order[order.index(i) + 1 :]
    low[i], low[later], high[i], high[later] = s * p[i], 0, 1 - s * (1 - p[i]), 1
    return (1 - p[i], low), (p[i], high)


def test_four_ninths_draws_the_published_queries():
    K, w, counts = dr.Budget(3, 1.2), np.array([0.6, 0.1, 0.3]), np.zeros((3, 2))
    agent, p, shares = new_agent("four-ninths", K, 100, "B", start=w), w / (0.6 + w), []
    for _ in range(900):
        played, (y,) = play(agent, lambda x: 0 * x)
        (i,) = np.flatnonzero(~np.isclose(y, p) & (y > 0) & (y < 1))
        rising = int(y[i] > p[i])
        shares.append((1 - y[i]) / (1 - p[i]) if rising else y[i] / p[i])
        np.testing.assert_allclose(y, published_queries(w, p, i, shares[-1])[rising][1], atol=1e-8)
        counts[i, rising] += 1
    np.testing.assert_allclose(played, p)
    assert stats.chisquare(counts.ravel(), 300 * np.c_[1 - p, p].ravel()).pvalue > 0.01
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    # It then ascends along the queried coordinate alone.
    _, (y,) = play(agent, lambda x: -np.ones(3))
    np.testing.assert_allclose(agent.act(), np.where(~np.isclose(y, p) & (y > 0) & (y < 1), 0, p), atol=1e-8)


@pytest.mark.parametrize("budget", [0.05, 1.0, 3.0])
def test_the_four_ninths_direction_linearizes_alpha_regret(budget):
    K, rng, dim = dr.Budget(4, budget), np.random.default_rng(0), 4
    alpha = guarantee_for(agent := new_agent("four-ninths", K, 10, "B"), agent.task).alpha
    closest = math.inf
    for _ in range(100):
        # Sparse cuts come nearest to equality. A quadratic's gradient is linear in s, so s = 1/2 is its mean.
        arcs = rng.random((dim, dim)) * (rng.random((dim, dim)) < 0.3)
        F = dr.Quadratic(-(arcs + arcs.T), arcs.sum(axis=1))
        w, u = (K.project(rng.normal(0.3, 1, dim)) for _ in range(2))
        agent.state.ascent.x[:] = w
        p = agent.act()
        mean = [sum(c * F.gradient(y)[i] for c, y in published_queries(w, p, i, 0.5)) for i in range(dim)]
        slack = alpha * np.dot(mean, u - w) - (alpha * F.value(u) - F.value(p))
        assert K.contains(p) and slack >= -1e-12
        closest = min(closest, slack / F.value(u)) if F.value(u) > 1e-6 else closest
    assert closest < 0.05


def test_the_script_gives_the_published_figure(tmp_path, monkeypatch):
    script = Path(__file__).parents[2] / "scripts/pedramfar_2024.py"
    monkeypatch.setattr("sys.argv", ["", "--runs", "2", "--horizons", "20,80", "--out", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    table = pd.read_csv(tmp_path / "summary.csv").set_index(["horizon", "agent"])
    published = {"SBFW": 158, "GMFW(0)": 59, "GMFW(1/4)": 32, "GMFW(1/2)": 20.4}
    assert table["regret"][80].drop("plain ascent").to_dict() == pytest.approx(published, rel=0.15)
    assert table["regret"][80, "plain ascent"] < 0 and (tmp_path / "regret.png").stat().st_size > 10_000
