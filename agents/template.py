"""A commented agent to copy and change.

cp agents/template.py agents/mine.py
drbandit check mine
drbandit regret --agent etc --agent mine --agent 'mine[radius=0.3]'
"""

import numpy as np

import drbandit as dr


class MyAgent:
    """Tries a random neighbour of its point every other round, and moves there if the reward is higher."""

    # Optional: what you have proven. rates.csv shows the exponent as `theory`, beside the measured slope.
    # guarantees = (dr.Guarantee("bandit", cases="AC", exponent=3 / 4, alpha=1 / 2),)

    # Each run builds a new agent. Keywords after `rng` are options, as in mine[radius=0.3].
    def __init__(self, task: dr.Task, rng: np.random.Generator, radius: float = 0.1) -> None:
        # The task also has .horizon, .feedback ("bandit", "semi-bandit", "full"), .monotone, .case, .alpha.
        # .delay, .allowance and .actions describe late feedback, prices and choosing sets.
        # To be skipped on a task you cannot play: raise dr.Unsupported("it needs gradients").
        # The set has .dim, .center, .radius, .diameter, .contains(x), .project(x), .maximize_linear(g),
        # .sample(rng) and .shrink(delta).
        self.set = task.action_set
        # Draw every random number from `rng`, so that a run repeats from its seed.
        self.rng = rng
        self.step = radius * self.set.diameter / np.sqrt(self.set.dim)
        self.x = self.set.center
        self.trial = self.x
        self.reward_at_x: float | None = None

    def act(self) -> np.ndarray:
        """A point of the set, of shape (dim,). Any other action fails the run."""
        if self.reward_at_x is None:
            return self.x
        self.trial = self.set.project(self.x + self.step * self.rng.standard_normal(self.set.dim))
        return self.trial

    def observe(self, feedback: dr.Feedback) -> None:
        """The noisy `reward` of the last action. `gradient` is noisy too, and None under bandit feedback."""
        # Under full feedback, feedback.gradient_at(x) and feedback.value_at(x) query this round's function.
        if self.reward_at_x is None:
            self.reward_at_x = feedback.reward
            return
        if feedback.reward > self.reward_at_x:
            self.x = self.trial
        self.reward_at_x = None
