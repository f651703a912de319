"""Telling a user whose limits are in euros or hours that actions are fractions."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

ADVICE = (
    "Each coordinate of an action set runs from 0 to 1. "
    "To split a budget in your own units, use drbandit.Allocator"
)
# A limit that merely cannot bind, such as 3 on two coordinates, is ordinary.
_PLAINLY_ABOVE = 10
# Solvers write "no limit" as a number this large.
_UNLIMITED = 1e20


def warn_of_other_units(
    name: str, limits: ArrayLike, reach: ArrayLike, stacklevel: int, factor: float = _PLAINLY_ABOVE
) -> None:
    """Warn if every limit is over `factor` times its `reach`, the most that the unit cube can spend."""
    limits, reach = np.broadcast_arrays(np.atleast_1d(limits), reach)
    stated = (limits < _UNLIMITED) & (reach > 0)
    if stated.any() and (limits > factor * reach)[stated].all():
        warnings.warn(
            f"{name} allows {limits[stated][0]:g}, but only {reach[stated][0]:g} can be used. {ADVICE}.",
            stacklevel=stacklevel + 1,
        )
