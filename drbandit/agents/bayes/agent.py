"""The `bayes` agent."""

import math

import numpy as np
from numpy.random import Generator

from drbandit.agents.bayes.response import MAX_DIM, ON_SETS
from drbandit.agents.bayes.sampler import ThompsonSampler
from drbandit.compiled import PythonCall, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.protocol import SETS, CompiledAgent, Task, Unsupported

# In round t an action is held for 1 + t/n rounds, so time and memory grow only as n log T.
# n is this many for each coordinate, for at least ten coordinates.
_SINGLE_ROUNDS = 10


class _State(Struct):
    action: Vector
    choose: PythonCall
    report: PythonCall
    # For how many rounds the action is held, how many of them have passed, and their mean reward.
    hold: int
    played: int
    mean_reward: float
    rounds: int


@kernel
def _propose(s: _State, action: Vector) -> bool:
    if s.hold == 0:
        s.choose()
    copy(action, s.action)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    s.rounds += 1
    s.played += 1
    s.mean_reward += (reward - s.mean_reward) / s.played
    if s.played >= s.hold:
        s.report()
        s.hold = s.played = 0
        s.mean_reward = 0.0


class Bayes(CompiledAgent):
    """Thompson sampling on saturating curves with cross effects, for few and noisy rewards.

    It uses rewards only, and no regret bound is proven for it.
    """

    source = "drbandit"
    state: _State

    def __init__(self, task: Task, rng: Generator) -> None:
        dim = task.action_set.dim
        if dim > MAX_DIM:
            raise Unsupported(
                f"bayes fits at most {MAX_DIM} coordinates, and this problem has {dim}; use auto"
            )
        self.sampler = ThompsonSampler(task.action_set, task.monotone, rng, on_sets=task.actions == SETS)
        self._single_rounds = _SINGLE_ROUNDS * max(dim, 10)
        choices = self._single_rounds * math.log1p(2 * task.horizon / self._single_rounds)
        choice_work = 1e5 + 1e4 * dim + 40 * task.action_set.work
        if task.actions == SETS:
            choice_work += min(dim, ON_SETS.most_paired) ** 4
        self.round_work = choice_work * min(choices / task.horizon, 1)
        state = _State(action=np.zeros(dim), choose=self._choose, report=self._report)
        super().__init__(task, state, _propose, _learn)

    def result(self) -> Vector:
        """The best action under the fitted model.

        Returns
        -------
        numpy.ndarray
            A point of the action set, or under ``actions="sets"`` a set.
        """
        return self.sampler.best()

    def _choose(self) -> None:
        self.state.action[:] = self.sampler.ask(self.state.rounds, self.task.horizon)
        self.state.hold = 1 + self.state.rounds // self._single_rounds

    def _report(self) -> None:
        self.sampler.tell(self.state.action, self.state.mean_reward, self.state.played)
