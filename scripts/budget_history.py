"""Measure `Allocator`'s advice on simulated histories that stay near a habit, as real ones do.

Five channels share a budget of 50,000. The habit is the best split times lognormal factors of 0.5, and 104
past weeks vary round it by 0.25. The baseline is 150,000 and the noise 5,000. A loss is the percentage given
up of the most that the channels could add.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import drbandit as dr

BUDGET = 50_000
HIGHEST = 30_000
BASELINE = 150_000
NOISE = 5_000
# What a channel earns, as a share of its worth, against its spend as a multiple of its bend.
CURVES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "ratio": lambda z: z / (z + 1),
    "log": lambda z: 0.4 * np.log1p(2 * z),
    "tanh": lambda z: 0.8 * np.tanh(0.7 * z),
    "s-shaped": lambda z: z**2 / (z**2 + 1),
}


class World(NamedTuple):
    longest_decay: float = 0.0
    # "promo" or "demand": it raises the reward, and the first channel's spend follows it.
    confounder: str = ""
    # What becomes of the confounder's column: "control", "unused" or "absent".
    column: str = "absent"
    # How the weeks vary: "apart", "fixed total", "in lockstep" or "never".
    variation: str = "apart"
    season: float = 0.0
    # The standard deviation of the logarithm of the habit over the best split.
    habit: float = 0.5


WORLDS = {
    "plain": World(),
    "carry-over": World(longest_decay=0.7),
    "promotions, a control": World(confounder="promo", column="control"),
    "demand, a control": World(confounder="demand", column="control"),
    "promotions, column unused": World(confounder="promo", column="unused"),
    "demand, column unused": World(confounder="demand", column="unused"),
    "season": World(season=20_000),
    "fixed total": World(variation="fixed total"),
    "lockstep": World(variation="in lockstep"),
    "never varied": World(variation="never"),
}


class Market:
    """Channels with random curves, and their best split."""

    def __init__(self, curve: str, rng: np.random.Generator, channels: int = 5) -> None:
        self.names = [f"channel {number}" for number in range(1, channels + 1)]
        self._curve = CURVES[curve]
        self._bends = rng.uniform(5_000, 15_000, channels)
        self._worths = self._bends * rng.uniform(2, 6, channels)
        # S-shaped curves have several local maxima.
        starts = rng.dirichlet(np.ones(channels), 20 if curve == "s-shaped" else 1)
        self.best = max(map(self._ascend, starts), key=self.revenue)

    def revenue(self, spend: np.ndarray) -> np.ndarray:
        return self._curve(np.asarray(spend) / self._bends) @ self._worths

    def loss(self, spend: np.ndarray) -> float:
        return float(100 * (1 - self.revenue(spend) / self.revenue(self.best)))

    def _ascend(self, shares: np.ndarray) -> np.ndarray:
        found = minimize(
            lambda shares: -self.revenue(BUDGET * shares) / BUDGET,
            shares,
            bounds=[(0, HIGHEST / BUDGET)] * shares.size,
            constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
            tol=1e-10,
        )
        return BUDGET * found.x


def past_weeks(market: Market, world: World, rng: np.random.Generator, weeks: int = 104) -> pd.DataFrame:
    channels = len(market.names)
    habit = np.maximum(market.best, 500) * rng.lognormal(0, world.habit, channels)
    habit *= BUDGET / habit.sum()
    factors = rng.lognormal(0, 0.25, (weeks, channels))
    spends = {
        "apart": habit * factors,
        "fixed total": habit * factors * BUDGET / (factors @ habit)[:, None],
        "in lockstep": habit * factors[:, :1],
        "never": np.tile(habit, (weeks, 1)),
    }[world.variation]
    season = np.sin(2 * np.pi * (np.arange(weeks) / 52.18 + rng.random()))
    rewards = rng.normal(BASELINE, NOISE, weeks) + world.season * season
    extra = {"week": pd.date_range("2024-01-01", periods=weeks, freq="7D"), "weather": rng.normal(size=weeks)}
    if world.season:
        spends[:, 0] *= np.exp(0.3 * season)
    if world.confounder == "promo":
        cause = rng.binomial(1, 0.2, weeks)
        spends[:, 0] *= 1 + cause
        rewards += 25_000 * cause
    elif world.confounder == "demand":
        cause = rng.normal(size=weeks)
        spends[:, 0] *= np.exp(0.3 * cause)
        rewards += 10_000 * cause
    if world.column != "absent":
        extra[world.confounder] = cause
    decays = rng.uniform(0, world.longest_decay, channels)
    stock = habit
    for week, spend in enumerate(spends):
        stock = (1 - decays) * spend + decays * stock
        rewards[week] += market.revenue(stock)
    return pd.DataFrame(spends, columns=market.names).assign(reward=rewards, **extra)


def trial(world: World, curve: str, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    market = Market(curve, rng)
    controls = [world.confounder] if world.column == "control" else []
    history = past_weeks(market, world, rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan = dr.Allocator(
            dict.fromkeys(market.names, (0, HIGHEST)), BUDGET, history=history, controls=controls
        )
        splits = plan.compare()
        lift = plan.lift()
        asked = list(plan.ask().values())
    true_lift = float(market.revenue(splits["best"]) - market.revenue(splits["recent"]))
    true_returns = market.revenue(splits["recent"].to_numpy() + np.eye(len(splits))) - market.revenue(
        splits["recent"]
    )
    returns_covered = (splits["marginal_low"] <= true_returns) & (true_returns <= splits["marginal_high"])
    return {
        "recent loses": market.loss(splits["recent"]),
        "best loses": market.loss(splits["best"]),
        "ask loses": market.loss(asked),
        "lift claimed": lift.mean,
        "lift delivered": true_lift,
        "interval covers": 100 if lift.low <= true_lift <= lift.high else 0,
        "returns' intervals cover": 100 * returns_covered.mean(),
        "names a column": 100 if any("to controls" in str(each.message) for each in caught) else 0,
    }


def seconds_for_a_suggestion() -> float:
    """Processor time for 10 channels and 200 rows, from reading the history to `best`, `lift` and `ask`."""
    rng = np.random.default_rng(0)
    market = Market("ratio", rng, channels=10)
    history = past_weeks(market, World(0.7, "promo", "control"), rng, weeks=200)
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        plan = dr.Allocator(
            dict.fromkeys(market.names, (0, HIGHEST)), BUDGET, history=history, controls=["promo"]
        )
        plan.best()
        plan.lift()
        plan.ask()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--curve", choices=CURVES, default="ratio", help="the true shape (default: ratio)")
    parser.add_argument("--habit", type=float, default=0.5, help="the habit's error (default: 0.5)")
    parser.add_argument("--worlds", type=int, default=len(WORLDS), help="only the first so many")
    parser.add_argument("--seeds", type=int, default=100, help="for each world (default: 100)")
    parser.add_argument("--first", type=int, default=1000, help="the first seed (default: 1000)")
    given = parser.parse_args()
    rows = {}
    for name in list(WORLDS)[: given.worlds]:
        seeds = range(given.first, given.first + given.seeds)
        world = WORLDS[name]._replace(habit=given.habit)
        trials = pd.DataFrame([trial(world, given.curve, seed) for seed in seeds])
        rows[name] = {**trials.mean(), "error of best": trials["best loses"].sem()}
    print(pd.DataFrame(rows).T.to_string(float_format="{:.2f}".format))
    print(f"A suggestion for 10 channels and 200 rows takes {seconds_for_a_suggestion():.2f} s.")


if __name__ == "__main__":
    main()
