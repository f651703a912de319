import numpy as np
import pandas as pd
import pytest

import drbandit as dr

NAMES, SHUFFLED = ["a", "b", "c", "d"], ["c", "a", "d", "b"]
ROWS = pd.DataFrame([[1, 2, 0, 1], [3, 0, 1, 1]], index=["money", "time"], columns=NAMES)
BOUNDS = pd.DataFrame({"low": [0, 0.1, 0, 0], "high": [0.3, 1, 1, 0.8]}, index=NAMES)


def column(values, order):
    return pd.Series(values, NAMES)[order]


BUILDERS = {
    "budget": lambda order: dr.Budget(4, 2, 1, costs=column([1, 2, 3, 0.5], order)),
    "groups": lambda order: dr.GroupBudget(column(list("xyyx"), order), pd.Series({"y": 0.5, "x": 1})),
    "ball": lambda order: dr.Ball(column([0.3, 0.4, 0.5, 0.6], order), 0.2),
    "shrunk": lambda order: dr.Budget(4, 2, costs=column([1, 2, 3, 0.5], order).to_dict()).shrink(0.05),
    "polytope": lambda order: dr.Polytope(
        ROWS[order], pd.Series({"time": 1.5, "money": 1}), ROWS[:1] ** 2, [1], BOUNDS
    ),
}


@pytest.mark.parametrize("name", BUILDERS)
def test_the_order_of_labels_changes_no_answer(name):
    plain, shuffled = BUILDERS[name](NAMES), BUILDERS[name](SHUFFLED)
    assert (shuffled.labels, shuffled.in_order(NAMES).labels) == (SHUFFLED, NAMES)
    for point in np.random.default_rng(0).normal(0.5, 1, (5, 4)):
        for method in ("project", "maximize_linear"):
            expected = getattr(plain, method)(point)
            by_name = pd.Series(getattr(shuffled, method)(pd.Series(point, NAMES)), SHUFFLED)
            np.testing.assert_allclose(by_name[NAMES], expected, atol=1e-9)
            np.testing.assert_allclose(getattr(shuffled.in_order(NAMES), method)(point), expected, atol=1e-9)


def test_limits_follow_their_labels():
    assert dr.Polytope(ROWS, pd.Series({"time": 1.5, "money": 1})) == dr.Polytope(ROWS.values, [1, 1.5])
    assert BUILDERS["groups"](NAMES) == dr.GroupBudget(list("xyyx"), [1, 0.5])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: BUILDERS["budget"](NAMES).in_order(["a", "b", "c", "e"]), "'d'"),
        (lambda: dr.Polytope(ROWS, pd.Series({"time": 1, "cash": 1})), "'cash'"),
        (lambda: dr.Budget(2, 1, costs=np.ma.array([1, 99], mask=[0, 1])), "masked"),
        (lambda: dr.Polytope(np.ma.array([[1, 99]], mask=[[0, 1]]), [1]), "masked"),
    ],
)
def test_a_mismatch_or_a_gap_is_an_error(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_problems_set_borrows_the_objectives_labels():
    plain = dr.Budget(4, 1)
    problem = dr.Problem(dr.Quadratic(-np.eye(4), column([2, 3, 4, 5], NAMES)), plain)
    x = column([1, 0, 0, 0], SHUFFLED)
    assert problem.action_set.project(x).tolist() == [1, 0, 0, 0] and plain.labels is None
    for action_set in (problem.action_set, plain):
        assert dr.round_to_set(x, action_set, 0).idxmax() == "a"
    # Borrowed labels bind no other objective.
    other = problem.replace(objective=dr.Quadratic(-np.eye(4), pd.Series(2, list("wxyz"))))
    assert other.action_set.labels == list("wxyz")
