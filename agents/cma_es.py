"""CMA-ES from the `cma` package, under noise and constraints. Needs the extra drbandit[bridges]."""

import math

import numpy as np

import drbandit as dr

try:
    import cma
except ImportError as error:
    raise ImportError('this agent needs cma: pip install ".[bridges]"') from error


class CmaEs:
    """Plays each candidate's projection on K, repeated as often as the noise demands, then the mean for good.

    `spread` is the first candidates' distance from the centre, as a share of K's diameter. `explore` is the
    share of the horizon spent searching, and `population` multiplies CMA-ES's default population.
    """

    def __init__(
        self,
        task: dr.Task,
        rng: np.random.Generator,
        spread: float = 1.0,
        explore: float = 0.3,
        population: float = 2.0,
    ) -> None:
        self.set = task.action_set
        dim = task.action_set.dim
        options = {
            "popsize": round(population * (4 + 3 * math.log(dim))),
            "randn": lambda *shape: rng.standard_normal(shape),
            "seed": math.nan,
            "CMA_diagonal": dim > 100,
            "verbose": -9,
        }
        step = spread * self.set.diameter / math.sqrt(dim)
        self.search = cma.CMAEvolutionStrategy(self.set.center.copy(), step, options)
        self.search_rounds = explore * task.horizon
        self.repeats = 2.0
        self.commit_forever = False

    def act_batch(self, rounds_left: int) -> np.ndarray:
        rounds = self.search.popsize * int(self.repeats)
        self.search_rounds -= rounds
        if self.search_rounds < 0 or rounds > rounds_left or self.search.stds.max() < 1e-8:
            self.commit_forever = True
            return self.set.project(self.search.result.xfavorite)[None]
        self.asked = self.search.ask()
        self.played = np.array([self.set.project(x) for x in self.asked])
        return np.repeat(self.played, int(self.repeats), axis=0)

    def observe_batch(self, feedback: dr.Feedback) -> None:
        if self.commit_forever:
            return
        rewards = feedback.reward.reshape(len(self.asked), -1)
        means = rewards.mean(axis=1)
        # Outside K the projected objective is flat, so a penalty in the rewards' own scale leads back.
        outside = np.square(self.asked - self.played).sum(axis=1)
        pull = 0.3 * means.std() * outside / (outside.std() or 1)
        self.search.tell(self.asked, list(pull - means))
        # Repeat more while noise explains most of the differences between candidates, and less otherwise.
        noise = rewards.var(axis=1, ddof=1).mean() / rewards.shape[1]
        factor = 1.1 if means.var(ddof=1) < 1.5 * noise else 1 / 1.1
        self.repeats = min(max(self.repeats * factor, 2), 10_000)
