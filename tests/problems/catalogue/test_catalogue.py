"""What the catalogue promises of each problem, and the failure that each trap is named for."""

import gymnasium
import numpy as np
import pytest

import drbandit as dr
from drbandit.agents import AGENTS
from drbandit.envs import FAMILIES
from drbandit.harness.run.play_rounds import play_run
from drbandit.optimum.find import find_optimum
from drbandit.options import options_of
from drbandit.problems.catalogue import CATALOGUE
from drbandit.problems.files import OBJECTIVE_KINDS

# The cases of each random family, and its optimum at the defaults. Users publish results on these instances.
RANDOM = {
    "Influence": ("AC", 1.0503),
    "Profit": ("BD", 0.9940),
    "Coverage": ("AC", 1.0011),
    "FacilityLocation": ("AC", 0.9647),
    "Cut": ("BD", 0.9545),
    "Revenue": ("AC", 1.1399),
    "Softmax": ("BD", 1.0091),
    "OptimalDesign": ("AC", 1.0002),
}


def optimum_of(problem):
    return find_optimum(problem.objective, problem.action_set, [])


def test_every_family_is_a_class_a_kind_and_an_env():
    assert tuple(CATALOGUE) == FAMILIES
    built_on_others = ("Hard", "Rugged", "Tight", "Pedramfar2024", "Twins", "Topics", "Decoy", "Needles")
    classes = {
        name: dr.Saturation if name == "Channels" else getattr(dr, name)
        for name in FAMILIES
        if name not in built_on_others
    }
    need_data = {dr.Cascade, dr.Sum, dr.RatingStream, dr.RevenueStream}
    assert {*classes.values(), *need_data} == set(OBJECTIVE_KINDS.values())
    for name, kind in classes.items():
        assert type(gymnasium.make(f"drbandit/{name}-v0").unwrapped.problem.objective) is kind


@pytest.mark.parametrize(("name", "case"), [(name, case) for name in RANDOM for case in RANDOM[name][0]])
def test_a_random_problem_is_worth_learning(name, case):
    problem = CATALOGUE[name](case=case)
    objective, action_set, optimum = problem.objective, problem.action_set, optimum_of(problem)
    assert problem.case == case
    assert optimum.value == pytest.approx(RANDOM[name][1], abs=1e-4)
    assert optimum.proven or (name == "Revenue" and optimum.upper_bound < 1.03 * optimum.value)
    assert objective.value(action_set.lowest) < 0.4 * optimum.value
    assert objective.value(action_set.center) < 0.9 * optimum.value


@pytest.mark.parametrize("name", RANDOM)
def test_instances_differ_and_keep_their_case(name):
    case, values = RANDOM[name][0][1], set()
    for instance, dim in enumerate([4, 5, 12, 12, 12, 60]):
        problem = CATALOGUE[name](case=case, dim=dim, instance=instance)
        assert (problem.case, problem.objective.dim) == (case, dim)
        values.add(problem.objective.value(problem.action_set.sample(0)))
        slopes = [problem.objective.gradient(problem.action_set.sample(seed)).min() for seed in range(30)]
        assert (min(slopes) < 0) == (case == "D")
    assert len(values) == 6 and min(values) > 0.1 and max(values) < 2


@pytest.mark.parametrize("name", [name for name in FAMILIES if "case" in options_of(CATALOGUE[name])])
def test_an_impossible_case_is_refused(name):
    with pytest.raises(ValueError, match="case must be"):
        CATALOGUE[name](case="AC")


@pytest.mark.parametrize("name", [name for name in FAMILIES if name.endswith("Trap")])
def test_a_traps_optimum_is_proven(name):
    optimum = optimum_of(CATALOGUE[name]())
    assert optimum.proven
    assert optimum.value == pytest.approx(0.5 if name == "NoMomentumTrap" else 1)


def final_value(name, agent, **options):
    """The mean value of the last rounds of 100,000, under semi-bandit feedback."""
    env = gymnasium.make(f"drbandit/{name}-v0", feedback="semi-bandit", horizon=100_000)
    env.reset(seed=0)
    outcome = play_run(env, AGENTS[agent](env.unwrapped.task, np.random.default_rng(0), **options), 0.0)
    return -np.diff(outcome.regrets)[-1] / np.diff(outcome.rounds)[-1]


def test_frank_wolfe_ends_just_above_its_guarantee_in_the_greedy_trap():
    assert CATALOGUE["GreedyTrap"]().limit.value == pytest.approx(1 - np.exp(-1.1))


@pytest.mark.parametrize(("name", "stuck"), [("LocalMaximumTrap", 11 / 19.1), ("NonMonotoneTrap", 0.05)])
def test_ascent_from_the_bad_start_stays_below_alpha(name, stuck):
    assert final_value(name, "gradient-ascent", start="trap") == pytest.approx(stuck, abs=0.005)
    assert stuck < CATALOGUE[name]().alpha < final_value(name, "etc")
    assert final_value(name, "gradient-ascent", start="center") > 0.99


def test_frank_wolfe_needs_momentum_on_single_samples():
    assert final_value("NoMomentumTrap", "etc", momentum=False) / 0.5 == pytest.approx(2 / 20)
    assert final_value("NoMomentumTrap", "etc") / 0.5 > 0.98
