"""Counts the verdicts on the built-in agents' proven bounds, over many problems. None may be a failure.

Each study is judged again for every choice of its longest horizon, and with fewer seeds.
"""

import argparse
import collections
import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

import drbandit as dr
from drbandit.analysis.guarantees import TOO_FAST
from drbandit.report import Results


def under(feedback: str, *names: str) -> list[dict[str, str]]:
    return [{"name": name, "feedback": feedback} for name in names]


POINT_AGENTS = [
    *under("both", "etc", "block-fw", "boosted"),
    *under("semi-bandit", "gradient-ascent", "one-shot-fw"),
    *under("bandit", "fkm", "coin-fw", "bandit-fw"),
]
QUERYING_AGENTS = [
    *under("full", "boosted", "gmfw", "mono-fw", "four-ninths"),
    {"name": "meta-fw", "feedback": "full", "horizons": [10, 100, 1000]},
]
SET_AGENTS = under("bandit", "etcg", "rgl", "og-opaque", "bandit-ig", "mse3", "sub-ew")
HARD = [f"Hard[case={case}]" for case in "ABCD"]
TRAPS = ["GreedyTrap", "LocalMaximumTrap", "NoMomentumTrap", "NonMonotoneTrap"]

# For each part: its problems, and its agents.
PARTS: dict[str, tuple[list[str], list[Any]]] = {
    "plain": ([*HARD, "Rugged", "Rugged[case=B]", "Tight", *TRAPS], POINT_AGENTS),
    "noisy": (
        ["Hard[noise=0.2]", "Hard[noise=5]", "Hard[noise=5,case=B]", "Hard[noise=natural,case=D]"],
        POINT_AGENTS,
    ),
    "exact": (["Hard[noise=0]", "Hard[noise=0,dim=48]"], [*POINT_AGENTS, *under("bandit", "barrier")]),
    "large": (
        ["Hard[dim=48,case=B]", "Tight[dim=100]", "Tight[dim=10,useless=20]", "Influence[dim=200]"],
        POINT_AGENTS,
    ),
    "changed": (["Hard[delay=5]", "Hard[delay=[0,90],case=B]", "Hard[change=switch]"], POINT_AGENTS),
    "queries": ([*HARD, "Hard[noise=5]", "Tight[dim=10,useless=20]", "NonMonotoneTrap"], QUERYING_AGENTS),
    "sets": (
        ["Needles", "Needles[case=B]", "Needles[noise=2]", "Needles[delay=5]", "Twins", "Decoy"],
        SET_AGENTS,
    ),
    "prices": (
        [f"Hard[prices={[price] * 12},allowance={price / 2}]" for price in (0.01, 1, 100, 10_000)],
        under("semi-bandit", "primal-dual[rule=unscaled]"),
    ),
}
SEEDS = (1, 2, 4)


def verdicts(results: Results) -> Iterator[pd.DataFrame]:
    """The table of guarantees of each smaller study that these results hold."""
    runs = results.runs
    for longest, seeds in itertools.product(sorted(set(runs["horizon"])), SEEDS):
        kept = runs[(runs["horizon"] <= longest) & (runs["seed"] < seeds)]
        table = dataclasses.replace(results, runs=kept, curves=results.curves[:0]).guarantees
        yield table[table["horizon"] == longest].assign(seeds=seeds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all")
    parser.add_argument("--longest", type=float, default=1e5, help="the longest horizon")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", default="results-verdicts")
    flags = parser.parse_args()
    horizons = [10**power for power in range(1, 10) if 10**power <= flags.longest]
    counts = {}
    for part in flags.part or PARTS:
        envs, agents = PARTS[part]
        results = dr.run_study(
            env=envs,
            agent=agents,
            feedback="bandit,semi-bandit,full",
            horizons=horizons,
            seeds=max(SEEDS),
            jobs=flags.jobs,
            out=f"{flags.out}/{part}",
            report=False,
            quiet=True,
        )
        table = pd.concat(verdicts(results))
        counts[part] = collections.Counter(table["held"])
        print(f"{part}: {len(table)} verdicts, {counts[part][TOO_FAST]} of them failures", flush=True)
        for row in table[table["held"] == TOO_FAST].itertuples():
            print(" ", row.env, row.agent, row.feedback, row.horizon, f"{row.seeds} seeds:", row.note)
    print(pd.DataFrame(counts).T.fillna(0).astype(int).to_string())
    return 1 if any(count[TOO_FAST] for count in counts.values()) else 0


if __name__ == "__main__":
    raise SystemExit(main())
