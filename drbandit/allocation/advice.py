"""What one history says about one budget."""

from functools import cached_property

import numpy as np

from drbandit.allocation import cautions, exploration
from drbandit.allocation.cap import Cap
from drbandit.allocation.controls import control_features
from drbandit.allocation.estimate import Estimate
from drbandit.allocation.history import RECENT_ROWS, History
from drbandit.allocation.response import EVEN_CEILING, EVEN_SPLIT, HABIT, Curves, Response
from drbandit.allocation.splits import Splits
from drbandit.compiled import Vector


class Advice:
    """The recent split, the cap around it, the fit, and the splits that follow from them.

    `first_splits` are those with which a cold start begins. `cap` is None where none applies.
    """

    def __init__(
        self,
        history: History,
        plan: Splits,
        first_splits: list[Vector],
        horizon: int,
        max_change: float | None,
    ) -> None:
        self.plan = plan
        self.history = history
        self._first_splits = first_splits
        self._horizon = horizon
        spends = history.spends[history.order]
        self._began_cold = not spends.any() or exploration.began_cold(spends, first_splits)
        self.is_opening = self._began_cold and len(history) < exploration.opening_rows(horizon)

        self._recent_spend = history.recent_spend() if spends.any() else np.full(plan.lows.size, plan.budget)
        # Where spending may hurt, the budget is a ceiling, and nothing is scaled up to it.
        total = plan.total if plan.in_full else min(plan.total, self._recent_spend.sum())
        self.recent = self._recent_spend * total / self._recent_spend.sum()
        self.cap = None
        if max_change is not None and spends.any() and not self.is_opening:
            is_paused = np.median(history.settled_spends()[-RECENT_ROWS:], axis=0) == 0
            self.cap = Cap(plan, self.recent, is_paused, max_change)

    @cached_property
    def estimate(self) -> Estimate:
        history = self.history
        order = history.order
        spends = history.spends[order]
        if self._began_cold:
            belief = EVEN_SPLIT if self.plan.in_full else EVEN_CEILING
            even = self._first_splits[0]
            anchor = even * (spends.sum(axis=1).max() or self.plan.budget) / (even.sum() or 1)
            response = Response(spends, anchor, belief, self.plan.in_full)
        else:
            response = Response(spends, self._recent_spend, HABIT, self.plan.in_full)
        controls = control_features(history)[order]
        return Estimate(response, history.rewards[order], history.days[order], controls, self._recent_spend)

    @property
    def is_informed(self) -> bool:
        """Whether two rewards differ. Until then nothing is known of their scale."""
        return len(self.history) > 1 and self.estimate.has_scale

    @property
    def absurd_rows(self) -> np.ndarray:
        """The numbers of the rows that the fit leaves out."""
        order = self.history.order
        return np.sort(order[self.estimate.is_absurd]) if order.size else order

    @cached_property
    def best(self) -> Vector:
        return self._best_for(self.estimate.curves)

    def suggestion(self, seed: int) -> Vector:
        played = len(self.history)
        if self._began_cold and played < len(self._first_splits):
            return self.plan.rounded(exploration.first_splits(self.plan)[played])
        tilts = exploration.tilts(self.estimate.doubts, played, self._horizon, self.is_opening, seed)
        return self._best_for(self.estimate.curves.tilted(tilts))

    def cautions_about(self, *splits: Vector) -> list[str]:
        return [*self._cautions, *cautions.of_extrapolation(self.history, np.array(splits))]

    @cached_property
    def _cautions(self) -> list[str]:
        return [*cautions.of_controls(self.history), *cautions.of_confounders(self.history)]

    def _best_for(self, curves: Curves) -> Vector:
        splits = self.plan if self.cap is None else self.cap.splits
        return splits.rounded(splits.maximize(curves.slopes))
