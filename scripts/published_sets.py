"""Reproduce the published numbers of the agents that play sets, and print ours beside them."""

import argparse
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import set_problems

import drbandit as dr
from drbandit.harness.run.play_rounds import play_run
from drbandit.optimum.best_set import greedy_set

# Read off the authors' plots, by horizon.
ETCG_REGRET = {10**2: 8.3, 10**3: 39, 10**4: 147, 10**6: 2375}
RGL_REGRET = {10**5: 9700, 10**6: 48_000}
# From Nikolaou and Terzi's stored results: (1 - 1/e) OPT less the mean reward.
KARATE_HORIZON = 10**4
KARATE_RANDOM = 0.383
KARATE_SHORTFALL = {"mse3[boost=4]": -0.015, "og-opaque[redraw=false,boost=16]": 0.039}
FACEBOOK_SPREAD = {4: 152.2, 8: 182.6}


class Row(NamedTuple):
    measure: str
    published: float
    # One number for each run, or a single one that has no sampling error of that kind.
    ours: np.ndarray


def regrets(problem: dr.Problem, agent: str, horizon: int, runs: int) -> np.ndarray:
    env = dr.BanditEnv(problem, "bandit", horizon)
    totals = []
    for seed in range(runs):
        env.reset(seed=seed)
        player = dr.make_agent(agent, env.task, seed=seed)
        totals.append(play_run(env, player, problem.optimum.value).regrets[-1])
    return np.array(totals)


def shipped_rows(runs: int) -> Iterator[Row]:
    product = set_problems.product()
    for horizon, published in ETCG_REGRET.items():
        yield Row(
            f"product: etcg's regret, T = {horizon:,}", published, regrets(product, "etcg", horizon, runs)
        )
    two_items = set_problems.two_items()
    for horizon, published in RGL_REGRET.items():
        ours = regrets(two_items, "rgl", horizon, runs)
        yield Row(f"two-items: rgl's regret, T = {horizon:,}", published, ours)
    karate = set_problems.karate()
    best = karate.optimum.value
    pairs = [karate.objective.value(np.eye(34)[[i, j]].sum(axis=0)) for i in range(34) for j in range(i)]
    yield Row("karate: a random pair", KARATE_RANDOM, np.array([karate.alpha * best - np.mean(pairs)]))
    for agent, published in KARATE_SHORTFALL.items():
        mean_rewards = best - regrets(karate, agent, KARATE_HORIZON, runs) / KARATE_HORIZON
        yield Row(f"karate: {agent}", published, karate.alpha * best - mean_rewards)


def facebook_rows(edges: str, nodes: str) -> Iterator[Row]:
    objective = set_problems.facebook(edges, nodes).objective
    for k, published in FACEBOOK_SPREAD.items():
        spread = greedy_set(objective, dr.Budget(objective.dim, k)).value
        yield Row(f"facebook: the greedy set's spread, k = {k}", published, np.array([spread]))


def show(row: Row) -> None:
    line = f"{row.measure:<44}{row.published:>10g}{row.ours.mean():>11.5g}"
    if row.ours.size > 1:
        deviation = row.ours.std(ddof=1)
        line += f"{deviation / math.sqrt(row.ours.size):>12.2g}{deviation:>14.2g}"
    print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument(
        "--facebook",
        nargs=2,
        metavar=("EDGES", "NODES"),
        help="SNAP's facebook_combined.txt, and a file with the ids of node 1684's community",
    )
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    print(f"{'':<44}{'published':>10}{'our mean':>11}{'its error':>12}{'sd of a run':>14}")
    for row in shipped_rows(arguments.runs):
        show(row)
    if arguments.facebook:
        for row in facebook_rows(*arguments.facebook):
            show(row)


if __name__ == "__main__":
    main()
