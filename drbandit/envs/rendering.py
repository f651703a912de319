"""Frames for `render_mode="rgb_array"`. Matplotlib loads only when one is drawn."""

import functools
from typing import Any

import numpy as np

from drbandit.compiled import Vector
from drbandit.learning.task import SETS
from drbandit.objectives import Changing
from drbandit.problems.problem import Problem
from drbandit.problems.reference import Reference

_MOST_POINTS = 1000
_GRID = np.linspace(0, 1, 61)


class Trail:
    """An episode's history in bounded memory: it keeps every `stride`-th round, and the latest."""

    def __init__(self, problem: Problem, horizon: int) -> None:
        self.problem = problem
        self.stride = 1
        self.rounds = 0
        self.total = 0.0
        self._horizon = horizon
        self.latest: Vector | None = None
        self._last_heights: list[list[float]] = []
        self._kept: list[tuple[float, ...]] = []

    def add(self, action: Vector, value: float) -> None:
        if self.rounds % self.stride:
            self._kept.pop()
        self.rounds += 1
        self.total += value
        self.latest = action.copy()
        self._kept.append((self.rounds, self.total, action[0], action[-1]))
        if len(self._kept) == _MOST_POINTS and self.rounds % self.stride == 0:
            self._kept = self._kept[1::2]
            self.stride *= 2

    def draw(self) -> np.ndarray:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 4.8), dpi=100, layout="constrained")
        figure.suptitle(f"Round {self.rounds:,}")
        rounds, totals, *path = np.reshape(self._kept, (-1, 4)).T
        if self.problem.action_set.dim == 2 and self.problem.actions != SETS:
            self._draw_landscape(figure.subplots(), path)
        else:
            allocation, regret = figure.subplots(2)
            self._draw_allocation(allocation)
            offsets = self._reference.offsets(rounds.astype(int).tolist(), dynamic=False)
            regret.plot(rounds, rounds * self._reference.optimum.value + offsets["regret"] - totals)
            regret.set(xlabel="round", ylabel="regret against the best value")
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()

    @property
    def _reference(self) -> Reference:
        return self.problem.reference(self._horizon)

    def _heights(self) -> list[list[float]]:
        """The latest round's function on a grid."""
        function = self.problem.objective
        if isinstance(function, Changing):
            function = function.at(max(self.rounds - 1, 0), self._horizon)
        elif self._last_heights:
            return self._last_heights
        self._last_heights = [[function.value([x, y]) for x in _GRID] for y in _GRID]
        return self._last_heights

    @functools.cached_property
    def _outline(self) -> np.ndarray:
        action_set = self.problem.action_set.fresh()
        angles = np.linspace(0, 2 * np.pi, 361) + 1e-3
        return np.array([action_set.maximize_linear(np.array([np.cos(a), np.sin(a)])) for a in angles])

    def _draw_landscape(self, axes: Any, path: list[Vector]) -> None:
        values = self._heights()
        axes.figure.colorbar(axes.contourf(_GRID, _GRID, values, 20, cmap="Blues"), label="expected reward")
        axes.plot(*self._outline.T, color="black", label="action set", clip_on=False)
        axes.plot(*path, ".-", color="#e69f00", linewidth=0.6, markersize=3, label="actions")
        axes.plot(
            *self._reference.optimum.x, "*", color="white", mec="black", ms=15, label="best", clip_on=False
        )
        if self.latest is not None:
            axes.plot(*self.latest, "o", color="#d55e00", label="latest", clip_on=False)
        axes.set(xlabel="x[0]", ylabel="x[1]", aspect="equal")
        axes.figure.legend(loc="outside lower center", ncols=4)

    def _draw_allocation(self, axes: Any) -> None:
        best = self._reference.optimum.x
        edges = np.arange(best.size + 1) - 0.5
        if self.latest is not None:
            axes.stairs(self.latest, edges, fill=True, label="latest action")
        axes.stairs(best, edges, color="black", label="best")
        axes.set(xlabel="coordinate", ylabel="allocation", ylim=(0, 1.3))
        axes.legend(loc="upper right", ncols=2)
