"""Counts the verdicts on proven bounds, over many problems, horizons and numbers of seeds. None may fail.

Each study is judged again for every choice of its longest horizon, and with fewer seeds.
"""

import argparse
import collections
import dataclasses
import itertools
from collections.abc import Iterator

import pandas as pd

import drbandit as dr
from drbandit.report import Results

ENVS = [
    *(f"Hard[case={case}]" for case in "ABCD"),
    *("Hard[dim=48]", "Hard[dim=48,case=B]", "Hard[noise=0]", "Hard[noise=0.05]", "Hard[noise=0.2]"),
    *("Hard[noise=5]", "Hard[noise=natural,case=D]", "Hard[delay=20]", "Hard[change=switch]"),
    *("Tight", "Tight[dim=100]", "Tight[dim=10,useless=20]", "Tight[dim=40,useless=80]"),
    *("Rugged", "GreedyTrap", "NoMomentumTrap", "NonMonotoneTrap"),
]
AGENTS = ["etc", "gradient-ascent", "fkm", "one-shot-fw", "block-fw", "coin-fw", "bandit-fw", "boosted"]
QUERYING_AGENTS = ["boosted", "gmfw", "mono-fw", "four-ninths"]
SEEDS = (1, 2, 4)


def verdicts(results: Results) -> Iterator[pd.DataFrame]:
    """The table of guarantees of each smaller study that these results hold."""
    runs = results.runs
    for longest, seeds in itertools.product(sorted(set(runs["horizon"])), SEEDS):
        kept = runs[(runs["horizon"] <= longest) & (runs["seed"] < seeds)]
        yield dataclasses.replace(results, runs=kept, curves=results.curves[:0]).guarantees.assign(
            seeds=seeds
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", action="append", help="in place of the usual problems")
    parser.add_argument("--longest", type=float, default=1e5, help="the longest horizon")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", default="results-verdicts")
    flags = parser.parse_args()
    horizons = [10**power for power in range(1, 10) if 10**power <= flags.longest]
    shared = {"env": flags.env or ENVS, "horizons": horizons, "seeds": max(SEEDS), "jobs": flags.jobs}
    counts = collections.Counter()
    for agents, feedback in [(AGENTS, "both"), ([*QUERYING_AGENTS, "barrier"], "full")]:
        out = f"{flags.out}/{feedback}"
        results = dr.run_study(**shared, agent=agents, feedback=feedback, out=out, report=False, quiet=True)
        for table in verdicts(results):
            counts.update(table["held"])
            for row in table[table["held"] == "grew faster"].itertuples():
                print(row.env, row.agent, row.feedback, row.horizon, f"{row.seeds} seeds:", row.note)
    print(f"{counts.total()} verdicts:", dict(counts))
    return 1 if counts["grew faster"] else 0


if __name__ == "__main__":
    raise SystemExit(main())
