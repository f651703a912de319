"""A round of an agent that plays sets."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import drbandit as dr
from benchmarks.runs import SEED, compiled, new_match, pendulum_steps, time_match
from benchmarks.table import Timing, best_of, overhead, require_same, speedup, timed
from drbandit.agents.set_play import Mse3

ROUNDS = 20_000
NOISE = 0.1


def mse3() -> Iterator[str]:
    """A round of mse3 on a coverage function, against a plain NumPy loop."""
    for n, k in (50, 5), (500, 8):
        covers, problem = _coverage(n, k)
        ours, theirs = best_of(5, partial(_compiled, problem), partial(_plain, covers, k))
        # The two turn random numbers into items differently, so they agree only as two seeds do.
        require_same("the total reward", ours.answer, theirs.answer, tolerance=0.04)
        work = f"mse3, {k} of {n} items"
        yield speedup(work, ours.seconds / ROUNDS, "a NumPy loop", theirs.seconds / ROUNDS, least=20)


def auto() -> Iterator[str]:
    """A round of auto on 500 items, over a whole run and with the problem's own work, against Pendulum."""
    horizon = 10**5
    _, problem = _coverage(500, 8)
    run = partial(compiled, problem, "auto", "bandit", horizon, horizon)
    ours, theirs = best_of(3, run, partial(pendulum_steps, ROUNDS))
    step = theirs.seconds / ROUNDS
    yield overhead("auto, 8 of 500 items", ours.seconds / horizon, "a step of Pendulum-v1", step, most=1)


def _coverage(n: int, k: int) -> tuple[np.ndarray, dr.Problem]:
    rng = np.random.default_rng(0)
    covers = rng.random((n, 40)) < 0.2 * rng.random((n, 1))
    objective = dr.Influence(covers.astype(float), 1.0, values=1 / 40)
    return covers, dr.Problem(objective, dr.Budget(n, k), NOISE, actions="sets")


def _compiled(problem: dr.Problem) -> Timing:
    env = dr.BanditEnv(problem, "bandit", ROUNDS)
    env.reset(seed=SEED)
    return time_match(new_match(env, Mse3(env.task, np.random.default_rng(SEED))), ROUNDS)


def _plain(covers: np.ndarray, k: int) -> Timing:
    n = len(covers)
    eta = math.sqrt(math.log(n) / (2 * k * (n + k - 1) * ROUNDS))

    def loop() -> float:
        rng = np.random.default_rng(SEED)
        logs = np.zeros(n)
        total = 0.0
        for _ in range(ROUNDS):
            p = np.exp(logs - logs.max())
            p /= p.sum()
            drawn = rng.choice(n, k, p=p)
            value = covers[drawn].any(axis=0).mean()
            reward = min(value + NOISE * rng.standard_normal(), 1)
            np.add.at(logs, drawn, eta * (reward - 1) / p[drawn])
            total += value
        return total

    return timed(loop)
