"""The catalogue's problem of splitting an advertising budget."""

import numpy as np
from scipy import sparse

from drbandit.objectives.saturation import Saturation
from drbandit.problems.catalogue.instances import between, checked_dim, instance_rng, minimum_spend, scale_for
from drbandit.problems.problem import Problem
from drbandit.sets import Budget

_EVEN_SPEND = 0.25


def channels(
    case: str = "A",
    dim: int = 6,
    instance: int = 0,
    noise: float | str = 0.02,
    distribution: str = "gaussian",
) -> Problem:
    """An advertising budget over channels that saturate and share audiences (cases A, C).

    ## Objective
    `Saturation`. Each channel has an audience of its own, and shares a smaller one with a random
    other channel. Channels differ up to thirtyfold in worth, and tenfold in how soon they saturate.

    ## Action set
    A budget of dim/4. In case C a tenth of it must be spent.

    ## Natural noise
    Each audience responds or not.
    """
    dim = checked_dim(dim)
    rng = instance_rng(instance)
    action_set = Budget(dim, _EVEN_SPEND * dim, minimum_spend(case, "AC", _EVEN_SPEND * dim))
    worth = 30 ** rng.random(dim)
    half_saturation = 0.1 * 10 ** rng.random(dim)
    own = np.arange(dim)
    partners = (own + between(rng, 1, dim, dim).astype(int)) % dim
    alone = sparse.diags_array(1 / half_saturation, format="csr")
    exposure = sparse.vstack([alone, alone + alone[partners]])
    values = np.concatenate([worth, np.minimum(worth, worth[partners]) / 2])
    scale = scale_for(Saturation(exposure, values), _EVEN_SPEND, 0.9)
    return Problem(Saturation(exposure, scale * values), action_set, noise, distribution=distribution)
