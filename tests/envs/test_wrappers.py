import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.utils.env_checker import check_env

import drbandit as dr

# Each function pays for one coordinate, under a budget of 1.
SWITCH = dr.Problem(
    dr.Changing([dr.Quadratic(np.zeros((2, 2)), gains) for gains in ([1, 0], [0, 3])]), dr.Budget(2, 1)
)


def switching(**options):
    return gymnasium.make("drbandit/Custom-v0", problem=SWITCH, horizon=8, **options)


def test_record_regret_sums_all_three_across_episodes():
    env = dr.RecordRegret(gymnasium.make("drbandit/Quadratic-v0", case="B", horizon=2))
    problem, x = env.unwrapped.problem, np.full(10, 0.1)
    for _ in range(3):
        env.reset()
        env.step(x)
        info = env.step(x)[4]
    earned, best = problem.objective.value(x), problem.optimum.value
    gaps = {"regret": best, "alpha_regret": best / np.e, "offline_regret": problem.limit.value}
    assert env.regrets == pytest.approx({name: 6 * (gap - earned) for name, gap in gaps.items()})
    assert env.regrets.items() <= info.items() and env.rounds == 6


class Repeat(gymnasium.Wrapper):
    """Gymnasium's RepeatAction, which older versions lack."""

    def step(self, action):
        return [self.env.step(action) for _ in range(4)][-1]


@pytest.mark.parametrize(
    ("wrap", "steps"),
    [
        (lambda env: dr.RecordRegret(wrappers.Autoreset(env)), 17),
        (lambda env: wrappers.Autoreset(dr.RecordRegret(env)), 17),
        (lambda env: dr.RecordRegret(wrappers.Autoreset(Repeat(env))), 5),
        (lambda env: wrappers.Autoreset(Repeat(dr.RecordRegret(env))), 5),
    ],
)
def test_every_round_is_counted_once_wherever_the_wrapper_sits(wrap, steps):
    env = wrap(switching(feedback="full"))
    env.reset(seed=0)
    for _ in range(steps):
        info = env.step([1, 0])[4]
    env.get_wrapper_attr("gradient_at")([0, 1])
    # Two episodes, in each of which [1, 0] earns 4, the best fixed action 12 and each round's best 16.
    totals = {
        "regret": 16,
        "alpha_regret": 24 * (1 - 1 / np.e) - 8,
        "offline_regret": 16,
        "dynamic_regret": 24,
    }
    assert env.get_wrapper_attr("totals") == pytest.approx(totals | {"reward": 8, "queries": 1})
    assert env.get_wrapper_attr("rounds") == 16 and (info["dynamic_regret"], info["reward"]) == (24, 8)


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_record_regret_repeats_its_info_from_a_seed_and_forgets_no_round():
    check_env(dr.RecordRegret(switching()), skip_render_check=True)
    env, shown = dr.RecordRegret(switching()), []
    for seed in (0, 1, 1, None):
        env.reset(seed=seed)
        shown.append(env.step([1, 0])[4]["reward"])
    assert shown == [1, 2, 2, 3] and env.totals["reward"] == 4


def test_record_regret_warns_of_a_subclass_with_its_own_step():
    class Doubled(dr.BanditEnv):
        def step(self, action):
            *rest, info = super().step(action)
            return *rest, {"expected_reward": 2 * info["expected_reward"]}

    with pytest.warns(UserWarning, match="Doubled overrides step"):
        env = dr.RecordRegret(Doubled(SWITCH))
    env.reset()
    assert env.step([1, 0])[4]["reward"] == 2 and env.rounds == 1


@pytest.mark.parametrize(
    ("family", "noise"),
    [
        ("Quadratic", 0.02),
        ("Quadratic", 1),
        *((name, "natural") for name in ("FacilityLocation", "Revenue", "Profit")),
    ],
)
def test_rescaled_gradients_stay_usable(family, noise):
    env = gymnasium.make(f"drbandit/{family}-v0", feedback="semi-bandit", noise=noise, change="random")
    env = wrappers.RescaleObservation(env, -1.0, 1.0)
    env.reset(seed=0)
    env.action_space.seed(0)
    assert 0.1 < np.abs([env.step(env.action_space.sample())[0] for _ in range(300)]).max() < 1


def test_a_gradient_that_is_infinite_at_a_corner_still_gives_a_space():
    root = dr.FunctionObjective(
        lambda x: x[0] ** 0.5, lambda x: [0.5 / float(x[0]) ** 0.5], dim=1, monotone=True
    )
    env = dr.BanditEnv(dr.Problem(root, dr.Cube(1), noise=0), "semi-bandit")
    env.reset()
    assert env.step([1e-12])[0] in env.observation_space


def test_instances_with_other_bounds_share_a_vector_env():
    makers = [lambda n=n: gymnasium.make("drbandit/Quadratic-v0", feedback="full", noise=n) for n in (0, 1)]
    envs = gymnasium.vector.SyncVectorEnv(makers)
    assert envs.reset(seed=0)[0].shape == (2, 10)


def test_time_aware_observation_finds_the_horizon():
    env = wrappers.TimeAwareObservation(switching(), normalize_time=True)
    env.reset()
    assert [env.step([0, 0])[0][-1] for _ in range(2)] == [1 / 8, 2 / 8]
