"""GP-UCB (Srinivas et al. 2010) on the action set, for horizons up to a few thousand."""

import numpy as np

import drbandit as dr

# The ratios of noise variance to signal variance among which the marginal likelihood chooses.
NOISE_RATIOS = np.logspace(-6, 1, 22)


class GpUcb:
    """Plays where mean + `width` (1 - t/T) x standard deviation peaks, under a squared-exponential kernel.

    `length` is the kernel's length scale, as a share of K's diameter. After `singles` rounds each action is
    repeated more and more often, which keeps the kernel matrix small.
    """

    def __init__(
        self,
        task: dr.Task,
        rng: np.random.Generator,
        width: float = 1.5,
        length: float = 0.5,
        singles: int = 200,
    ) -> None:
        if singles < 1:
            raise ValueError(f"singles must be at least 1, got {singles!r}")
        self.task = task
        self.set = task.action_set
        self.rng = rng
        self.width = width
        self.singles = singles
        self.length = length * self.set.diameter
        self.x = self.set.project(np.ones(self.set.dim)) if task.monotone else self.set.center.copy()
        self.points = np.empty((0, self.set.dim))
        self.means = np.empty(0)
        self.counts = np.empty(0)
        self.inverse = np.empty((0, 0))
        self.refit_at = 3

    def act_batch(self, rounds_left: int) -> np.ndarray:
        if self.means.size:
            nearby = self.spend(
                0.7 * self.x + 0.3 * self.set.maximize_linear(self.rng.normal(size=self.x.size))
            )
            width = self.width * rounds_left / self.task.horizon
            ends = [self.ascend(start, width) for start in (self.x, nearby)] if self.means.size > 2 else []
            self.x = max(ends, key=lambda end: end[0])[1] if ends else nearby
        return np.tile(self.x, (min(1 + int(self.counts.sum()) // self.singles, rounds_left), 1))

    def observe_batch(self, feedback: dr.Feedback) -> None:
        similarity = self.kernel(self.x)
        count = len(feedback.reward)
        self.points = np.vstack([self.points, self.x])
        self.means = np.append(self.means, feedback.reward.mean())
        self.counts = np.append(self.counts, count)
        if self.means.size >= self.refit_at:
            self.refit()
        elif self.means.size > 2:
            # The inverse of a matrix that has gained a row and a column.
            column = np.append(self.inverse @ similarity, -1.0)
            variance = 1 + self.ratio / count - similarity @ column[:-1]
            self.inverse = np.pad(self.inverse, (0, 1)) + np.outer(column, column / variance)
        if self.means.size > 2:
            ones = self.inverse.sum(axis=0)
            self.weights = self.inverse @ (self.means - ones @ self.means / ones.sum()) / self.signal

    def refit(self) -> None:
        roots = np.sqrt(self.counts)
        values, vectors = np.linalg.eigh([self.kernel(x) for x in self.points] * np.outer(roots, roots))
        spectra = values.clip(0) + NOISE_RATIOS[:, None]
        variances = (np.square((roots * (self.means - self.means.mean())) @ vectors) / spectra).mean(axis=1)
        best = np.argmin(np.log(variances + 1e-300) + np.log(spectra).mean(axis=1))
        self.ratio = NOISE_RATIOS[best]
        self.signal = np.sqrt(variances[best]) or 1.0
        self.inverse = (vectors / spectra[best]) @ vectors.T * np.outer(roots, roots)
        self.refit_at = 1.15 * self.means.size

    def kernel(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-np.square(self.points - x).sum(axis=1) / (2 * self.length**2))

    def bound(self, x: np.ndarray, width: float) -> tuple[float, np.ndarray]:
        """The upper confidence bound and its gradient, in standard deviations of the signal."""
        similarity = self.kernel(x)
        solved = self.inverse @ similarity
        deviation = np.sqrt(max(1 - similarity @ solved, 1e-12))
        gradient = (similarity * (self.weights - width * solved / deviation)) @ (self.points - x)
        return self.weights @ similarity + width * deviation, gradient / self.length**2

    def ascend(self, x: np.ndarray, width: float) -> tuple[float, np.ndarray]:
        (value, gradient) = self.bound(x, width)
        step = self.set.diameter / 4
        for _ in range(8):
            trial = self.spend(x + step * gradient / (np.linalg.norm(gradient) or 1))
            reached, slope = self.bound(trial, width)
            x, value, gradient, step = (
                (trial, reached, slope, 1.5 * step) if reached > value else (x, value, gradient, step / 3)
            )
        return value, x

    def spend(self, x: np.ndarray) -> np.ndarray:
        """The nearest action; for a monotone objective, one that spends the whole of a plain budget."""
        return self.set.project(x + self.task.monotone * self.shortfall(x))

    def shortfall(self, x: np.ndarray) -> float:
        return max(self.points[0].sum() - x.clip(0, 1).sum(), 0) / max(np.count_nonzero(x < 1), 1)
