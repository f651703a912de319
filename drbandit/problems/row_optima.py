"""The optimum of each function that a changing problem's rounds can have: `dynamic_regret`'s comparator."""

import numpy as np

from drbandit.compiled import Indices, Vector
from drbandit.objectives import Changing, Objective
from drbandit.objectives.base import Evaluate
from drbandit.objectives.mixture import Cursor
from drbandit.objectives.schedule import DRIFT_STEPS
from drbandit.optimum import progress
from drbandit.problems.comparators import AmongPoints

# Up to this many functions each get the whole search. More than that share as much work.
_FULL_SEARCHES = 8


class RowOptima:
    """Finds a row's optimum when it is first asked for. No answer depends on what was asked before."""

    def __init__(self, objective: Changing, comparators: AmongPoints) -> None:
        self._objective = objective
        self._comparators = comparators
        self._found: dict[int, tuple[Vector, float]] = {}
        # Under "drift" every row between two pure functions starts from the optima of both.
        self._stride = DRIFT_STEPS if objective.schedule.name == "drift" else 1

    def values(self, rows: Indices) -> Vector:
        view = _RowView(self._objective)
        values = np.empty(rows.size)
        for done, row in enumerate(rows.tolist()):
            with progress.part(done / rows.size, (done + 1) / rows.size):
                values[done] = self._optimum(row, view)[1]
        return values

    def _optimum(self, row: int, view: "_RowView") -> tuple[Vector, float]:
        if row not in self._found:
            self._found[row] = self._search(row, view)
        return self._found[row]

    def _search(self, row: int, view: "_RowView") -> tuple[Vector, float]:
        schedule = self._objective.schedule
        starts = []
        peers = schedule.rows // self._stride
        if row % self._stride:
            before = row - row % self._stride
            after = (before + self._stride) % schedule.rows
            starts = [self._optimum(end, view)[0] for end in (before, after)]
            peers = schedule.rows
        elif peers <= _FULL_SEARCHES:
            optimum = self._comparators.optimum(self._objective.mixed(schedule.row_weights(row)), [])
            return optimum.x, optimum.value
        view.cursor.row = row
        effort = self._comparators.effort * _FULL_SEARCHES / peers
        return self._comparators.short_search(view, starts, row, effort)


class _RowView(Objective):
    """Whichever row its cursor is at, so that thousands of searches share one evaluator."""

    def __init__(self, objective: Changing) -> None:
        self._take_traits([objective])
        self.cursor = Cursor()
        self.work = objective.work
        self._at_cursor = objective.row_evaluator(self.cursor)

    def evaluator(self) -> Evaluate:
        return self._at_cursor
