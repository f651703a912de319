"""Regret over few and noisy bandit rounds, as a percentage of T x OPT, in geometric mean over six problems.

A study cannot state noise as a share of each instance's optimum, so this plays the runs itself.
"""

import argparse
import time

import numpy as np

import drbandit as dr

PROBLEMS = [
    {"family": "Quadratic", "case": "A"},
    {"family": "Quadratic", "case": "B"},
    {"family": "Influence", "dim": 20},
    {"family": "Coverage"},
    {"family": "Channels"},
    {"family": "Channels", "dim": 15},
]
NOISES = (0.02, 0.1)


def percent_lost(problem: dr.Problem, agent: str, horizon: int, noise: float, seed: int) -> float:
    optimum = problem.optimum.value
    problem.noise = noise * optimum
    return 100 * dr.play(problem, agent, horizon, seed=seed)["regret"].iloc[-1] / (horizon * optimum)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", default=["auto"], help="as --agent takes them")
    parser.add_argument("--horizons", type=int, nargs="+", default=[100, 365, 2000])
    parser.add_argument("--instances", type=int, default=10, help="of each problem, played once each")
    parser.add_argument("--first-instance", type=int, default=0, help="tune from 100 on")
    flags = parser.parse_args()
    seeds = range(flags.first_instance, flags.first_instance + flags.instances)
    problems = [
        {seed: dr.BanditEnv(**options, instance=seed).problem for seed in seeds} for options in PROBLEMS
    ]
    cells = [(noise, horizon) for noise in NOISES for horizon in flags.horizons]
    print(
        "agent", *(f"noise {noise:.0%}, T = {horizon}" for noise, horizon in cells), "ms a round", sep=" | "
    )
    for agent in flags.agents:
        began = time.process_time()
        scores = []
        for noise, horizon in cells:
            lost = [
                [percent_lost(row[seed], agent, horizon, noise, seed) for seed in seeds] for row in problems
            ]
            scores.append(f"{np.exp(np.log(np.mean(lost, axis=1)).mean()):.2f}")
        rounds = len(problems) * len(seeds) * sum(horizon for _, horizon in cells)
        print(agent, *scores, f"{1e3 * (time.process_time() - began) / rounds:.2g}", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
