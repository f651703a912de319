"""The Channels family."""

import numpy as np
import pytest
from scipy.optimize import minimize

import drbandit as dr
from drbandit.problems.catalogue import CATALOGUE


@pytest.mark.parametrize(("case", "dim", "instance"), [("A", 6, 0), ("C", 4, 1), ("A", 15, 2)])
def test_channels_saturate_and_compete_and_their_optimum_is_proven(case, dim, instance):
    problem = CATALOGUE["Channels"](case, dim, instance)
    objective, rng = problem.objective, np.random.default_rng(0)
    for x in rng.random((20, dim)):
        falls = np.array([objective.gradient(x) - objective.gradient(x + 0.1 * e) for e in np.eye(dim)])
        assert falls.min() >= 0 and falls.diagonal().min() > 0 and objective.gradient(x).min() > 0
        assert ((falls > 0).sum(axis=1) >= 2).all()
    budget = {"type": "ineq", "fun": lambda x: dim / 4 - x.sum()}
    found = minimize(
        lambda x: -objective.value(x), np.zeros(dim), bounds=[(0, 1)] * dim, constraints=budget, tol=1e-12
    )
    assert problem.case == case and problem.optimum.proven
    assert problem.optimum.value == pytest.approx(-found.fun, rel=1e-6)


@pytest.mark.parametrize(("exposure", "values"), [([[1, -1]], None), ([[1, 1]], [-2])])
def test_negative_numbers_are_refused(exposure, values):
    with pytest.raises(ValueError, match="must not be negative"):
        dr.Saturation(exposure, values)
