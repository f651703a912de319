import numpy as np
import pytest

import drbandit as dr


def test_a_users_function_is_never_called_outside_the_cube():
    F = dr.FunctionObjective(
        lambda x: np.sum(1 - (1 - x) ** 1.5), lambda x: 1.5 * (1 - x) ** 0.5, dim=2, monotone=True
    )
    # Declared dear, so that the limit takes 3,000 steps and not 100,000.
    F.work = 1e6
    assert F.value([1 + 1e-9, 1]) == 2
    assert dr.Problem(F, dr.Cube(2)).limit.value == pytest.approx(2)


@pytest.mark.parametrize(("shift", "expected"), [(1, True), (0.01, False)])
def test_a_negative_function_is_noticed(shift, expected):
    F = dr.FunctionObjective(lambda x: np.log(x + shift).sum(), dim=2, monotone=True)
    assert dr.Problem(F, dr.Cube(2)).non_negative == expected


def test_changes_that_would_leave_stale_numbers_are_refused():
    problem = dr.Problem(dr.Quadratic([[0]], [1]), dr.Budget(1, 0.5))
    with pytest.raises(AttributeError, match="replace"):
        problem.action_set = dr.Cube(1)
    with pytest.raises(AttributeError):
        problem.action_set.upper = 1
    assert problem.replace(action_set=dr.Cube(1)).optimum.value == pytest.approx(1)
    with pytest.raises(TypeError, match="FunctionObjective"):
        type("Tenfold", (dr.Quadratic,), {"value": lambda self, x: 10})


def test_a_run_too_short_for_its_phases_warns():
    lines = [dr.Quadratic([[0]], [slope]) for slope in (1, 2)]
    with pytest.warns(UserWarning, match="phases are skipped"):
        dr.BanditEnv(dr.Problem(dr.Changing(lines, phases=1000), dr.Cube(1)), horizon=10)


def test_prices_and_a_bad_start_stay_with_their_names_when_the_objective_is_replaced():
    forwards, backwards = (dr.Coverage(sets={name: [name] for name in order}) for order in ("ab", "ba"))
    problem = dr.Problem(forwards, dr.Cube(2), prices=[1, 5], allowance=1, bad_start=[1, 0])
    turned = problem.replace(objective=backwards)
    assert (turned.prices.tolist(), turned.bad_start.tolist()) == ([5, 1], [0, 1])
    assert problem.replace(objective=backwards, prices=[1, 2]).prices.tolist() == [1, 2]
