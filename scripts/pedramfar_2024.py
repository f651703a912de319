"""Reproduce the regret figure of Pedramfar, Nadew, Quinn and Aggarwal (ICLR 2024), and extend it.

It adds plain ascent, and horizons past the paper's 500, at which each round draws its function from a pool.
"""

import argparse
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, SymmetricalLogLocator
from tqdm import tqdm

import drbandit as dr
from drbandit.harness.run.play_rounds import play_run

AGENTS = {
    "SBFW": "block-fw[preset=authors]",
    "GMFW(0)": "gmfw[beta=0,preset=authors]",
    "GMFW(1/4)": "gmfw[beta=0.25,preset=authors]",
    "GMFW(1/2)": "gmfw[beta=0.5,preset=authors]",
    "plain ascent": "gradient-ascent",
}
PAPER_SIZE = (25, 15)
PAPER_HORIZONS = [20, 40, 80, 160, 320, 500]
# Read off the paper's figure for that size.
PAPER = {
    "SBFW": [78, 115, 158, 292, 520, 650],
    "GMFW(0)": [30, 45, 59, 73, 87, 101],
    "GMFW(1/4)": [16.6, 17.7, 32, 33, 37, 40],
    "GMFW(1/2)": [17.2, 18.8, 20.4, 23, 28.5, 34],
}
POOL = 500


def comparator(problem: dr.Problem, horizon: int) -> float:
    """The paper's comparator, a round: 50 steps of measured greedy on the mean of the run's functions."""
    mean = problem.objective.mean(horizon)
    action_set = problem.action_set.fresh()
    x = np.zeros(action_set.dim)
    for _ in range(50):
        x += 0.02 * (1 - x) * action_set.maximize_linear((1 - x) * mean.gradient(x))
    return mean.value(x)


def one_instance(instance: int, arguments: argparse.Namespace) -> list[dict[str, Any]]:
    size = {"dim": arguments.dim, "rows": arguments.rows, "pool": min(POOL, max(arguments.horizons))}
    fresh = gymnasium.make("drbandit/Pedramfar2024-v0", instance=instance, **size).unwrapped.problem
    drawn = fresh.replace(objective=dr.Changing(fresh.objective.functions, "random", seed=instance))
    runs = []
    for horizon in arguments.horizons:
        problem = fresh if horizon <= POOL else drawn
        env = dr.BanditEnv(problem, "full", horizon)
        reference = comparator(problem, horizon)
        for label, name in (AGENTS | {name: name for name in arguments.agent}).items():
            env.reset(seed=instance)
            agent = dr.make_agent(name, env.task, seed=instance)
            if horizon * getattr(agent, "queries_per_round", 0) <= arguments.most_queries:
                regret = play_run(env, agent, reference).regrets[-1]
                runs.append({"agent": label, "horizon": horizon, "instance": instance, "regret": regret})
    return runs


def summary(runs: pd.DataFrame, with_paper: bool) -> pd.DataFrame:
    table = runs.groupby(["agent", "horizon"], sort=False)["regret"].agg(regret="mean", error="sem")
    if with_paper:
        table["paper"] = pd.DataFrame(PAPER, PAPER_HORIZONS).unstack()
        table["ratio"] = table["regret"] / table["paper"]
    return table.reset_index()


def draw(table: pd.DataFrame, title: str) -> Figure:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    for number, (agent, rows) in enumerate(table.groupby("agent", sort=False)):
        look = {"color": f"C{number}", "marker": "o", "markersize": 3.5}
        horizon = rows["horizon"]
        regret = rows["regret"]
        error = rows["error"]
        right.errorbar(horizon, regret / horizon, error / horizon, label=agent, **look)
        if agent in PAPER:
            short = horizon <= POOL
            left.errorbar(horizon[short], regret[short], error[short], **look)
            if "paper" in rows:
                left.plot(horizon, rows["paper"], "x", color=look["color"])
    _label(left, "The paper's figure" + " (crosses: as published)" * ("paper" in table), "regret")
    left.set_yscale("log")
    left.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    left.set_xticks(PAPER_HORIZONS)
    _label(right, "With plain ascent and long horizons", "regret a round")
    right.set_yscale("symlog", linthresh=0.1)
    right.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=0.1, subs=(1, 3)))
    for axis in left.xaxis, left.yaxis, right.yaxis:
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    right.axhline(0, color="grey", linewidth=0.8)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(title)
    return figure


def _label(axes: Axes, title: str, quantity: str) -> None:
    axes.set(title=title, xscale="log", xlabel="horizon T", ylabel=f"{quantity}, against measured greedy")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dim", type=int, default=PAPER_SIZE[0], help="the paper has 25, 40 and 50")
    parser.add_argument("--rows", type=int, default=PAPER_SIZE[1], help="the paper has 15, 20 and 50")
    parser.add_argument("--runs", type=int, default=10, help="each has its own set and functions")
    parser.add_argument(
        "--horizons",
        type=lambda text: sorted({int(float(part)) for part in text.split(",")}),
        default=[*PAPER_HORIZONS, 2000, 10_000, 100_000],
        help="such as 20,500,1e4",
    )
    parser.add_argument("--most-queries", type=float, default=2e6, help="leave out a run that makes more")
    parser.add_argument(
        "--agent", action="append", default=[], help="one more, as `drbandit regret` takes it"
    )
    parser.add_argument("--out", type=Path, default=Path("results-pedramfar-2024"))
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    try:
        instances = tqdm(range(arguments.runs), unit="run", disable=None)
        runs = pd.DataFrame([run for instance in instances for run in one_instance(instance, arguments)])
    except ValueError as error:
        parser.error(str(error))
    table = summary(runs, (arguments.dim, arguments.rows) == PAPER_SIZE)
    arguments.out.mkdir(parents=True, exist_ok=True)
    runs.to_csv(arguments.out / "runs.csv", index=False)
    table.to_csv(arguments.out / "summary.csv", index=False)
    print(table.pivot(index="horizon", columns="agent", values="regret").round(1).to_string(na_rep=""))
    if "ratio" in table and table["ratio"].notna().any():
        print(
            f"\nAgainst the published figure: {table['ratio'].min():.2f} to {table['ratio'].max():.2f} times."
        )
    size = f"d = {arguments.dim}, {arguments.rows} constraints"
    title = f"{size}: mean and standard error of {arguments.runs} runs"
    draw(table, title).savefig(arguments.out / "regret.png", dpi=130)
    print(f"Wrote {arguments.out / 'regret.png'}")


if __name__ == "__main__":
    main()
