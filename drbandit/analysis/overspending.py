"""Whether an agent keeps a long-term budget. One that does not has a regret that means nothing."""

import math

from drbandit.analysis.intervals import is_clearly_positive
from drbandit.analysis.series import Series

# The published bounds on the violation go up to T^(3/4), and ignoring the prices gives T.
_LINEAR_SLOPE = 0.9
# An agent that overspends steadily runs up half of its violation in the second half of a run.
_STEADY_SHARE = 0.4
# What an action can gain by the tolerance of its set, as a share of the allowance.
_TOLERANCE = 1e-6


def overspends(series: Series, horizon: int) -> bool:
    """Whether its violation at this horizon is in proportion to T, as far as the study can tell.

    The slope from the horizon before decides. Failing that, it overspends if it does so steadily to the
    end of its runs, since one horizon cannot tell a margin that shrinks with T from one that
    does not.
    """
    violations = series.samples["violation"]
    allowance = series.problem.allowance if series.problem.allowance > 0 else 1.0
    if not series.is_priced or horizon not in violations or not is_clearly_positive(violations[horizon]):
        return False
    violation = violations[horizon].mean
    if violation <= _TOLERANCE * allowance * horizon:
        return False
    before = max((each for each in series.horizons if each < horizon), default=None)
    if before is not None and is_clearly_positive(violations[before]):
        return math.log(violation / violations[before].mean, horizon / before) > _LINEAR_SLOPE
    late = series.late_violations.get(horizon, violation / 2)
    return late > _STEADY_SHARE * violation
