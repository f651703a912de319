"""An example of an explorer, for etc[explorer=averaging-explorer]: ascent that answers with its mean."""

import numpy as np

import drbandit as dr


class AveragingExplorer:
    # Its result is to fall short by O(Q^-1/2) after Q queries, so `etc` explores for T^(2/3) rounds.
    # A feedback that is not listed is declined. With a proof, also set `alpha` to claim the guarantee.
    error_exponent = {"semi-bandit": 1 / 2}

    def __init__(self, task: dr.Task, rng: np.random.Generator, step: float = 1.0) -> None:
        if task.feedback == "bandit":
            raise dr.Unsupported("it needs gradients")
        # `task.horizon` is Q, the number of queries it gets.
        self.set = task.action_set
        self.x = task.action_set.center
        self.step = step / task.horizon**0.5
        self.total = np.zeros(self.set.dim)
        self.queries = 0

    def act(self) -> np.ndarray:
        return self.x

    def observe(self, feedback: dr.Feedback) -> None:
        self.x = self.set.project(self.x + self.step * feedback.gradient)
        self.total = self.total + self.x
        self.queries = self.queries + 1

    def result(self) -> np.ndarray:
        return self.total / self.queries
