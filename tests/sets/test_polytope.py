"""Polytope's input, geometry and sampling."""

import copy
import pickle

import numpy as np
import pytest
from scipy import sparse, stats

from drbandit.sets import Budget, Polytope

ONES = [[1, 1, 1]]


@pytest.mark.parametrize(("lower", "upper"), [(0, 2), (1, 2.5), (2, 2), (0, 0.01)])
def test_geometry_matches_the_closed_form_of_a_budget(lower, upper):
    costs = np.array([1, 2, 0.5, 1.5, 1])
    polytope, budget = Polytope([costs, -costs], [upper, -lower]), Budget(5, upper, lower, costs)
    assert (polytope.affine_dim, polytope.is_down_closed) == (budget.affine_dim, budget.is_down_closed)
    assert polytope.radius == pytest.approx(budget.radius, abs=1e-9)
    assert polytope.lowest == pytest.approx(budget.lowest, abs=1e-9)
    for y in np.random.default_rng(0).standard_normal((20, 5)):
        assert polytope.maximize_linear(y) == pytest.approx(budget.maximize_linear(y), abs=1e-9)
        assert polytope.project(y) == pytest.approx(budget.project(y), abs=1e-9)


@pytest.mark.parametrize("factor", [1e-310, 1e-9, 1e9, 1e300])
def test_the_scale_of_a_row_does_not_matter(factor):
    polytope = Polytope(factor * np.array(ONES), [factor])
    assert polytope.maximize_linear([1, 3, 2]) == pytest.approx([0, 1, 0])
    assert polytope.contains(np.full(3, 1 / 3, np.float32))
    assert not polytope.contains([0.5, 0.5, 0.001])
    assert not polytope.contains([np.nan, 0, 0])


@pytest.mark.parametrize(
    ("arguments", "affine_dim", "radius"),
    [
        ({"dim": 3}, 3, 0.5),
        ({"dim": 2, "bounds": (0.5, None)}, 2, 0.25),
        ({"bounds": [(None, np.inf), (0.3, 0.3)]}, 1, 0.5),
        ({"A_ub": [[1, 1, 1], [-2, -2, -2]], "b_ub": [1, -2]}, 2, 6**-0.5),
        ({"A_eq": ONES * 3, "b_eq": [1] * 3, "A_ub": ONES, "b_ub": [1]}, 2, 6**-0.5),
        ({"A_ub": [[1, -1, 0], [0, 1, -1], [-1, 0, 1]], "b_ub": [0, 0, 0]}, 1, 3**0.5 / 2),
        ({"A_ub": [[1, 1, 0], [0, 0, 0]], "b_ub": [0, 0]}, 1, 0.5),
        ({"A_ub": [[1, 0], [-1, 0]], "b_ub": [0.5 + 1e-6, -0.5]}, 2, 5e-7),
        ({"A_ub": [[1, 0], [-1, 0]], "b_ub": [0.5 + 1e-12, -0.5]}, 1, 0.5),
    ],
)
def test_the_hull_and_its_ball(arguments, affine_dim, radius):
    polytope = Polytope(**arguments)
    assert (polytope.affine_dim, polytope.radius) == (affine_dim, pytest.approx(radius))
    for direction in np.random.default_rng(0).standard_normal((20, polytope.dim)):
        direction -= polytope.normals.T @ polytope.normals @ direction
        on_sphere = polytope.center + radius * direction / np.linalg.norm(direction)
        assert polytope.constraints().excess(on_sphere) < 1e-9


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"A_ub": [[1, -1]], "b_ub": [0]}, False),
        ({"A_ub": [[1, -1], [1, 0]], "b_ub": [0.5, 0.5]}, True),
        ({"A_ub": [[1, -1], [1, 0]], "b_ub": [0.5, 0.6]}, False),
        ({"A_eq": [[1, -1]], "b_eq": [0]}, False),
        ({"A_eq": [[-1, -1, 0]], "b_eq": [0]}, True),
        ({"A_ub": [[1, 0]], "b_ub": [5e-9]}, True),
        ({"bounds": [(0, 1), (0.1, 1)]}, False),
    ],
)
def test_down_closed(arguments, expected):
    assert Polytope(**arguments).is_down_closed is expected


def test_lowest_has_the_least_sup_norm_and_then_the_least_sum():
    polytope = Polytope([[-1, -1, 0, 0], [0, 0, -2, -1]], [-1, -1.2])
    assert polytope.lowest == pytest.approx([0.5, 0.5, 0.5, 0.2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "dimension is unknown"),
        ({"A_ub": ONES}, "given together"),
        ({"A_ub": [1, 1], "b_ub": [1]}, "must be a matrix"),
        ({"A_ub": [[1, 1], [1]], "b_ub": [1, 1]}, "rectangular"),
        ({"A_ub": [[1j, 1]], "b_ub": [1]}, "real numbers"),
        ({"A_ub": ONES, "b_ub": [1, 2]}, "1 rows"),
        ({"A_eq": [[1, np.nan]], "b_eq": [1]}, "A_eq must be finite"),
        ({"A_ub": ONES, "b_ub": [1], "dim": 4}, "A_ub says 3, dim says 4"),
        ({"dim": 2, "bounds": [0, 1, 2]}, "bounds must be"),
        ({"dim": 2, "bounds": (0, np.nan)}, "NaN"),
        ({"dim": 10**9}, "above the limit"),
        ({"bounds": [(0, 1), (2, 3)]}, "empty.*coordinate 1"),
        ({"A_ub": [[1, 1], [0, 0]], "b_ub": [1, -1]}, "empty.*row 1 of A_ub"),
        ({"A_eq": ONES, "b_eq": [4]}, "empty.*row 0 of A_eq"),
        ({"A_ub": [[1, 1], [-1, -1]], "b_ub": [1, -1.001]}, "empty"),
        ({"A_ub": ONES, "b_ub": [0]}, "single point"),
        ({"A_eq": [[1, 1], [1, -1]], "b_eq": [1, 0]}, "single point"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Polytope(**arguments)


def test_equality_pickling_and_ownership():
    matrix = sparse.csr_array([[2.0, 2.0, 0.0]])
    polytope = Polytope(matrix, [2])
    assert matrix.data.tolist() == [2, 2]
    polytope.constraints().A.data[:] = 0
    assert polytope == Polytope([[1, 1, 0]], [1]) != Polytope([[1, 0, 1]], [1])
    assert polytope.project([1, 1, 1]) == pytest.approx([0.5, 0.5, 1])
    for twin in pickle.loads(pickle.dumps(polytope)), copy.deepcopy(polytope):
        assert twin == polytope
        assert twin.project([1, 1, 1]) == pytest.approx([0.5, 0.5, 1])


@pytest.mark.parametrize("kind", ["ub", "eq"])
def test_samples_are_uniform_on_a_simplex(kind):
    polytope, rng = Polytope(**{f"A_{kind}": np.ones((1, 6)), f"b_{kind}": [1]}), np.random.default_rng(0)
    samples = np.array([polytope.sample(rng) for _ in range(500)])
    assert max(map(polytope.constraints().excess, samples)) < 1e-12
    for marginal in samples.T:
        assert stats.kstest(marginal, stats.beta(1, polytope.affine_dim).cdf).pvalue > 1e-3
