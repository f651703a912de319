"""Many draws of an objective's natural noise, in one compiled call."""

import numpy as np

from drbandit.compiled import Matrix, Struct, Vector, kernel
from drbandit.objectives.base import Sample


class Draws(Struct):
    sample: Sample
    rng: np.random.Generator


@kernel
def _fill(s: Draws, x: Vector, values: Vector, gradients: Matrix):
    for row in range(values.size):
        values[row] = s.sample(s.rng, x, gradients[row])


def draw_many(objective, x, count, gradients=True):
    """A row for each draw: the reward, and then the gradient."""
    values, slopes = np.zeros(count), np.zeros((count, objective.dim if gradients else 0))
    draws = Draws(sample=objective.sampler(), rng=np.random.default_rng(1))
    _fill(draws, np.array(x, dtype=float), values, slopes)
    return np.column_stack([values, slopes])
