"""An example of committing: try a few random corners of the set, then keep the best."""

import numpy as np

import drbandit as dr


class BestCorner:
    def __init__(self, task: dr.Task, rng: np.random.Generator, corners: int = 20) -> None:
        directions = rng.standard_normal((corners, task.action_set.dim))
        self.corners = [task.action_set.maximize_linear(direction) for direction in directions]
        self.totals = np.zeros(corners)
        self.round = 0
        self.search_rounds = corners * int(task.horizon**0.5 / corners + 1)
        self.commit_forever = False

    def act(self) -> np.ndarray:
        # True says that this action is also every later one, so a study need not play them.
        self.commit_forever = self.round >= self.search_rounds
        return self.corners[self.totals.argmax() if self.commit_forever else self.round % len(self.corners)]

    def observe(self, feedback: dr.Feedback) -> None:
        if not self.commit_forever:
            self.totals[self.round % len(self.corners)] += feedback.reward
            self.round += 1
