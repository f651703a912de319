"""Simulate years of daily budget splits with `Allocator`, and print what learning cost.

Each year is one instance of the `Channels` problem, in money. Results come up to three days late and out of
order, and every week the allocator is rebuilt from a saved CSV file. `--rough` adds a weekly rhythm, a trend,
a changing budget, spends that miss the suggestion, and three outages that read zero.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import drbandit as dr
from drbandit.problems.catalogue import CATALOGUE

NAMES = ["tv", "search", "social", "radio", "print", "email"]
BUDGET = 30_000
HIGHEST = 20_000
REVENUE = 80_000
CHANNELS = dict.fromkeys(NAMES, (0, HIGHEST))
WEEKDAYS = np.array([0.0, -0.05, -0.1, -0.05, 0.05, 0.2, -0.05])
# The interval of `best` is checked every tenth day, and counted apart up to this one.
EARLY_DAYS = 60


class Market:
    """The true mean revenue of a spend, scaled so that the best split of the budget earns `REVENUE`."""

    def __init__(self, instance: int) -> None:
        self.problem = CATALOGUE["Channels"](instance=instance)

    def revenue(self, spend: dict[str, float]) -> float:
        x = [spend[name] / HIGHEST for name in NAMES]
        return REVENUE * self.problem.objective.value(x) / self.problem.optimum.value

    def most(self, budget: float) -> float:
        best = self.problem.replace(action_set=dr.Budget(len(NAMES), budget / HIGHEST)).optimum
        return REVENUE * best.value / self.problem.optimum.value


def play_year(instance: int, noise: float, rough: bool, days: int = 365) -> dict[str, float]:
    """Percentages of the most that could be earned, and of the intervals that held the true mean."""
    market = Market(instance)
    rng = np.random.default_rng([instance, 1])
    budgets = rng.choice([0.8, 1, 1.2] if rough else [1], days) * BUDGET
    most = {budget: market.most(budget) for budget in {*budgets, BUDGET}}
    trend = 0.2 * REVENUE * rough * np.sin(np.arange(days) * (2 * np.pi / 730) + rng.uniform(0, 2 * np.pi))
    outages = rng.choice(days, 3 * rough, replace=False)
    plan = dr.Allocator(CHANNELS, BUDGET, days, seed=instance)
    waiting = []
    earned = 0.0
    covered = {False: [], True: []}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the advice is outside the range")
        for day, date in enumerate(pd.date_range("2026-01-05", periods=days)):
            if day % 7 == 6:
                plan.history.to_csv(saved := Path(folder, "history.csv"), index=False)
                plan = dr.Allocator(CHANNELS, BUDGET, days, saved, seed=instance)
            spend = plan.ask(budgets[day], date)
            earned += market.revenue(spend)
            spend = {name: amount * (1 + rough * rng.uniform(-0.1, 0.1)) for name, amount in spend.items()}
            reward = market.revenue(spend) + trend[day]
            reward += REVENUE * (rough * WEEKDAYS[day % 7] + noise * rng.standard_normal())
            waiting.append((day + rng.integers(4), (spend, 0.0 if day in outages else reward, date)))
            for due, report in waiting:
                if due == day:
                    plan.tell(*report)
            if day % 10 == 9:
                best = plan.best()
                covered[day >= EARLY_DAYS].append(
                    best.low <= market.revenue(best.spend) + trend[day] <= best.high
                )
    possible = sum(most[budget] for budget in budgets)
    even = sum(market.revenue(dict.fromkeys(NAMES, budget / len(NAMES))) for budget in budgets)
    return {
        "lost": 100 * (1 - earned / possible),
        "an even split loses": 100 * (1 - even / possible),
        "best() at the end loses": 100 * (1 - market.revenue(plan.best().spend) / most[BUDGET]),
        f"95% interval held, to day {EARLY_DAYS}": 100 * pd.Series(covered[False]).mean(),
        "95% interval held, later": 100 * pd.Series(covered[True]).mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--years", type=int, default=20, help="each with its own instance (default: 20)")
    parser.add_argument("--first", type=int, default=0, help="the first instance (default: 0)")
    parser.add_argument("--days", type=int, default=365, help="the length of each (default: 365)")
    parser.add_argument(
        "--noise", type=float, default=0.05, help="as a share of the best revenue (default: 0.05)"
    )
    parser.add_argument("--rough", action="store_true")
    given = parser.parse_args()
    instances = range(given.first, given.first + given.years)
    years = pd.DataFrame(
        [play_year(instance, given.noise, given.rough, given.days) for instance in instances]
    )
    print(years.agg(["mean", "sem", "min", "max"]).T.to_string(float_format="{:.2f}%".format))


if __name__ == "__main__":
    main()
