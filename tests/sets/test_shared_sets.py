"""Sets are copied in mid-use and shared between threads."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, sparse

import drbandit as dr
from drbandit.compiled import cold_copy


def sparse_rows():
    return sparse.random_array((250, 1000), density=0.005, random_state=np.random.default_rng(0))


SETS = {
    "budget": lambda: dr.Budget(6, 2, costs=[1, 2, 1, 3, 1, 1]),
    "groups": lambda: dr.GroupBudget([0, 0, 1, 1, 1], 1),
    "ball": lambda: dr.Ball([0.5] * 4, 0.4),
    "polytope": lambda: dr.Polytope(np.random.default_rng(0).random((8, 12)), np.ones(8)),
    "shrunk": lambda: dr.Polytope(np.random.default_rng(0).random((8, 12)), np.ones(8)).shrink(0.01),
    "large polytope": lambda: dr.Polytope(sparse_rows(), np.ones(250)),
}


def answers(action_set, seed, count=4):
    # Rounded, so that there are ties for a warm start to break.
    points = np.random.default_rng(seed).random((count, action_set.dim)).round(1)
    return np.array([(action_set.maximize_linear(x), action_set.project(x)) for x in points])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
@pytest.mark.parametrize("name", SETS)
def test_a_copy_answers_as_the_original_would(name, duplicate):
    action_set = SETS[name]()
    answers(action_set, seed=1)
    twin = duplicate(action_set)
    assert twin == action_set
    np.testing.assert_array_equal(answers(twin, seed=2), answers(action_set, seed=2))


@pytest.mark.parametrize("forget", [dr.Polytope.fresh, cold_copy])
def test_a_fresh_set_forgets_earlier_calls(forget):
    used = SETS["polytope"]()
    answers(used, seed=1)
    np.testing.assert_array_equal(answers(forget(used), seed=2), answers(SETS["polytope"](), seed=2))


@pytest.mark.parametrize("name", SETS)
def test_threads_get_the_answers_of_a_lone_caller(name, quick_switching):
    action_set = SETS[name]()
    directions = np.random.default_rng(3).random((4, 5, action_set.dim))

    def ask(rows):
        return [(action_set.maximize_linear(x), action_set.project(x)) for x in rows]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(ask, directions))
    np.testing.assert_allclose(together, [ask(rows) for rows in directions], atol=1e-7)
    if name == "large polytope":
        best = optimize.linprog(-directions[0, 0], sparse_rows(), np.ones(250), bounds=(0, 1))
        assert together[0][0][0] @ directions[0, 0] == pytest.approx(-best.fun)
