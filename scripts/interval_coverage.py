"""How often do the 95% intervals from a few seeds hold the value that many seeds give?

Plays agents that a local maximum sometimes traps, then draws small studies from their runs.
"""

import argparse
import tempfile

import numpy as np
import pandas as pd

import drbandit as dr
from drbandit.analysis.intervals import Sample, mean_interval, median_interval
from drbandit.analysis.rates import fit_slope, median_slope

STATISTICS = {
    "mean": lambda samples: mean_interval(samples[max(samples)]),
    "slope of the mean": fit_slope,
    "median": lambda samples: median_interval(samples[max(samples)]),
    "median slope": median_slope,
}
HORIZONS = [1000, 10_000, 100_000]
SMALL_STUDIES = 2000


def coverage(regrets: pd.DataFrame, seeds: int, studies: int = SMALL_STUDIES) -> dict[str, float]:
    """`regrets` has a row a seed and a column a horizon. A missing interval counts as a miss."""

    def samples(table: np.ndarray) -> dict[int, Sample]:
        return {horizon: Sample(np.arange(len(table)), table[:, n]) for n, horizon in enumerate(regrets)}

    rng = np.random.default_rng(0)
    table = regrets.to_numpy()
    small = [samples(rng.choice(table, seeds)) for _ in range(studies)]
    shares = {}
    for name, statistic in STATISTICS.items():
        truth = statistic(samples(table)).value
        shares[name] = float(np.mean([each.low <= truth <= each.high for each in map(statistic, small)]))
    return shares


def trapped_share(curves: pd.DataFrame, optimum: float) -> float:
    """Of the longest runs: those that still lose over 1% of the optimum a round in their last tenth."""
    horizon = HORIZONS[-1]
    tenth = horizon // 10
    regrets = curves[curves["horizon"] == horizon].pivot(index="seed", columns="round", values="regret")
    late = regrets[horizon] - regrets[horizon - tenth]
    return float((late / tenth > 0.01 * optimum).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="the many (default: 1000)")
    parser.add_argument("--jobs", type=int)
    with tempfile.TemporaryDirectory() as out:
        results = dr.run_study(
            env="Quadratic[case=A]",
            agent=["gradient-ascent", "auto"],
            feedback="semi-bandit",
            horizons=HORIZONS,
            out=out,
            report=False,
            quiet=True,
            **vars(parser.parse_args()),
        )
    rows = {}
    for agent, own in results.runs.groupby("agent", sort=False):
        regrets = own.pivot(index="seed", columns="horizon", values="regret")
        final = regrets[HORIZONS[-1]]
        trapped = trapped_share(results.curves[results.curves["agent"] == agent], own["optimum"].iloc[0])
        print(f"{agent}: mean {final.mean():.3g}, median {final.median():.3g}, {trapped:.1%} trapped")
        rows |= {(agent, seeds): coverage(regrets, seeds) for seeds in (8, 32, 128)}
    print(pd.DataFrame(rows).T.to_string(float_format="{:.0%}".format))


if __name__ == "__main__":
    main()
