"""A short example: projected gradient ascent with a falling step."""

import numpy as np

import drbandit as dr


class SimpleAscent:
    def __init__(self, task: dr.Task, rng: np.random.Generator, step: float = 1.0) -> None:
        if task.feedback == "bandit":
            raise dr.Unsupported("it needs gradients")
        self.set = task.action_set
        self.x = task.action_set.center
        self.step = step
        self.round = 0

    def act(self) -> np.ndarray:
        return self.x

    def observe(self, feedback: dr.Feedback) -> None:
        self.round += 1
        self.x = self.set.project(self.x + self.step / self.round**0.5 * feedback.gradient)
