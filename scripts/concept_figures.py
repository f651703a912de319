"""Draws the pictures of docs/concepts.md. The paths and the rewards in them are real runs."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import drbandit as dr

_BLUE = "#0173b2"
_ORANGE = "#d55e00"
_GREY = "#666666"
_PALE = "#dbe9f4"
_BUDGET = [(0, 0), (1, 0), (0, 1)]
_BUDGET_WITH_MINIMUM = [(0.5, 0), (1, 0), (0, 1), (0, 0.5)]
# Two channels, each with an audience of its own and one that they share.
_RISING = dr.Saturation(exposure=[[4, 0], [0, 1.5], [1, 1]], values=[1, 1.2, 0.5])
_PEAKED = dr.Quadratic([[-4, -1], [-1, -4]], [2.5, 2.5], 0.05)


def diminishing_returns() -> Figure:
    figure, ax = plt.subplots(figsize=(6, 2.8))
    spends = np.linspace(0, 1, 101)
    for other, colour, label in [(0, _BLUE, "with no search ads"), (1, _ORANGE, "with many search ads")]:
        gains = [_RISING.value([spend, other]) - _RISING.value([0, other]) for spend in spends]
        ax.plot(spends, gains, color=colour)
        ax.annotate(f" {label}", (1, gains[-1]), color=colour, va="center")
    ax.set(xlabel="spend on TV", ylabel="sales that TV adds", xlim=(0, 1), ylim=(0, None))
    return figure


def frank_wolfe() -> Figure:
    problem = dr.Problem(_RISING, dr.Budget(2, 1), noise=0)
    steps = 8
    path = [np.zeros(2)]
    for _ in range(steps):
        corner = problem.action_set.maximize_linear(_RISING.gradient(path[-1]))
        path.append(path[-1] + corner / steps)
    figure, ax = plt.subplots(figsize=(4, 3.6))
    _draw_landscape(ax, _RISING, _BUDGET)
    ax.plot(*np.transpose(path), "o-", color=_BLUE, markersize=4, clip_on=False, label="Frank-Wolfe")
    ax.plot(*problem.optimum.x, "*", color=_ORANGE, markersize=13, label="the optimum")
    ax.set(xlabel="spend on TV", ylabel="spend on search ads")
    ax.legend(loc="upper right")
    return figure


def explore_then_commit() -> Figure:
    problem = dr.BanditEnv(family="Hard", case="B").problem
    rounds = dr.play(problem, "etc", feedback="semi-bandit", horizon=1000)
    figure, ax = plt.subplots(figsize=(6.5, 3))
    best = problem.optimum.value
    ax.plot(rounds["round"], rounds["reward"], color=_BLUE)
    levels = {
        "OPT: regret": best,
        "Frank-Wolfe's limit: offline_regret": problem.limit.value,
        "alpha x OPT: alpha_regret": problem.alpha * best,
    }
    for label, level in levels.items():
        ax.axhline(level, color=_GREY, linestyle=":", linewidth=1)
        ax.annotate(label, (1000, level), (0, 3), textcoords="offset points", color=_GREY, ha="right")
    exploring = np.ceil(1000**0.75)
    ax.axvspan(0, exploring, color=_PALE, linewidth=0)
    ax.text(exploring / 2, 0.85 * best, "explores", ha="center")
    ax.text(exploring + 20, 0.85 * best, "has committed")
    ax.set(xlabel="round", ylabel="what etc earns", xlim=(0, 1000), ylim=(0, 1.1 * best))
    return figure


def cases() -> Figure:
    figure, axes = plt.subplots(1, 4, figsize=(8, 2.4))
    panels = {
        "A: monotone,\nholds the origin": (_RISING, _BUDGET),
        "B: any function,\ndown-closed": (_PEAKED, _BUDGET),
        "C: monotone,\nany set": (_RISING, _BUDGET_WITH_MINIMUM),
        "D: any function,\nany set": (_PEAKED, _BUDGET_WITH_MINIMUM),
    }
    for ax, (title, (objective, corners)) in zip(axes, panels.items(), strict=True):
        _draw_landscape(ax, objective, corners)
        ax.set_title(title, fontsize=10)
    return figure


def finite_study() -> Figure:
    """A sketch: no agent can lose more than T x alpha x OPT, so a large constant hides the rate."""
    horizons = np.logspace(1, 11, 101)
    bound = 40 * horizons ** (3 / 4)
    figure, ax = plt.subplots(figsize=(6, 3))
    ax.loglog(horizons, horizons, color=_ORANGE, label="an agent that never learns")
    ax.loglog(horizons, np.minimum(horizons, bound), "--", color=_BLUE, label="one that keeps its bound")
    ax.loglog(horizons, bound, ":", color=_GREY, label="the bound, $40\\,T^{3/4}$")
    ax.axvspan(1e3, 1e6, color=_PALE, linewidth=0)
    ax.text(10**4.5, 30, "a study", ha="center")
    ax.set(xlabel="horizon T", ylabel="alpha-regret")
    ax.legend(loc="upper left")
    return figure


def _draw_landscape(ax: Axes, objective: dr.Objective, corners: list[tuple[float, float]]) -> None:
    grid = np.linspace(0, 1, 41)
    values = [[objective.value([x, y]) for x in grid] for y in grid]
    ax.fill(*np.transpose(corners), color=_PALE)
    ax.contour(grid, grid, values, levels=10, colors=_GREY, linewidths=0.5, linestyles="solid")
    ax.set(xticks=[0, 1], yticks=[0, 1], aspect="equal")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/figures"), help="the folder for the pictures")
    folder = parser.parse_args().out
    plt.rcParams.update(
        {"figure.constrained_layout.use": True, "axes.spines.top": False, "axes.spines.right": False}
    )
    for draw in (diminishing_returns, frank_wolfe, explore_then_commit, cases, finite_study):
        draw().savefig(folder / f"{draw.__name__.replace('_', '-')}.png", dpi=110)


if __name__ == "__main__":
    main()
