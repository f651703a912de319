"""95% intervals over seeds. They depend on nothing but the numbers handed in."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

_RESAMPLES = 2000
_LOPSIDED = 3


class Sample(NamedTuple):
    """One value a seed, by ascending seed."""

    seeds: np.ndarray
    values: np.ndarray

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def standard_error(self) -> float:
        count = len(self.values)
        return float(self.values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan

    @property
    def lopsided(self) -> bool:
        """A few seeds, such as those caught in a local maximum, carry the mean."""
        return self.values.min() >= 0 and self.mean > _LOPSIDED * np.median(self.values)

    def shifted(self, amount: float) -> "Sample":
        return Sample(self.seeds, self.values + amount)


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    # Why the value or its interval is missing.
    note: str = ""


def mean_interval(sample: Sample) -> Estimate:
    """Student's interval. It is what `log_contrast`'s bootstrap would tend to for a plain mean."""
    if len(sample.values) < 2:
        return Estimate(sample.mean, note="no interval: one seed")
    return _around(sample.mean, sample.standard_error, len(sample.values))


def paired_difference(first: Sample, second: Sample) -> Estimate:
    seeds, here, there = np.intersect1d(first.seeds, second.seeds, return_indices=True)
    if not seeds.size:
        return Estimate()
    return mean_interval(Sample(seeds, first.values[here] - second.values[there]))


def log_contrast(samples: Sequence[Sample], weights: np.ndarray) -> Estimate:
    """The sum of weight x log(mean), such as a slope or a log ratio. Every mean must be positive.

    The interval is Student's, on the bootstrap's standard error. With the handful of seeds that
    studies have, the bootstrap's percentiles would be far too narrow.
    """
    value = float((np.log([sample.mean for sample in samples]) * weights).sum())
    count = min(len(sample.seeds) for sample in samples)
    if count < 2:
        return Estimate(value, note="no interval: one seed")
    means = _resampled_means(samples)
    if (means <= 0).any():
        return Estimate(value, note="no interval: the mean is not positive in some resamples of the seeds")
    replicates = (np.log(means) * weights[:, None]).sum(axis=0)
    # Resampling n values shrinks their variance by (n - 1) / n.
    return _around(value, float(replicates.std()) * math.sqrt(count / (count - 1)), count)


def transformed(estimate: Estimate, increasing: Callable[[float], float]) -> Estimate:
    with np.errstate(over="ignore"):
        value, low, high = (float(increasing(end)) for end in estimate[:3])
    return Estimate(value, low, high, estimate.note)


def _around(value: float, standard_error: float, count: int) -> Estimate:
    half_width = float(stdtrit(count - 1, 0.975)) * standard_error
    return Estimate(value, value - half_width, value + half_width)


def _resampled_means(samples: Sequence[Sample]) -> np.ndarray:
    """A row a sample. Samples over the same seeds are resampled together, which keeps their pairing."""
    # einsum, because BLAS rounds differently with the number of threads.
    return np.array(
        [
            np.einsum("rs,s->r", _seed_weights(tuple(sample.seeds.tolist())), sample.values)
            for sample in samples
        ]
    )


@functools.lru_cache(maxsize=4)
def _seed_weights(seeds: tuple[int, ...]) -> np.ndarray:
    count = len(seeds)
    rng = np.random.default_rng([count, *map(abs, seeds)])
    return rng.multinomial(count, np.full(count, 1 / count), size=_RESAMPLES) / count
