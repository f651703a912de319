"""The `auto` agent: a search, and control rounds that tell it when to start again.

A control round replays one fixed point. On a fixed function its feedback is therefore independent and
identically distributed, whatever the search does in between, and any shift in it is a change.
"""

import dataclasses
import math

from numpy.random import Generator

from drbandit.agents.auto.change_test import SHORTEST_WINDOW, ChangeTest, has_shifted, new_change_test
from drbandit.agents.auto.plan import plan_search
from drbandit.compiled import NO_VECTOR, PythonCall, Struct, Vector, kernel
from drbandit.compiled.vectors import copy
from drbandit.learning.protocol import BANDIT, CompiledAgent, Learner, Task
from drbandit.limits import MAX_HORIZON
from drbandit.offline.ascent import Start, start_point
from drbandit.offline.auto.blocks import Solo
from drbandit.offline.auto.multistart import in_one_basin
from drbandit.offline.auto.plain_ascent import PlainAscent

# The wait for a control round then about equals the samples that confirm a large change.
_CONTROL_PERIOD = 16
# A search needs about this many rounds to find a point that is cheap to replay.
_FIRST_CONTROL_WITH_VALUES = 100
_FIRST_CONTROL_WITH_GRADIENTS = 30
# A new search loses about the range of the rewards this many times. A shift that cost less is let pass.
_SEARCH_COST = 20.0
# This many in a row are taken for a drift.
_NEEDLESS_RESTARTS = 3


class _State(Struct):
    search: Learner
    center: Vector
    # The rounds since the search began, and the range of their rewards.
    age: int
    lowest: float
    highest: float
    control: Vector
    test: ChangeTest
    control_round: int
    samples_left: int
    next_control: PythonCall
    on_change: PythonCall


@kernel
def _propose(s: _State, action: Vector) -> bool:
    if s.age < s.control_round:
        s.search.propose(action)
    else:
        copy(action, s.control)
    return False


@kernel
def _learn(s: _State, reward: float, gradient: Vector) -> None:
    s.lowest = min(s.lowest, reward)
    s.highest = max(s.highest, reward)
    s.age += 1
    if s.age <= s.control_round:
        s.search.learn(reward, gradient)
    else:
        # The slope shows a change that leaves the control's own value alone.
        for i in range(gradient.size):
            reward += gradient[i] * (s.control[i] - s.center[i])
        if has_shifted(s.test, reward, _SEARCH_COST * (s.highest - s.lowest) / s.age):
            s.on_change()
            return
        s.samples_left -= 1
        at_once = s.test.suspicious or s.test.samples < SHORTEST_WINDOW
        s.control_round = s.age + (0 if at_once else _CONTROL_PERIOD - 1)
    if s.age == s.control_round and s.samples_left <= 0 and not s.test.suspicious:
        s.next_control()


class Auto(CompiledAgent):
    """Picks its own method, and starts again when the function changes. Nothing to tune.

    Local ascents from several starts compete with the Frank-Wolfe point or, under bandit feedback, with
    `bayes`. In many dimensions and on sets it plays `linear-thompson`. No regret bound is proven for it;
    `etc[explorer=auto]` has the paper's.

    Parameters
    ----------
    start : {"center", "lowest", "trap"} or array_like
        A point to try early. "trap" is the problem's bad start.
    """

    source = "drbandit"
    state: _State

    def __init__(self, task: Task, rng: Generator, *, start: Start = "center") -> None:
        self.rng = rng
        self.changes = self._earlier_rounds = self._needless_restarts = 0
        self._restarted_from: Vector | None = None
        self.search = plan_search(task, rng, start_point(task, start), restart=False)
        self.round_work = self.search.round_work
        state = _State(
            search=self.search.learner,
            center=task.action_set.center,
            control=NO_VECTOR,
            test=new_change_test(),
            next_control=self._next_control,
            on_change=self._on_change,
        )
        super().__init__(task, state, _propose, _learn)
        self._watch()

    def _watch(self) -> None:
        s = self.state
        bandit = self.task.feedback == BANDIT
        s.search = self.search.learner
        s.test = new_change_test()
        s.lowest = math.inf
        s.highest = -math.inf
        s.age = s.samples_left = 0
        s.control_round = _FIRST_CONTROL_WITH_VALUES if bandit else _FIRST_CONTROL_WITH_GRADIENTS
        self._controls: list[tuple[Vector, ChangeTest, int]] = []

    def _next_control(self) -> None:
        """The control follows the best point, about whenever the search's age has doubled."""
        s = self.state
        if not self._controls:
            if self.changes and s.age > 4 * self.search.horizon:
                # The changes have ceased, and this search was planned too short for the rest.
                return self._restart(self.task.horizon)
            if self._is_drifting():
                return self._follow_drift()
            new = self.search.best(), new_change_test()
            # The old control is checked after the new one's first samples, so no change falls between them.
            overlap = (
                [(*new, SHORTEST_WINDOW), (s.control, s.test, SHORTEST_WINDOW)] if s.test.samples else []
            )
            self._controls = [*overlap, (*new, 2 * SHORTEST_WINDOW + s.age // _CONTROL_PERIOD)]
        s.control, s.test, s.samples_left = self._controls.pop(0)

    def _is_drifting(self) -> bool:
        """Whether, with gradients, the last few restarts each led back to where the search had been."""
        if self._restarted_from is None or self.task.feedback == BANDIT:
            return False
        is_needless = in_one_basin(self._restarted_from, self.search.best(), self.task.action_set.region())
        self._needless_restarts = self._needless_restarts + 1 if is_needless else 0
        self._restarted_from = None
        return self._needless_restarts >= _NEEDLESS_RESTARTS

    def _follow_drift(self) -> None:
        """Plain ascent follows a slow change for less than the restarts and the control rounds cost."""
        plain = PlainAscent(self.task, self.rng, self.search.best())
        self.search = Solo(self.task, plain.learner, plain.x.copy)
        self.state.search = plain.learner
        self.state.control_round = MAX_HORIZON

    def _on_change(self) -> None:
        """Plan for twice the mean time between changes, since a search that runs out of time does worse."""
        self.changes += 1
        self._restart(2 * (self._earlier_rounds + self.state.age) // self.changes)

    def _restart(self, rounds: int) -> None:
        self._earlier_rounds += self.state.age
        task = dataclasses.replace(
            self.task, horizon=max(min(rounds, self.task.horizon - self._earlier_rounds), 1)
        )
        self._restarted_from = self.search.best()
        self.search = plan_search(task, self.rng, self._restarted_from, restart=True)
        self._watch()
