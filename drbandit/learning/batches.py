"""An agent that plays in batches, where rounds must be played one at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from drbandit.compiled import Vector
from drbandit.learning.actions import read_batch
from drbandit.learning.feedback import Feedback
from drbandit.learning.task import Task


class OneAtATime:
    """`act` and `observe` for an agent that plays in batches.

    It is told of a batch when all its feedback is in or, with `at_once`, of each round as that arrives.
    """

    def __init__(self, agent: Any, task: Task, rounds: int, at_once: bool = False) -> None:
        self._agent = agent
        self._task = task
        self._rounds_left = rounds
        self._at_once = at_once
        self._batch = np.zeros((0, 0))
        self._played = 0
        self._heard: list[Feedback] = []
        self._unheard = 0

    def act(self) -> Vector:
        if self._played == len(self._batch):
            if self._batch.size and getattr(self._agent, "commit_forever", False):
                return self._batch[-1].copy()
            task = self._task
            self._batch = read_batch(self._agent, self._rounds_left, task.labels, task.action_set.dim)
            self._rounds_left -= len(self._batch)
            self._played = 0
            self._unheard = len(self._batch)
        self._played += 1
        return self._batch[self._played - 1].copy()

    def observe(self, feedback: Feedback) -> None:
        if self._at_once:
            self._agent.observe_batch(as_batch([feedback]))
        elif self._unheard:
            self._heard.append(feedback)
            self._unheard -= 1
            if not self._unheard:
                self._agent.observe_batch(as_batch(self._heard))
                self._heard = []


def as_batch(feedbacks: Sequence[Feedback]) -> Feedback:
    """Several rounds' feedback as `observe_batch` takes it."""

    def column(name: str) -> Any:
        entries = [getattr(feedback, name) for feedback in feedbacks]
        return None if entries[0] is None else np.array(entries)

    return Feedback(column("reward"), column("gradient"), round=column("round"), prices=column("prices"))
