"""Optuna's TPE or GPSampler, under noise and constraints. Needs drbandit[bridges], and torch for the GP."""

import math

import numpy as np

import drbandit as dr

try:
    import optuna
except ImportError as error:
    raise ImportError('this agent needs optuna: pip install ".[bridges]"') from error


class Optuna:
    """Searches the cube and plays each trial's projection on K, then the mean of the best trials for good.

    `sampler` is "tpe" or "gp". It gets the share `explore` of the horizon, in at most `trials` trials that
    are repeated to fill it. The first is the even split, or the centre if the objective is not monotone.
    """

    def __init__(
        self,
        task: dr.Task,
        rng: np.random.Generator,
        sampler: str = "tpe",
        explore: float = 0.6,
        trials: int = 200,
    ) -> None:
        if sampler not in ("tpe", "gp"):
            raise ValueError(f"sampler must be tpe or gp, got {sampler!r}")
        if not 0 < explore <= 1:
            raise ValueError(
                f"explore must be a share of the horizon, above 0 and at most 1, got {explore!r}"
            )
        if trials < 1:
            raise ValueError(f"trials must be at least 1, got {trials!r}")
        self.set = task.action_set
        rounds = math.ceil(explore * task.horizon)
        self.repeats = math.ceil(rounds / trials)
        self.trials = rounds // self.repeats
        self.played = []
        self.means = []
        self.space = {f"x{i}": optuna.distributions.FloatDistribution(0, 1) for i in range(self.set.dim)}
        kind = optuna.samplers.GPSampler if sampler == "gp" else optuna.samplers.TPESampler
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.study = optuna.create_study(direction="maximize", sampler=kind(seed=int(rng.integers(2**32))))
        first = self.set.project(np.ones(self.set.dim)) if task.monotone else self.set.center
        self.study.enqueue_trial(dict(zip(self.space, first.clip(0, 1), strict=True)))
        self.commit_forever = False

    def act_batch(self, rounds_left: int) -> np.ndarray:
        if len(self.means) >= self.trials:
            self.commit_forever = True
            # The single best trial is mostly a lucky one.
            best = np.argsort(self.means)[-math.ceil(self.trials / 20) :]
            return np.mean([self.played[trial] for trial in best], axis=0)[None]
        self.asked = self.study.ask(self.space)
        self.played.append(self.set.project([self.asked.params[name] for name in self.space]))
        return np.tile(self.played[-1], (min(self.repeats, rounds_left), 1))

    def observe_batch(self, feedback: dr.Feedback) -> None:
        if not self.commit_forever:
            self.means.append(float(feedback.reward.mean()))
            self.study.tell(self.asked, self.means[-1])
