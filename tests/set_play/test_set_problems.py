"""The set problems are what their descriptions say, and each guarantee holds where it can fail."""

import functools
import pickle

import numpy as np
import pytest
from agent_support import begin, compiled_totals, stepped_values

from drbandit.agents.set_play import BanditIg, Etcg, Mse3, OgOpaque, Rgl, SubEw
from drbandit.problems.catalogue import set_problems


@pytest.mark.parametrize("name", ["twins", "topics"])
def test_the_best_single_items_make_a_poor_set(name):
    problem = getattr(set_problems, name)(instance=1)
    singles = [problem.objective.value(x) for x in np.eye(problem.objective.dim)]
    assert problem.objective.value(problem.action_set.maximize_linear(singles)) < 0.36
    assert problem.optimum.value == pytest.approx(1) and problem.optimum.proven


def test_greedy_falls_for_the_decoy():
    problem = set_problems.decoy()
    assert problem.optimum.value == pytest.approx(1) and problem.optimum.proven
    assert problem.limit.value == pytest.approx(1 - 0.73**4)


@pytest.mark.parametrize("kind", [Etcg, Rgl, OgOpaque, BanditIg, Mse3, SubEw])
def test_each_agent_meets_a_guarantee_that_a_random_set_fails(kind):
    problem = set_problems.needles("B" if kind is Rgl else "A")
    alpha = kind.guarantees[0].alpha or problem.alpha
    horizon = 3 * 10**5
    # At its prescribed rate it needs 10^7 rounds.
    build = functools.partial(kind, boost=16) if kind is OgOpaque else kind
    (earned,), _ = compiled_totals(*begin(build, problem, "bandit", horizon), horizon)
    assert problem.optimum.value == pytest.approx(1)
    assert earned / horizon > alpha > 1.9 * problem.idle_share


@pytest.mark.parametrize("kind", [Etcg, Rgl, OgOpaque, BanditIg, Mse3, SubEw])
def test_a_compiled_run_a_stepped_one_and_a_copy_agree(kind):
    problem = set_problems.needles("B" if kind is Rgl else "A")
    (compiled,), _ = compiled_totals(*begin(kind, problem, "bandit", 2000), 300)
    run = begin(kind, problem, "bandit", 2000)
    early = stepped_values(*run, 100)
    late = stepped_values(*pickle.loads(pickle.dumps(run)), 200)
    assert early.sum() + late.sum() == pytest.approx(compiled, rel=1e-12)
