"""Any optimizer of Nevergrad, under noise and constraints. Needs the extra drbandit[bridges]."""

import math

import numpy as np

import drbandit as dr

try:
    import nevergrad as ng
except ImportError as error:
    raise ImportError('this agent needs nevergrad: pip install ".[bridges]"') from error


class Nevergrad:
    """Plays each candidate's projection on K several times, then the recommendation for good.

    `optimizer` is a name in Nevergrad's registry; TBPSA is meant for noise. It gets `candidates`
    evaluations, within half the horizon, repeated to fill the share `explore` of it. `spread` is the first
    step's length, as a share of K's diameter.
    """

    def __init__(
        self,
        task: dr.Task,
        rng: np.random.Generator,
        optimizer: str = "TBPSA",
        candidates: int = 5000,
        spread: float = 0.6,
        explore: float = 0.05,
    ) -> None:
        self.set = task.action_set
        if candidates < 1:
            raise ValueError(f"candidates must be at least 1, got {candidates!r}")
        rounds = math.ceil(max(explore * task.horizon, min(candidates, task.horizon / 2)))
        self.repeats = math.ceil(rounds / candidates)
        step = spread * self.set.diameter / math.sqrt(self.set.dim)
        space = ng.p.Array(init=self.set.center.copy()).set_mutation(sigma=step)
        space.random_state = np.random.RandomState(rng.integers(2**32))
        # Nevergrad's wizards, such as NGOpt, choose by this.
        space.function.deterministic = False
        self.search = ng.optimizers.registry[optimizer](space, budget=rounds // self.repeats)
        self.lowest = math.inf
        self.highest = -math.inf
        self.commit_forever = False

    def act_batch(self, rounds_left: int) -> np.ndarray:
        if self.search.num_ask >= self.search.budget or self.repeats > rounds_left:
            self.commit_forever = True
            return self.set.project(self.search.recommend().value)[None]
        self.asked = self.search.ask()
        self.played = self.set.project(self.asked.value)
        return np.tile(self.played, (self.repeats, 1))

    def observe_batch(self, feedback: dr.Feedback) -> None:
        if self.commit_forever:
            return
        mean = feedback.reward.mean()
        self.lowest = min(self.lowest, mean)
        self.highest = max(self.highest, mean)
        # Outside K the projected objective is flat, so a penalty in the rewards' own scale leads back.
        outside = np.square(self.asked.value - self.played).sum() / self.set.diameter**2
        self.search.tell(self.asked, 0.1 * (self.highest - self.lowest) * outside - mean)
