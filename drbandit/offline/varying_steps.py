"""Frank-Wolfe for non-monotone functions and exact gradients, with steps that shrink.

Each method is Algorithm 2's case D with another step. Where its paper compares values, the gradients are
integrated instead, with an error of the order that its bound already has.
"""

import dataclasses
import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Vector
from drbandit.learning.cases import case_alpha
from drbandit.learning.protocol import SEMI_BANDIT, Feedback, Task, Unsupported
from drbandit.offline.frank_wolfe import FrankWolfe
from drbandit.offline.schedule import Schedule


def _harmonic_number(n: int) -> float:
    from scipy.special import digamma

    return float(digamma(n + 1)) + np.euler_gamma


class _VaryingSteps(FrankWolfe):
    feedbacks: ClassVar = (SEMI_BANDIT,)

    def __init__(self, task: Task, rng: Generator, alpha: float) -> None:
        super().__init__(dataclasses.replace(task, case="D", stochastic=False), rng)
        self.alpha = alpha
        schedule = Schedule()
        if task.stochastic:
            schedule.void("the gradients are noisy")
        schedule.apply(self)

    def advance(self, gradient: Vector, step_size: float) -> Vector:
        """Move this share of the way to the best vertex, and give the point that was left."""
        left = self.state.z.copy()
        self.state.step_size = step_size
        self.learner.learn(math.nan, gradient)
        return left


class _HarmonicSteps(_VaryingSteps):
    """N = Q - 1 steps of about 1 / (n H_N), with H_N the harmonic number. The best iterate is kept."""

    def __init__(self, task: Task, rng: Generator, alpha: float) -> None:
        super().__init__(task, rng, alpha)
        self._harmonic = max(_harmonic_number(task.horizon - 1), 1.0)
        self._best = self._last = self.state.z.copy()
        self._last_gradient = np.zeros(self._best.size)
        self._gain = 0.0
        self._best_gain = 0.0

    def step_size(self, n: int) -> float:
        raise NotImplementedError

    def observe(self, feedback: Feedback) -> None:
        gradient = np.array(feedback.gradient, dtype=float)
        x = self.advance(gradient, self.step_size(self.state.step + 1))
        self._gain += (gradient + self._last_gradient) @ (x - self._last) / 2
        self._last = x
        self._last_gradient = gradient
        if self._gain > self._best_gain:
            self._best = x
            self._best_gain = self._gain

    def result(self) -> Vector:
        return self._best.copy()


class Durr(_HarmonicSteps):
    """Durr et al. 2019: steps of ln 3 / (2 n H_N), for (1 - h) / (3 sqrt 3)."""

    def __init__(self, task: Task, rng: Generator) -> None:
        super().__init__(task, rng, 4 * case_alpha("D", task.action_set) / 3**1.5)

    def step_size(self, n: int) -> float:
        return math.log(3) / 2 * (1 / (n * self._harmonic))


class Du(_HarmonicSteps):
    """Du et al. 2022: steps of 1 / (n (H_N + H_n)), for (1 - h) / 4.

    They telescope, and leave the start a weight of exactly 1/2, which is what that ratio needs.
    """

    def __init__(self, task: Task, rng: Generator) -> None:
        super().__init__(task, rng, case_alpha("D", task.action_set))

    def step_size(self, n: int) -> float:
        return 1 / (n * (self._harmonic + _harmonic_number(n)))


class TwoPhase(_VaryingSteps):
    """Bian et al. 2017: a stationary point x, then one under the cap 1 - x. The better earns 1/4.

    Each phase has 2/5 of the queries. The rest lie on the line between the two points, and compare them.
    """

    def __init__(self, task: Task, rng: Generator) -> None:
        if not task.action_set.is_down_closed:
            raise Unsupported("two-phase needs a down-closed set")
        super().__init__(task, rng, 1 / 4)
        self._length = max(2 * task.horizon // 5, 1)
        # Each phase's iterate with the least gap, and what the second gains on the first.
        self._points = np.zeros((2, task.action_set.dim))
        self._least_gap = math.inf
        self._gain = 0.0
        self._queries = 0

    def act(self) -> Vector:
        if (node := self._queries - 2 * self._length) < 0:
            return super().act()
        first, second = self._points
        return first + (node + 0.5) / (self.task.horizon - 2 * self._length) * (second - first)

    def observe(self, feedback: Feedback) -> None:
        gradient = np.array(feedback.gradient, dtype=float)
        phase, n = divmod(self._queries, self._length)
        self._queries += 1
        if phase >= 2:
            self._gain += gradient @ (self._points[1] - self._points[0])
            return
        x = self.advance(gradient, 2 / (n + 2))
        if (gap := gradient @ (self.state.vertex - x)) < self._least_gap:
            self._points[phase] = x
            self._least_gap = gap
        if n == self._length - 1:
            self.state.z[:] = 0.0
            self._least_gap = math.inf
            self.state.cap = np.maximum(1 - self._points[0], 0.0)

    def result(self) -> Vector:
        return self._points[int(self._gain > 0)].copy()
