"""An example for a long-term budget: ascent that pays a charge on its spending, which rises with its debt."""

import numpy as np

import drbandit as dr


class ThriftyAscent:
    def __init__(self, task: dr.Task, rng: np.random.Generator, caution: float = 10.0) -> None:
        if task.feedback == "bandit":
            raise dr.Unsupported("it needs gradients")
        self.task = task
        self.caution = caution
        self.x = task.action_set.lowest
        self.debt = 0.0

    def act(self) -> np.ndarray:
        return self.x

    def observe(self, feedback: dr.Feedback) -> None:
        step = self.task.horizon**-0.5
        direction = feedback.gradient
        if self.task.allowance is not None:
            self.debt = max(0.0, self.debt + feedback.prices @ self.x - self.task.allowance)
            direction = direction - self.caution * step * self.debt * feedback.prices
        self.x = self.task.action_set.project(self.x + step * direction)
