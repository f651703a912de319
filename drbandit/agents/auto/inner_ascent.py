"""One ascent on values for a bent function of many coordinates, with probes no larger than can pay.

The function is taken as G - L |x - x*|^2 / 2 above the start. Probes that cost E in all leave a loss of
1 / (1/G + 4 E / (sigma d)^2) a round. So probing pays only if T > (sigma d / 2 G)^2.
"""

import functools
import math

from numpy.random import Generator

from drbandit.agents.auto.vertex_search import Bend
from drbandit.agents.bayes.sampler import even_split
from drbandit.learning.protocol import Task
from drbandit.offline.auto.blocks import Solo
from drbandit.offline.auto.local_ascent import Scale, new_ascent, value_learner

# G is unknown, and is taken as this share of the bend. An optimum halfway to a vertex gives that.
_GAIN_SHARE = 0.25


def inner_ascent(task: Task, rng: Generator, bend: Bend) -> Solo:
    """It starts from the even split of a monotone function's budget, and never hands over."""
    action_set = task.action_set.fresh()
    dim = action_set.affine_dim
    gain = _GAIN_SHARE * bend.gap
    curvature = 2 * bend.gap / bend.scatter
    break_even_rounds = bend.noise_variance * (dim / (2 * gain)) ** 2
    margin = max(1 - math.sqrt(break_even_rounds / task.horizon), 0)
    scale = Scale(
        region=action_set.region(),
        rng=rng,
        # Doubled, so that the ascent's longest stable step, 2 / curvature, is Newton's.
        curvature_sum=2 * curvature,
        curvature_weight=1.0,
        # The bend has measured all that the first midpoints would.
        midpoints=2 * dim,
        slope_sum=2 * gain * curvature * task.horizon,
        slope_weight=task.horizon,
        noise_variance=bend.noise_variance,
        prior_variance=2 * gain / (curvature * dim),
        spread=math.sqrt(min(2 * margin, 1)),
        horizon=task.horizon,
    )
    ascent = new_ascent(scale, even_split(action_set)[0] if task.monotone else action_set.center)
    return Solo(task, value_learner(ascent), functools.partial(action_set.project, ascent.peak))
