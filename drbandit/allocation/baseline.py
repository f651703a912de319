"""What moves the reward whatever is spent: weekdays, a trend, the season and the controls."""

import math

import numpy as np

from drbandit.allocation.posterior import Block
from drbandit.compiled import Matrix, Vector

_WEEK = 7
_YEAR = 365.25
# The season is made of waves, each this many to a year. The short ones can draw a peak such as December's.
_LONG_WAVES = np.arange(1, 3)
_SHORT_WAVES = np.arange(3, 27)
# The trend is a line plus a random walk, which is straight between knots at least a week apart.
_MOST_KNOTS = 40
# Prior standard deviations, in those of the reward. The line's is over the whole history, and the walk's
# over a week. The level and the controls are all but free: what a control cannot explain, a channel would.
_LEVEL_SCALE = 10.0
_CONTROL_SCALE = 2.0
_WEEKDAY_SCALE = 0.3
_LINE_SCALE = 0.5
_WALK_SCALE = 0.04
_SEASON_SCALE = 0.2
_PEAK_SCALE = 0.1


def baseline_features(days: Vector, controls: Matrix) -> tuple[Matrix, list[Block]]:
    """A row a period, and the prior of each column's coefficient.

    The first column is the level. The others vanish for an average weekday at the time of the last row,
    where `controls` are 0.
    """
    ages = days.max() - days
    span = max(ages.max(), 1)
    spacing = max(_WEEK, span / _MOST_KNOTS)
    walk = np.clip(ages[:, None] / spacing - np.arange(span / spacing), 0, 1)
    # A month's row starts on some weekday, but does not belong to it.
    weekday = days % _WEEK if (np.diff(days) < _WEEK).any() else np.zeros(days.size)
    weekdays = np.where(weekday[:, None] == np.unique(weekday), 1.0, 0.0)
    free = [(np.ones((days.size, 1)), _LEVEL_SCALE), (controls, _CONTROL_SCALE)]
    learnt = [
        (weekdays - 1 / weekdays.shape[1], _WEEKDAY_SCALE),
        (ages[:, None] / span, _LINE_SCALE),
        (walk, _WALK_SCALE * math.sqrt(spacing / _WEEK)),
    ]
    if has_season(days):
        learnt.append((season_features(ages), _SEASON_SCALE))
        fading = np.tile(_SHORT_WAVES[0] / _SHORT_WAVES, 2)
        learnt.append((fading * season_features(ages, _SHORT_WAVES), _PEAK_SCALE))
    blocks = [Block(columns.shape[1], scale) for columns, scale in free]
    blocks += [Block(columns.shape[1], scale, is_learnt=True) for columns, scale in learnt]
    return np.hstack([columns for columns, _ in free + learnt]), blocks


def has_season(days: Vector) -> bool:
    """Within one year a season cannot be told from the trend."""
    return bool(np.ptp(days) > _YEAR)


def season_features(days: Vector, waves: np.ndarray = _LONG_WAVES) -> Matrix:
    """Two columns for each number of waves to a year. They vanish on day 0."""
    angles = 2 * np.pi / _YEAR * np.outer(days, waves)
    return np.hstack([np.sin(angles), np.cos(angles) - 1])
