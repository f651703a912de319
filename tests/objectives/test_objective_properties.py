"""One set of checks for every family and trap, each against finite differences or enumeration."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from draws import draw_many
from scipy import sparse
from scipy.optimize import linprog

import drbandit as dr
from drbandit.problems.files import OBJECTIVE_KINDS


def examples(seed):
    rng = np.random.default_rng(seed)
    arcs = rng.random((7, 7)) * (rng.random((7, 7)) < 0.5) + np.roll(np.eye(7), 1, axis=1) / 10
    arcs /= arcs.max()
    hessian, rows = -(arcs + arcs.T) - np.diag(rng.random(7)), rng.standard_normal((7, 4))
    ring = -sparse.csr_array(nx.to_scipy_sparse_array(nx.cycle_graph(9)), dtype=float)
    return {
        "monotone quadratic": dr.Quadratic(hessian, -hessian.sum(axis=1)),
        "quadratic": dr.Quadratic(hessian, -hessian.sum(axis=1) / 2),
        "sparse quadratic": dr.Quadratic(ring, rng.random(9), 9),
        "concave quadratic": dr.Quadratic(-arcs @ arcs.T, (arcs @ arcs.T).sum(axis=1) / 2),
        "influence": dr.Influence(arcs, 0.4, values=rng.random(7)),
        "certain influence": dr.Influence(arcs, 1),
        "weighted influence": dr.Influence(arcs, edge_weights="probabilities", self_probability=0.5),
        "two-sided influence": dr.Influence(5 * arcs[:5], 0.3, edge_weights="contacts"),
        "profit": dr.Profit(arcs, 0.6, costs=2 * rng.random(7)),
        "certain profit": dr.Profit(arcs, 0.5, costs=1.1, edge_weights="probabilities"),
        "cheap profit": dr.Profit(arcs, 0.1, costs=0.01),
        "coverage": dr.Coverage(sets=[rng.choice(9, 3) for _ in range(6)]),
        "facility location": dr.FacilityLocation(np.ceil(5 * arcs[:5])),
        "cut": dr.Cut(arcs),
        "revenue": dr.Revenue(arcs + arcs.T, 0.5),
        "directed revenue": dr.Revenue(arcs, 0.99),
        "softmax": dr.Softmax(rows @ rows.T + 0.2 * np.eye(7)),
        "concave softmax": dr.Softmax(rows @ rows.T + np.eye(7), scale=0.5),
        "optimal design": dr.OptimalDesign(rows, scale=2),
        "greedy trap": dr.GreedyTrap(),
        "local maximum trap": dr.LocalMaximumTrap(7),
        "no momentum trap": dr.NoMomentumTrap(5),
        "non-monotone trap": dr.NonMonotoneTrap(),
        "saturation": dr.Saturation(3 * arcs[:5], rng.random(5)),
        "exponential saturation": dr.Saturation(3 * arcs[:5], rng.random(5), "exp"),
        "logarithmic saturation": dr.Saturation(3 * arcs[:5], rng.random(5), "log"),
        "cascade": dr.Cascade(arcs, 0.3, samples=140, seed=seed, values=rng.random(7)),
        "sum": dr.Sum([dr.Cut(arcs), dr.Influence(arcs), dr.Quadratic(0 * arcs, arcs[0])], [0.1, 2, 3]),
        "revenue stream": dr.RevenueStream(arcs + arcs.T, nodes=4, subgraphs=5),
        "rating stream": dr.RatingStream(np.ceil(5 * arcs), batch=3),
        "mixed families": dr.Changing([dr.Profit(arcs, 0.5, 0.3), dr.Cut(arcs)], [[0.5, 2]]).mean(),
    }


EXAMPLES = [examples(seed) for seed in range(3)]
NAMES = list(EXAMPLES[0])
NOISY = [name for name in NAMES if type(EXAMPLES[0][name]).sampler is not dr.Quadratic.sampler]


def trials(name):
    """Each instance with points of the cube, two in five of whose coordinates are 0 or 1."""
    for seed, objectives in enumerate(EXAMPLES):
        objective = objectives[name]
        yield objective, np.random.default_rng(seed).uniform(-1 / 3, 4 / 3, (5, objective.dim)).clip(0, 1)


def differences(function, x, step=1e-6):
    return np.array([(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(x.size)])


def test_every_kind_is_among_the_examples():
    assert {type(objective) for objective in EXAMPLES[0].values()} >= set(OBJECTIVE_KINDS.values())


@pytest.mark.parametrize("name", NAMES)
def test_is_what_it_declares(name):
    for objective, points in trials(name):
        for x in points:
            assert objective.gradient(x) == pytest.approx(differences(objective.value, x), abs=1e-6)
            hessian = differences(objective.gradient, x)
            assert hessian.max() <= 1e-6
            assert not objective.concave or np.linalg.eigvalsh(hessian).max() <= 1e-6
            assert not objective.multilinear or np.abs(hessian.diagonal()).max() <= 1e-6
            assert (objective.gradient(x) >= objective.gradient(np.maximum(x, points[0])) - 1e-12).all()
        vertices = list(itertools.product([0, 1], repeat=objective.dim))
        assert min(map(objective.value, [*vertices, *points])) >= -1e-12
        assert objective.monotone == (min(objective.gradient(x).min() for x in vertices) >= -1e-12)
        if objective.peaks_at_vertex:
            assert max(map(objective.value, points)) <= max(map(objective.value, vertices)) + 1e-12


@pytest.mark.parametrize("name", NAMES)
def test_relaxations_lie_above(name):
    for objective, points in trials(name):
        majorant, lift = objective.concave_majorant(), objective.lift()
        for x in points[:3]:
            if majorant is not None:
                assert majorant.value(x) >= objective.value(x) - 1e-12
                assert majorant.gradient(x) == pytest.approx(differences(majorant.value, x), abs=1e-6)
                assert np.linalg.eigvalsh(differences(majorant.gradient, x)).max() <= 1e-6
            if lift is not None and lift.limits.size:
                bounds = [*zip(x, x, strict=True), *[(0, 1)] * (lift.gains.size - x.size)]
                highest = lift.constant - linprog(-lift.gains, lift.rows, lift.limits, bounds=bounds).fun
                assert highest >= objective.value(x) - 1e-7


@pytest.mark.parametrize("name", NOISY)
def test_natural_noise_is_unbiased(name):
    for objective, points in trials(name):
        x = 0.1 + 0.6 * points[0]
        samples = draw_many(objective, x, 40_000)
        values, gradients = samples[:, 0], samples[:, 1:]
        error = samples.mean(axis=0) - [objective.value(x), *objective.gradient(x)]
        assert (np.abs(error) <= 5 * samples.std(axis=0) / 200 + 1e-9).all()
        assert values.std() > 0 and gradients.std(axis=0).max() > 0
        # Bandit feedback asks for no gradient, and must see the same rewards.
        assert draw_many(objective, x, 100, gradients=False)[:, 0] == pytest.approx(values[:100])


@pytest.mark.parametrize("name", NAMES)
def test_survives_pickling(name):
    objective, points = next(trials(name))
    assert objective.value(points[0]) == pickle.loads(pickle.dumps(objective)).value(points[0])
