"""Gradient estimates from either oracle: the paper's Algorithm 1 for values, a plain mean for gradients."""

import numpy as np
from numpy.random import Generator

from drbandit.compiled import Struct, Vector, kernel
from drbandit.compiled.vectors import combine, copy, fill
from drbandit.limits import positive_number
from drbandit.sets import ConvexSet
from drbandit.sets.region import Region, flatten, random_direction


class Estimator(Struct):
    region: Region
    rng: Generator
    # The probe radius; zero when gradients are observed.
    delta: float
    batch: int
    queries: int
    first_reward: float
    direction: Vector
    estimate: Vector


def new_estimator(region: Region, rng: Generator, delta: float, batch: int = 1) -> Estimator:
    direction, estimate = np.zeros((2, region.center.size))
    return Estimator(region=region, rng=rng, delta=delta, batch=batch, direction=direction, estimate=estimate)


def probe_radius(action_set: ConvexSet, delta: float | None, share: float, most: float = 0.5) -> float:
    """The user's `delta` if it is below `most` radii; by default, `share` of that limit."""
    limit = most * action_set.radius
    if delta is None:
        return 0.98 * limit * min(1.0, share)
    if positive_number("delta", delta) >= limit:
        raise ValueError(f"delta must be below {limit:g} ({most:g} x the set's radius), got {delta:g}")
    return float(delta)


@kernel
def probe(e: Estimator, z: Vector, out: Vector) -> None:
    """The next query for the gradient at `z`: z itself, or z + delta u and then z - delta u."""
    if e.delta == 0:
        copy(out, z)
    elif e.queries % 2 == 0:
        random_direction(e.region.normals, e.rng, e.direction)
        combine(out, 1.0, z, e.delta, e.direction)
    else:
        combine(out, 1.0, z, -e.delta, e.direction)


@kernel
def record(e: Estimator, reward: float, gradient: Vector) -> bool:
    """Take a query's answer. True when the batch is full: `estimate` then holds its mean."""
    if e.queries == 0:
        fill(e.estimate, 0.0)
    e.queries += 1
    if e.delta == 0:
        combine(e.estimate, 1.0, e.estimate, 1.0 / e.batch, gradient)
        if e.queries < e.batch:
            return False
        flatten(e.region.normals, e.estimate)
    elif e.queries % 2 == 1:
        e.first_reward = reward
        return False
    else:
        slope = (e.first_reward - reward) * (e.region.affine_dim / (2 * e.delta * e.batch))
        combine(e.estimate, 1.0, e.estimate, slope, e.direction)
        if e.queries < 2 * e.batch:
            return False
    e.queries = 0
    return True
