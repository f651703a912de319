"""Regret on the coin problem, where every agent's expected regret under a delay is known.

On x + y = 1, a fair coin picks F = x or F = y for each block of delay + 1 rounds. A block's feedback comes
too late to be used in it, so any agent expects a regret of about sqrt((1 + delay) T / (2 pi)). One that did
better on average would show that feedback leaks.
"""

import argparse
import math

import numpy as np

import drbandit as dr
from drbandit.learning.driver import play

SIDES = [dr.Quadratic(np.zeros((2, 2)), gains) for gains in np.eye(2)]
# The first takes late feedback itself, and the second is played as a pool.
AGENTS = ("gradient-ascent", "one-shot-fw")
DELAYS = (0, 3, 15, 63)
HORIZONS = (1024, 4096, 16384)


def regret(agent: str, delay: int, horizon: int, seed: int) -> float:
    tosses = np.random.default_rng([delay, horizon, seed]).integers(2, size=horizon // (delay + 1))
    coins = dr.Changing(SIDES, np.eye(2)[tosses])
    env = dr.BanditEnv(dr.Problem(coins, dr.Budget(2, 1, 1), noise=0, delay=delay), "semi-bandit", horizon)
    env.reset(seed=seed)
    match = env.match(dr.make_agent(agent, env.task, seed).learner, 0.0)
    play(match, horizon)
    best = (delay + 1) * np.bincount(tosses, minlength=2).max()
    return best + match.regret


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = parser.parse_args().seeds
    for agent in AGENTS:
        print(f"{agent}\n{'delay':>6} {'T':>6} {'expected':>9} {'measured':>9} {'error':>6}")
        design = []
        means = []
        for delay in DELAYS:
            for horizon in HORIZONS:
                regrets = np.array([regret(agent, delay, horizon, seed) for seed in range(seeds)])
                expected = math.sqrt((1 + delay) * horizon / (2 * math.pi))
                error = regrets.std(ddof=1) / math.sqrt(seeds)
                print(f"{delay:6} {horizon:6} {expected:9.1f} {regrets.mean():9.1f} {error:6.1f}", flush=True)
                design.append([1, math.log(1 + delay), math.log(horizon)])
                means.append(regrets.mean())
        _, in_delay, in_horizon = np.linalg.lstsq(np.array(design), np.log(means), rcond=None)[0]
        print(f"slope in 1 + delay {in_delay:.3f}, slope in T {in_horizon:.3f}\n")


if __name__ == "__main__":
    main()
