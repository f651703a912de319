import copy
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

import drbandit as dr

QUADRATIC = "drbandit/Quadratic-v0"
ON_A_POLYTOPE = dr.Problem(
    dr.Cut(np.triu(np.ones((4, 4)))), dr.Polytope([[1, 2, 3, 1], [2, 1, 0, 3]], [2, 2])
)


def pair(id, mode=AutoresetMode.NEXT_STEP, **options):
    sync = gymnasium.make_vec(id, 3, "sync", {"autoreset_mode": mode}, **options)
    return dr.make_vec(id, 3, autoreset_mode=mode, **options), sync


def assert_same(results):
    assert data_equivalence(*results, exact=True), results


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(
    ("id", "options"),
    [
        (QUADRATIC, {"dim": 4}),
        ("drbandit/Cut-v0", {"dim": 4, "change": "drift", "noise": "natural", "feedback": "semi-bandit"}),
        ("drbandit/Custom-v0", {"problem": ON_A_POLYTOPE, "feedback": "full"}),
        (QUADRATIC, {"dim": 4, "delay": (0, 2), "prices": 1, "allowance": 0.5, "feedback": "full"}),
        ("drbandit/Cut-v0", {"dim": 4, "actions": "sets"}),
    ],
)
def test_it_gives_the_numbers_of_gymnasiums_own(id, options, mode):
    both = pair(id, mode, horizon=4, **options)
    assert both[0].action_space == both[1].action_space
    assert both[0].observation_space == both[1].observation_space
    assert_same([envs.reset(seed=5) for envs in both])
    for step, actions in enumerate(np.random.default_rng(0).uniform(-0.1, 1, (16, 3, 4))):
        assert_same(results := [envs.step(actions) for envs in both])
        # Once, to put the envs out of step.
        ended = np.array([False, True, False]) if step == 1 else results[0][3]
        if step == 1 or (mode == AutoresetMode.DISABLED and ended.any()):
            assert_same([envs.reset(options={"reset_mask": ended.copy()}) for envs in both])
    assert_same([envs.reset(seed=[3, None, 3]) for envs in both])
    assert_same([envs.step(actions) for envs in both])
    assert both[0].np_random_seed == both[1].np_random_seed


def test_queries_and_wrappers_agree_too():
    both = pair(QUADRATIC, feedback="full", change="cycle", horizon=3)
    ours, sync = both = [
        wrappers.NormalizeObservation(wrappers.RecordEpisodeStatistics(envs)) for envs in both
    ]
    assert_same([envs.reset(seed=0) for envs in both])
    points = np.full((3, 10), 0.1)
    for _ in range(3):
        results = [envs.step(points) for envs in both]
        assert_same([result[:4] for result in results])
        for name in ("gradient_at", "value_at"):
            assert_same(
                [getattr(ours.unwrapped, name)(points), np.array(sync.unwrapped.call(name, points[0]))]
            )
    assert_same([result[4]["episode"]["r"] for result in results])
    assert ours.unwrapped.queries.tolist() == [6, 6, 6]
    with pytest.raises(ValueError, match="env 0: the query .* outside Budget"):
        ours.unwrapped.value_at(np.ones((3, 10)))


def test_instances_with_different_sets_each_project_on_their_own():
    envs = dr.make_vec("drbandit/Revenue-v0", 3, instance=range(3))
    envs.reset(seed=0)
    actions = envs.action_space.sample()
    info = envs.step(actions)[4]
    for instance, action in enumerate(actions):
        problem = gymnasium.make("drbandit/Revenue-v0", instance=instance).unwrapped.problem
        expected = problem.objective.value(problem.action_set.project(action))
        assert info["expected_reward"][instance] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("row", "cause"),
    [([1, 1, 1, 1], "env 1: .* infeasible"), ([0, np.nan, 0, 0], "env 1: .*NaN"), ([0], "rows")],
)
def test_a_refused_action_plays_no_env(row, cause):
    envs, twin = (dr.make_vec(QUADRATIC, 2, dim=4, infeasible="raise") for _ in range(2))
    assert_same([each.reset(seed=0) for each in (envs, twin)])
    with pytest.raises(ValueError, match=cause):
        envs.step([[0, 0, 0, 0], row])
    assert_same([each.step(np.zeros((2, 4))) for each in (envs, twin)])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_goes_on_where_it_was(duplicate):
    envs, actions = dr.make_vec(QUADRATIC, 2, change="switch", feedback="full", horizon=4), np.ones((2, 10))
    envs.reset(seed=0)
    envs.step(actions)
    twin = duplicate(envs)
    assert_same([[each.step(actions) for _ in range(8)] for each in (twin, envs)])


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("CartPole-v1", 2), {}, "not a plain drbandit env"),
        ((QUADRATIC, 0), {}, "num_envs must be at least 1"),
        ((QUADRATIC, 2), {"instance": [1]}, "instance has 1 entries"),
        ((QUADRATIC, 2), {"wrappers": []}, "is for gymnasium.make_vec"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, options, cause):
    with pytest.raises(ValueError, match=cause):
        dr.make_vec(*arguments, **options)


def test_its_spec_makes_as_many_envs_again():
    assert gymnasium.make_vec(dr.make_vec(QUADRATIC, 3, dim=2).spec).action_space.shape == (3, 2)


def test_a_subclass_whose_reset_would_be_skipped_is_refused():
    class Warm(dr.BanditEnv):
        def reset(self, **options):
            return super().reset(seed=0)

    spec = gymnasium.envs.registration.EnvSpec("Warm-v0", Warm, kwargs={"family": "Quadratic"})
    with pytest.raises(ValueError, match="Warm overrides reset"):
        dr.make_vec(spec, 2)


@pytest.mark.parametrize("delay", [0, 1])
def test_a_query_after_a_same_step_autoreset_says_why_it_is_refused(delay):
    same_step = AutoresetMode.SAME_STEP
    envs = dr.make_vec(QUADRATIC, 1, feedback="full", horizon=1, delay=delay, autoreset_mode=same_step)
    envs.reset()
    envs.step(np.zeros((1, 10)))
    with pytest.raises(ValueError, match="use next-step autoreset"):
        envs.value_at(np.zeros((1, 10)))
