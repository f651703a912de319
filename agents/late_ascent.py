"""An example for late feedback: it steps along each gradient whenever that arrives."""

import numpy as np

import drbandit as dr


class LateAscent:
    # Without this line it would still run under a delay, as a pool of copies that take turns.
    handles_delay = True

    def __init__(self, task: dr.Task, rng: np.random.Generator, step: float = 1.0) -> None:
        if task.feedback == "bandit":
            raise dr.Unsupported("it needs gradients")
        self.set = task.action_set
        self.x = task.action_set.center
        self.step = step / (1 + task.delay) ** 0.5

    def act(self) -> np.ndarray:
        return self.x

    def observe(self, feedback: dr.Feedback) -> None:
        # Called once for each arrival. `feedback.round` is the round that it is about.
        self.x = self.set.project(self.x + self.step / feedback.round**0.5 * feedback.gradient)
