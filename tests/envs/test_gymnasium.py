import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import drbandit as dr
from drbandit.envs import FAMILIES

FEEDBACKS = ["bandit", "semi-bandit"]
SET_FAMILIES = ["Twins", "Topics", "Decoy", "Needles"]


def custom(action_set, **options):
    dim = action_set.dim
    problem = dr.Problem(dr.Quadratic(-np.ones((dim, dim)), np.full(dim, dim)), action_set)
    return gymnasium.make("drbandit/Custom-v0", problem=problem, **options)


@pytest.mark.parametrize(
    ("family", "feedback"),
    [(family, "bandit") for family in FAMILIES]
    + [(family, "semi-bandit") for family in FAMILIES if family not in SET_FAMILIES],
)
def test_every_env_passes_the_checker_without_a_warning(family, feedback):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gymnasium.make(f"drbandit/{family}-v0", feedback=feedback)
        check_env(env.unwrapped, skip_render_check=True)
        env.reset(seed=0)
        observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    assert [type(x) for x in (reward, terminated, truncated)] == [float, bool, bool]
    assert {type(x) for x in info.values()} == ({float, np.ndarray} if family in SET_FAMILIES else {float})
    assert env.observation_space.contains(observation) and env.observation_space.is_bounded()
    assert "optimum" not in vars(env.unwrapped.problem)


def test_the_action_space_is_a_box_that_knows_its_set():
    space = custom(dr.Budget(4, 1, 1)).action_space
    assert isinstance(space, gymnasium.spaces.Box) and (space.low == 0).all() and (space.high == 1).all()
    assert space == custom(dr.Budget(4, 1, 1)).action_space != custom(dr.Budget(4, 1)).action_space
    assert repr(space) == "ActionSpace(Budget(4, upper=1, lower=1))"
    samples = []
    for _ in range(2):
        space.seed(3)
        samples.append([space.sample(), space.sample()])
    np.testing.assert_array_equal(*samples)
    np.testing.assert_allclose(np.sum(samples, axis=-1), 1)
    assert not np.array_equal(*samples[0])
    assert not any(map(space.contains, ["text", 0.5, np.full(4, np.nan), np.ones(4)]))


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_vector_env_samples_feasible_rows(mode):
    problem = custom(dr.Budget(10, 1)).unwrapped.problem
    envs = gymnasium.make_vec("drbandit/Custom-v0", 2, mode, problem=problem, infeasible="raise", horizon=3)
    envs.reset(seed=0)
    for _ in range(6):
        actions = envs.action_space.sample()
        assert actions.shape == (2, 10) and (actions.sum(axis=1) <= 1).all() and actions in envs.action_space
        envs.step(actions)
    envs.close()


def test_feasibility_forgives_rounding_and_nothing_more():
    env = custom(dr.Budget(3, 1), infeasible="raise")
    env.reset(seed=0)
    for action in (np.full(3, 1 / 3, np.float32), [0.2, 0.2, 0.2], np.zeros(3, int)):
        assert env.step(action)[4]["distance"] == 0
    with pytest.raises(ValueError, match="infeasible"):
        env.step([0.5, 0.501, 0])
    env = custom(dr.Budget(3, 1))
    env.reset(seed=0)
    info = env.step([1, 1, 0])[4]
    assert info == pytest.approx({"distance": np.sqrt(0.5), "expected_reward": 2.5})


@pytest.mark.parametrize(
    ("action", "cause"), [([0, np.nan, 0], "NaN"), (0.1, "scalar"), (np.zeros((3, 1)), r"shape \(3, 1\)")]
)
def test_a_malformed_action_names_its_cause(action, cause):
    env = custom(dr.Cube(3))
    env.reset()
    with pytest.raises(ValueError, match=cause):
        env.step(action)


@pytest.mark.parametrize("horizon", [3.0, np.int32(3)])
def test_the_episode_ends_at_the_horizon(horizon):
    env = custom(dr.Cube(2), horizon=horizon)
    env.reset()
    assert [env.step([0, 0])[3] for _ in range(3)] == [False, False, True]
    assert env.spec.max_episode_steps == 3
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])


def test_the_seed_picks_the_noise_and_the_instance_picks_the_function():
    def play(instance, seed):
        env = gymnasium.make("drbandit/Quadratic-v0", instance=instance, noise=1, feedback="semi-bandit")
        env.reset(seed=seed)
        x = np.full(10, 0.1)
        gradient, _, _, _, info = env.step(x)
        return info["expected_reward"], gradient - env.unwrapped.problem.objective.gradient(x)

    assert play(0, 0)[0] == play(0, 1)[0] != play(1, 0)[0]
    np.testing.assert_allclose(play(0, 5)[1], play(1, 5)[1])
    an_agents_draws = np.random.default_rng(5).standard_normal(100)
    assert not np.isclose(play(0, 5)[1][:, None], an_agents_draws, atol=1e-9, rtol=0).any()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(("rounds", "in_python"), [(0, False), (5, False), (5, True)])
def test_a_copied_env_goes_on_where_it_was(duplicate, rounds, in_python):
    own = dr.FunctionObjective(np.sum, np.ones_like, dim=3, monotone=True)
    functions = [dr.Cut(np.triu(np.ones((3, 3)))), own if in_python else dr.Cut(np.tril(np.ones((3, 3))))]
    problem = dr.Problem(dr.Changing(functions, "drift"), dr.Polytope([[1, 1, 2]], [1]), effort=0.001)
    env = gymnasium.make("drbandit/Custom-v0", problem=problem, feedback="full", horizon=8)
    env = gymnasium.wrappers.Autoreset(env if in_python else dr.RecordRegret(env))
    env.reset(seed=0)
    actions = np.random.default_rng(0).random((20, 3))
    for action in actions[:rounds]:
        env.step(action)
    twin = duplicate(duplicate(env))
    np.testing.assert_equal(*([each.step(action) for action in actions] for each in (twin, env)))
    assert twin.unwrapped.value_at([0, 0, 0.5]) == env.unwrapped.value_at([0, 0, 0.5])


def test_an_action_is_matched_by_label():
    problem = dr.Problem(dr.Quadratic(np.zeros((2, 2)), {"tv": 1, "web": 10}), dr.Cube(2))
    env = dr.BanditEnv(problem)
    env.reset()
    assert env.step({"web": 1, "tv": 0})[4]["expected_reward"] == 10


def test_a_new_process_finds_the_env_and_loads_no_plotting():
    program = (
        "import sys, gymnasium; gymnasium.make('drbandit:drbandit/Quadratic-v0').reset();"
        "print({'seaborn', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dimm": 3}, "did you mean 'dim'"),
        ({"case": "E"}, "one of A, B, C and D"),
        ({"feedback": "half"}, "'bandit' or 'semi-bandit'"),
        ({"horizon": 0}, "at least 1"),
        ({"horizon": 1e20}, "limit"),
        ({"dim": 10**6}, "limit"),
        ({"noise": -1}, "noise must be at least 0"),
        ({"infeasible": "clip"}, "'project' or 'raise'"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        gymnasium.make("drbandit/Quadratic-v0", **options)


@pytest.mark.parametrize(("dim", "change"), [(2, None), (2, "switch"), (5, "switch")])
def test_frames_follow_the_actions(dim, change):
    env = gymnasium.make(
        "drbandit/Quadratic-v0", dim=dim, change=change, effort=0.01, render_mode="rgb_array"
    )
    env.reset(seed=0)
    first = env.render()
    for action in np.random.default_rng(0).random((2501, dim)):
        env.step(action)
    last = env.render()
    assert first.shape == last.shape == (480, 640, 3) and last.dtype == np.uint8
    assert (first != last).mean() > 0.01


@pytest.mark.parametrize("dim", [2, 10, 40])
@pytest.mark.parametrize("case", "ABCD")
def test_quadratics_are_worth_learning(case, dim):
    problem = gymnasium.make("drbandit/Quadratic-v0", case=case, dim=dim, instance=dim).unwrapped.problem
    F, K = problem.objective, problem.action_set
    assert problem.case == case and 0.7 < problem.limit.value < 2
    assert F.value(K.lowest) < 0.3 * problem.limit.value
    top = K.maximize_linear(np.ones(dim))
    assert (F.value(0.99 * top) > F.value(top)) == (case in "BD")
