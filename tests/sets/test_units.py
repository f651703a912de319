import warnings

import numpy as np
import pytest

import drbandit as dr


@pytest.mark.parametrize(
    "build",
    [
        lambda: dr.Budget(5, 50_000),
        lambda: dr.GroupBudget(["tv", "tv", "web"], {"tv": 20_000, "web": 15_000}),
        lambda: dr.Polytope([[1, 1]], [50_000]),
        lambda: dr.Polytope([[1, 1]], [50_000], bounds=[(0, 20_000), (0, 45_000)]),
    ],
)
def test_limits_in_euros_warn_once_at_the_users_line(build):
    with pytest.warns(UserWarning, match="Allocator") as caught:
        build()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "build",
    [
        lambda: dr.Budget(5, 50_000, 50_000),
        lambda: dr.Polytope(bounds=[(2000, 20_000), (0, 1)]),
        lambda: dr.Polytope(A_eq=[[1, 1]], b_eq=[50_000]),
    ],
)
def test_floors_in_euros_are_refused_with_the_same_advice(build):
    with pytest.raises(ValueError, match="empty.*Allocator"):
        build()


def test_limits_that_are_merely_loose_do_not_warn():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dr.Budget(2), dr.Budget(2, np.inf), dr.Budget(2, 30_000, costs=[20_000, 15_000])
        dr.GroupBudget([0] * 40 + [1], 20)
        dr.Polytope([[1, 1], [0.01, 0], [-1, -1]], [1, 1, -0.5], bounds=[(0, None), (0, 1e30)])
    assert not caught
