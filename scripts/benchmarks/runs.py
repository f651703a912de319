"""drbandit's side of a comparison."""

from typing import Any

import gymnasium
import numpy as np

import drbandit as dr
from benchmarks.table import Timing, timed
from drbandit.agents import AGENTS
from drbandit.learning.driver import Match, play
from drbandit.learning.protocol import compiled_learner

SEED = 1


def quadratic(dim: int) -> Any:
    return gymnasium.make("drbandit/Quadratic-v0", case="A", dim=dim).unwrapped.problem


def new_run(problem: Any, agent: str, feedback: str, horizon: int) -> tuple[Any, Any]:
    env = dr.BanditEnv(problem, feedback, horizon)
    env.reset(seed=SEED)
    return env, AGENTS[agent](env.task, np.random.default_rng(SEED))


def new_match(env: Any, player: Any) -> Match:
    return env.match(compiled_learner(player), 0.0)


def time_match(match: Match, rounds: int) -> Timing:
    """A run's first rounds in the harness's driver, without set-up. The answer is the total value."""
    play(match, 0)
    seconds, _ = timed(lambda: play(match, rounds))
    if match.rounds != rounds:
        raise SystemExit(f"the agent stopped after {match.rounds} of {rounds} rounds")
    return Timing(seconds, -match.regret)


def compiled(problem: Any, agent: str, feedback: str, horizon: int, rounds: int) -> Timing:
    return time_match(new_match(*new_run(problem, agent, feedback, horizon)), rounds)


def pendulum_steps(rounds: int) -> Timing:
    """A yardstick that RL users know."""
    pendulum = gymnasium.make("Pendulum-v1", max_episode_steps=rounds)
    pendulum.reset(seed=SEED)
    action = pendulum.action_space.sample()
    return timed(lambda: sum(pendulum.step(action)[1] for _ in range(rounds)))
