"""95% intervals over seeds, and over instances where a problem pools them."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, stdtrit

_TAIL = 0.025
_RESAMPLES = 2000
# More seeds than this are resampled in batches, which bounds the bootstrap's time and memory.
_MOST_CLUSTERS = 251
_LOPSIDED = 3
# Residuals are resampled at this scale, at which no mean can turn negative.
_SHRINK = 1e-3
# The least n for which the extremes of n values hold the median 95% of the time.
FEWEST_FOR_MEDIAN = 6


class Sample(NamedTuple):
    """One value a run, by ascending instance and seed. `instances` is None unless several are pooled."""

    seeds: np.ndarray
    values: np.ndarray
    instances: np.ndarray | None = None

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def seed_count(self) -> int:
        return len(self.seeds if self.instances is None else np.unique(self.seeds))

    @property
    def instance_count(self) -> int:
        return 1 if self.instances is None else len(np.unique(self.instances))

    @property
    def draws(self) -> int:
        """How many independent draws there are. The runs of one pooled instance count as one."""
        return len(self.seeds) if self.instances is None else self.instance_count

    @property
    def draw_name(self) -> str:
        return "seed" if self.instances is None else "instance"

    @property
    def lopsided(self) -> bool:
        """A few runs, such as those caught in a local maximum, carry the mean."""
        return self.values.min() >= 0 and self.mean > _LOPSIDED * np.median(self.values)

    def with_values(self, values: np.ndarray) -> "Sample":
        return self._replace(values=values)

    def selected(self, rows: np.ndarray) -> "Sample":
        return Sample(
            self.seeds[rows], self.values[rows], None if self.instances is None else self.instances[rows]
        )


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    # Why the value or its interval is missing.
    note: str = ""

    def columns(self, value: str, low: str, high: str) -> dict[str, float]:
        """Its three numbers, under these names."""
        return {value: self.value, low: self.low, high: self.high}


# From a sample to a label for each run. Runs with one label may be correlated.
_Clustering = Callable[[Sample], np.ndarray]


def mean_interval(sample: Sample) -> Estimate:
    """Student's interval. It is what `log_contrast`'s bootstrap would tend to for a plain mean."""
    if sample.draws < 2:
        return Estimate(sample.mean, note=f"no interval: one {sample.draw_name}")
    return _around(sample.mean, *_mean_error(sample))


def is_clearly_positive(sample: Sample) -> bool:
    """Whether every run is above zero or, failing that, the whole interval of their mean."""
    return bool(sample.values.min() > 0 or (sample.mean > 0 and mean_interval(sample).low > 0))


def standard_error(sample: Sample) -> float:
    return _mean_error(sample)[0] if sample.draws > 1 else math.nan


def median_interval(sample: Sample) -> Estimate:
    """Between two order statistics, which holds whatever the distribution.

    The ranks are those for the number of independent draws, so a pooled sample's interval is as wide as
    if all seeds of an instance agreed.
    """
    ordered = np.sort(sample.values)
    draws = sample.draws
    median = float(np.median(ordered))
    if draws < FEWEST_FOR_MEDIAN:
        return Estimate(median)
    # The most draws that can be set aside at each end.
    spare = int((bdtr(np.arange(draws // 2), draws, 0.5) <= _TAIL).sum()) - 1
    rank = spare * len(ordered) // draws
    return Estimate(median, float(ordered[rank]), float(ordered[-1 - rank]))


def paired(samples: Sequence[Sample]) -> list[Sample]:
    """Each sample, cut down to the instances and seeds that all have."""
    seeds = functools.reduce(np.union1d, [sample.seeds for sample in samples])
    runs = [
        np.searchsorted(seeds, each.seeds) + (0 if each.instances is None else len(seeds) * each.instances)
        for each in samples
    ]
    shared = functools.reduce(np.intersect1d, runs)
    return [sample.selected(np.isin(own, shared)) for sample, own in zip(samples, runs, strict=True)]


def paired_difference(first: Sample, second: Sample) -> Sample:
    first, second = paired([first, second])
    return first.with_values(first.values - second.values)


def log_contrast(samples: Sequence[Sample], weights: np.ndarray) -> Estimate:
    """The sum of weight x log(mean), such as a slope or a log ratio. Every mean must be positive.

    The interval is Student's, on the bootstrap's standard error. With the handful of seeds that
    studies have, the bootstrap's percentiles would be far too narrow.
    """
    value = float((np.log([sample.mean for sample in samples]) * weights).sum())
    smallest = min(samples, key=lambda sample: sample.draws)
    if smallest.draws < 2:
        return Estimate(value, note=f"no interval: one {smallest.draw_name}")

    def variance(samples: Sequence[Sample], clustering: _Clustering) -> float:
        resampled = [_resampled_means(sample.values, clustering(sample)) for sample in samples]
        means = np.array([means for means, _ in resampled])
        count = min(count for _, count in resampled)
        if (means <= 0).any():
            return math.nan
        # Resampling n values shrinks their variance by (n - 1) / n.
        return float((np.log(means) * weights[:, None]).sum(axis=0).var()) * count / (count - 1)

    error, freedom = _error(samples, variance)
    if math.isnan(error):
        return Estimate(value, note="no interval: the mean is not positive in some resamples of the runs")
    return _around(value, error, freedom)


def transformed(estimate: Estimate, increasing: Callable[[float], float]) -> Estimate:
    with np.errstate(over="ignore"):
        value, low, high = (float(increasing(end)) for end in estimate[:3])
    return Estimate(value, low, high, estimate.note)


def _around(value: float, error: float, freedom: float) -> Estimate:
    half_width = float(stdtrit(freedom, 1 - _TAIL)) * error
    return Estimate(value, value - half_width, value + half_width)


def _mean_error(sample: Sample) -> tuple[float, float]:
    def variance(samples: Sequence[Sample], clustering: _Clustering) -> float:
        (sample,) = samples
        _, totals, _ = _cluster_sums(sample.values - sample.mean, clustering(sample))
        return float((totals**2).sum()) / len(sample.values) ** 2 * len(totals) / (len(totals) - 1)

    return _error([sample], variance)


def _error(
    samples: Sequence[Sample], variance: Callable[[Sequence[Sample], _Clustering], float]
) -> tuple[float, float]:
    """A statistic's standard error and degrees of freedom, as in a two-way analysis of variance.

    The spread between instances includes the noise of their runs. But all instances are played with the
    same seeds, so whatever a seed does to all of them is added, with Satterthwaite's degrees of freedom.
    """
    between = variance(samples, lambda each: each.seeds if each.instances is None else each.instances)
    draws = min(each.draws for each in samples)
    seeds = min(each.seed_count for each in samples)
    if seeds < 2 or all(sample.instances is None for sample in samples):
        return math.sqrt(between), draws - 1
    residual = variance(
        [*map(_without_main_effects, samples)],
        lambda each: each.seeds if each.instances is None else np.arange(len(each.seeds)),
    )
    common = variance(samples, lambda each: each.seeds) - residual / _SHRINK**2
    if common <= 0:
        return math.sqrt(between), draws - 1
    share = common / (between + common)
    return math.sqrt(between + common), 1 / ((1 - share) ** 2 / (draws - 1) + share**2 / (seeds - 1))


def _without_main_effects(sample: Sample) -> Sample:
    """What neither the instance nor the seed explains, scaled for the degrees of freedom that those took."""
    residuals = sample.values - sample.mean
    if sample.instances is not None:
        for labels in (sample.instances, sample.seeds):
            clusters, totals, sizes = _cluster_sums(residuals, labels)
            residuals -= (totals / sizes)[np.searchsorted(clusters, labels)]
        freedom = max(1, len(residuals) - sample.instance_count - sample.seed_count + 1)
        residuals *= math.sqrt((len(residuals) - 1) / freedom)
    return sample.with_values(sample.mean + _SHRINK * residuals)


def _cluster_sums(values: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct labels, and each one's total and number of values."""
    clusters, members = np.unique(labels, return_inverse=True)
    return clusters, np.bincount(members, values), np.bincount(members)


def _resampled_means(values: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, int]:
    """And the number of clusters. Samples with the same labels are resampled alike, which keeps pairs."""
    clusters, totals, sizes = _cluster_sums(values, labels)
    if len(clusters) > _MOST_CLUSTERS:
        clusters, totals, sizes = _cluster_sums(values, labels % _MOST_CLUSTERS)
    picks = _picks(tuple(clusters.tolist()))
    # einsum, because BLAS rounds differently with the number of threads.
    total, size = np.einsum("rc,kc->kr", picks, [totals, sizes])
    return total / size, len(clusters)


@functools.lru_cache(maxsize=6)
def _picks(clusters: tuple[int, ...]) -> np.ndarray:
    """How often each resample takes each cluster."""
    count = len(clusters)
    rng = np.random.default_rng([count, *map(abs, clusters)])
    return rng.multinomial(count, np.full(count, 1 / count), size=_RESAMPLES).astype(float)
