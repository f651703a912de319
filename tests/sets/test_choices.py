import itertools

import numpy as np
import pytest

import drbandit as dr
from drbandit.sets import choices

LIMITS = [
    dr.Cube(5),
    dr.Budget(5, 2),
    dr.Budget(5, 0.3, 0.3, costs=[0.1] * 5),
    dr.Budget(5, 5, 1.5, costs=[1, 2, 3.5, 0, 2]),
    dr.GroupBudget(list("abaab"), upper={"a": 2, "b": 1}, lower={"a": 0, "b": 1}),
]
ALL_SETS = np.array(list(itertools.product([0.0, 1.0], repeat=5)))


@pytest.mark.parametrize("action_set", LIMITS, ids=repr)
def test_moves_are_allowed_exactly_where_the_action_set_holds_the_result(action_set):
    c, unit = choices.choices_of(action_set), np.eye(5)
    for x in ALL_SETS:
        assert choices.is_feasible(c, x) == action_set.contains(x)
        if not action_set.contains(x):
            continue
        inside, outside = np.flatnonzero(x), np.flatnonzero(1 - x)
        assert all(choices.fits(c, j) == action_set.contains(x + unit[j]) for j in outside)
        assert all(choices.may_drop(c, i) == action_set.contains(x - unit[i]) for i in inside)
        for i, j in itertools.product(inside, outside):
            assert choices.may_swap(c, i, j) == action_set.contains(x - unit[i] + unit[j])


@pytest.mark.parametrize("action_set", LIMITS, ids=repr)
def test_random_sets_reach_every_feasible_set_or_every_full_one(action_set):
    feasible = {tuple(x) for x in ALL_SETS if action_set.contains(x)}
    full = {x for x in feasible if not any(tuple(x + step) in feasible for step in np.eye(5))}
    for chance, expected in ((0.5, feasible), (1.0, full)):
        draw = choices.set_drawer(action_set, np.random.default_rng(0), chance)
        x, seen = np.zeros(5), set()
        for _ in range(1500):
            draw(x)
            seen.add(tuple(x))
        assert seen == expected


def test_only_a_plain_count_is_a_count_limit():
    assert [choices.count_limit(action_set) for action_set in LIMITS] == [5, 2, None, None, None]
    assert choices.count_limit(dr.Budget(5, 0.35, costs=[0.1] * 5)) == 3
    assert choices.count_limit(dr.Budget(3, 2, costs=[1, 1, 0])) == 3
    assert choices.count_limit(dr.Budget(3, 1, costs=[1, 1, 0])) is None
