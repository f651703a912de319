"""An example of batches: probe around a point many times, then take one step."""

import numpy as np

import drbandit as dr


class BatchedAscent:
    def __init__(self, task: dr.Task, rng: np.random.Generator, batch: int = 1000) -> None:
        self.rng = rng
        self.batch = batch
        self.steps = 0
        # Every point within `delta` of the shrunk set is feasible.
        self.delta = task.action_set.radius / 4
        self.inner = task.action_set.shrink(self.delta)
        self.x = task.action_set.center

    def act_batch(self, rounds_left: int) -> np.ndarray:
        """From 1 to `rounds_left` actions, a row each."""
        probes = self.rng.standard_normal((min(self.batch, rounds_left), self.inner.dim))
        probes -= probes @ self.inner.normals.T @ self.inner.normals
        self.probes = probes / np.linalg.norm(probes, axis=1, keepdims=True)
        return self.x + self.delta * self.probes

    def observe_batch(self, feedback: dr.Feedback) -> None:
        """`feedback.reward` has an entry for each action."""
        slope = (feedback.reward - feedback.reward.mean()) @ self.probes
        self.steps += 1
        length = self.inner.diameter / (2 * self.steps**0.5)
        self.x = self.inner.project(self.x + length * slope / (np.linalg.norm(slope) or 1))
