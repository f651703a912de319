"""The optimum of each function that a changing problem's rounds can have: `dynamic_regret`'s comparator."""

import numpy as np

from drbandit.compiled import Indices, Vector
from drbandit.objectives import Changing, Objective
from drbandit.objectives.base import Evaluate
from drbandit.objectives.mixture import Cursor
from drbandit.objectives.schedule import DRIFT_STEPS
from drbandit.optimum import progress
from drbandit.optimum.find import find_optimum
from drbandit.optimum.local_search import Search
from drbandit.sets import ConvexSet

# Up to this many functions each get the whole search. More than that share as much work.
_FULL_SEARCHES = 8


class RowOptima:
    """Finds a row's optimum when it is first asked for. No answer depends on what was asked before."""

    def __init__(self, objective: Changing, action_set: ConvexSet, effort: float) -> None:
        self._objective, self._action_set, self._effort = objective, action_set, effort
        self._found: dict[int, tuple[Vector, float]] = {}
        # Under "drift" every row between two pure functions starts from the optima of both.
        self._stride = DRIFT_STEPS if objective.schedule.name == "drift" else 1

    def values(self, rows: Indices) -> Vector:
        view, values = _RowView(self._objective), np.empty(rows.size)
        for done, row in enumerate(rows.tolist()):
            with progress.part(done / rows.size, (done + 1) / rows.size):
                values[done] = self._optimum(row, view)[1]
        return values

    def _optimum(self, row: int, view: "_RowView") -> tuple[Vector, float]:
        if row not in self._found:
            self._found[row] = self._search(row, view)
        return self._found[row]

    def _search(self, row: int, view: "_RowView") -> tuple[Vector, float]:
        schedule, action_set = self._objective.schedule, self._action_set
        starts, peers = [action_set.center, action_set.lowest], schedule.rows // self._stride
        if row % self._stride:
            before = row - row % self._stride
            ends = before, (before + self._stride) % schedule.rows
            starts, peers = [self._optimum(end, view)[0] for end in ends], schedule.rows
        elif peers <= _FULL_SEARCHES:
            function = self._objective.mixed(schedule.row_weights(row))
            return find_optimum(function, action_set, [], effort=self._effort)[:2]
        view.cursor.row = row
        search = Search(view, action_set, row, self._effort * _FULL_SEARCHES / peers)
        for start in starts:
            search.offer(start)
        if not view.concave:
            search.explore(1.0)
        return search.x, search.value


class _RowView(Objective):
    """Whichever row its cursor is at, so that thousands of searches share one evaluator."""

    def __init__(self, objective: Changing) -> None:
        self._take_traits([objective])
        self.cursor, self.work = Cursor(), objective.work
        self._at_cursor = objective.row_evaluator(self.cursor)

    def evaluator(self) -> Evaluate:
        return self._at_cursor
