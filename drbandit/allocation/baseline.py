"""What moves the reward whatever is spent: a weekly rhythm and a slow trend."""

import math

import numpy as np

from drbandit.agents.bayes.regression import Prior
from drbandit.compiled import Matrix, Vector

# The trend is a line plus a random walk, which is straight between knots this many days apart.
_KNOT_DAYS, _MOST_KNOTS = 7, 60
# Prior standard deviations, in those of the noise: of a weekday, of the line over the whole history, and of
# the walk over a week. The data rescale each.
_WEEKDAY_SCALE, _LINE_SCALE, _WALK_SCALE = 1.0, 1.0, 0.15


def with_baseline(features: Matrix, prior: Prior, days: Vector) -> tuple[Matrix, Prior]:
    """Append the baseline's features. They vanish for an average weekday at the time of the last day."""
    if not days.size:
        return features, prior
    ages = days.max() - days
    span = max(ages.max(), 1)
    weekdays = (days[:, None] % 7 == np.unique(days % 7)).astype(float)
    spacing = max(_KNOT_DAYS, span / _MOST_KNOTS)
    blocks = [
        (weekdays - 1 / weekdays.shape[1], _WEEKDAY_SCALE),
        (ages[:, None] / span, _LINE_SCALE),
        (
            np.clip(ages[:, None] / spacing - np.arange(span / spacing), 0, 1),
            _WALK_SCALE * math.sqrt(spacing / 7),
        ),
    ]
    sizes = [block.shape[1] for block, _ in blocks]
    return np.hstack([features, *(block for block, _ in blocks)]), Prior(
        means=np.append(prior.means, np.zeros(sum(sizes))),
        scales=np.append(prior.scales, np.repeat([scale for _, scale in blocks], sizes)),
        groups=np.append(prior.groups, prior.is_signal.size + np.repeat(np.arange(len(blocks)), sizes)),
        is_signal=np.append(prior.is_signal, [False] * len(blocks)),
    )
