"""Vector envs, and what a changing function adds to a round."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium
import numpy as np

import drbandit as dr
from benchmarks.table import Timing, best_of, overhead, require_same, speedup, timed
from drbandit.learning.driver import play

_ID = "drbandit/Quadratic-v0"
_ENVS = 256
_DIM = 10


def vector_step() -> Iterator[str]:
    """A step of dr.make_vec with 256 envs, against Gymnasium's vectorized CartPole and SyncVectorEnv."""
    cart_pole = gymnasium.make_vec("CartPole-v1", _ENVS, "vector_entry_point")
    pushes = partial(_stepping, cart_pole, _samples(cart_pole), 2000)
    for feedback in ("bandit", "semi-bandit"):
        envs = dr.make_vec(_ID, _ENVS, dim=_DIM, feedback=feedback)
        cube = list(np.random.default_rng(0).random((20, _ENVS, _DIM)))
        for name, actions, most in (("", _samples(envs), 1), (", projected", cube, None)):
            ours, theirs = best_of(5, partial(_stepping, envs, actions, 2000), pushes)
            work = f"256 envs, d = 10, {feedback}{name}"
            yield overhead(work, ours.seconds, "vectorized CartPole", theirs.seconds, most)
    sync = gymnasium.make_vec(_ID, _ENVS, "sync", dim=_DIM, feedback=feedback)
    ours, theirs = best_of(3, *(partial(_stepping, each, cube, 100) for each in (envs, sync)))
    require_same("the rewards of two vector envs", ours.answer, theirs.answer, 0)
    yield speedup(work, ours.seconds, "SyncVectorEnv", theirs.seconds)


def _samples(envs: Any) -> list[np.ndarray]:
    envs.action_space.seed(0)
    return [envs.action_space.sample() for _ in range(20)]


def _stepping(envs: Any, actions: list[np.ndarray], steps: int) -> Timing:
    envs.reset(seed=0)
    seconds, rewards = timed(lambda: [envs.step(actions[i % len(actions)])[1] for i in range(steps)])
    return Timing(seconds / steps, np.sum(rewards))


def changing_round() -> Iterator[str]:
    """A round of gradient-ascent at d = 25 on changing quadratics, against one of them alone."""
    for change, phases in (("switch", 4), ("drift", 4), ("random", 4), ("random", 500)):
        sides = (
            partial(_ascent, 200_000, **options) for options in ({"change": change, "phases": phases}, {})
        )
        ours, theirs = best_of(3, *sides)
        yield overhead(
            f"a round, {change} over {phases} functions", ours.seconds, "a fixed function", theirs.seconds
        )
    long, short = (_peak_bytes(horizon) for horizon in (10**6, 10**4))
    yield overhead(
        "memory of a run, random, T = 10^6", long, "T = 10^4", short, show=lambda size: f"{size / 1e3:.0f} kB"
    )


def _ascent(horizon: int, **options: Any) -> Timing:
    env: Any = gymnasium.make(_ID, dim=25, feedback="semi-bandit", horizon=horizon, **options).unwrapped
    env.reset(seed=0)
    match = env.match(dr.make_agent("gradient-ascent", env.task, seed=0).learner, 0.0)
    return Timing(timed(partial(play, match, horizon)).seconds / horizon, match.regret)


def _peak_bytes(horizon: int) -> int:
    tracemalloc.start()
    _ascent(horizon, change="random")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
