"""Offline maximization against a user's own oracle."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import NO_VECTOR, Vector
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, Task
from drbandit.limits import MAX_HORIZON, as_point, flag, is_one_finite_number, whole_number
from drbandit.offline.explorers import build_explorer, error_exponent, find_explorer, learner_of
from drbandit.sets import ConvexSet

# Keeps the explorer's stream apart from an oracle's that was seeded with the same number.
_EXPLORER_STREAM = (0xE8B,)


class Result(NamedTuple):
    x: Vector
    queries: int
    case: str
    # The share of the optimum that the method guarantees as the budget grows; 0 if it guarantees none.
    alpha: float


def maximize(
    action_set: ConvexSet,
    value: Callable[[Vector], float] | None = None,
    gradient: Callable[[Vector], ArrayLike] | None = None,
    *,
    monotone: bool,
    stochastic: bool = True,
    budget: int = 10_000,
    seed: int | np.random.Generator | None = None,
    case: str | None = None,
    method: str | type = "frank-wolfe",
    **options: Any,
) -> Result:
    """Maximize a DR-submodular function by at most `budget` calls of `value` or `gradient`, all in the set.

    Say `stochastic=False` if the oracle is exact. `case` forces another valid case. `method` is "frank-wolfe"
    (the paper's Algorithm 2), "boosted", "gradient-ascent", "auto" or an explorer class; `options` go to it.

    >>> from drbandit.sets import Budget
    >>> slope = lambda x: np.array([2.0, 1.0]) - x
    >>> maximize(Budget(2, upper=1), gradient=slope, monotone=True, stochastic=False).x.round(2)
    array([1., 0.])
    """
    if not isinstance(action_set, ConvexSet):
        raise ValueError(f"action_set must be a ConvexSet, got {action_set!r}")
    if (value is None) == (gradient is None) or not (callable(value) or callable(gradient)):
        raise ValueError("give one function, either as value or as gradient")
    monotone, stochastic = flag("monotone", monotone), flag("stochastic", stochastic)
    budget = whole_number("budget", budget, high=MAX_HORIZON)
    feedback = BANDIT if gradient is None else SEMI_BANDIT
    task = Task(action_set.fresh(), budget, feedback, monotone, case or "", stochastic)
    kind = find_explorer(method)
    error_exponent(kind, feedback)
    explorer = build_explorer(kind, task, _generator(seed), options)
    learner, queries = learner_of(explorer, task), 0
    while queries < budget:
        x = np.empty(action_set.dim)
        if learner.propose(x):
            break
        queries += 1
        x = _feasible(task.action_set, x, f"query {queries}")
        if value is not None:
            learner.learn(_one_number(value(x), queries), NO_VECTOR)
        elif gradient is not None:
            learner.learn(math.nan, as_point(f"the gradient of query {queries}", gradient(x), x.size))
    answer = _feasible(
        task.action_set, as_point("the result", explorer.result(), action_set.dim), "the result"
    )
    return Result(answer, queries, task.case, getattr(explorer, "alpha", None) or 0.0)


def _generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    entropy = None if seed is None else whole_number("seed", seed, low=0)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=_EXPLORER_STREAM))


def _feasible(action_set: ConvexSet, x: Vector, what: str) -> Vector:
    if not action_set.contains(x):
        raise ValueError(f"{what} lies outside {action_set!r}: {x}")
    # Rounding must not hand sqrt or log a point just outside the cube.
    return x.clip(0.0, 1.0)


def _one_number(answer: Any, query: int) -> float:
    if not is_one_finite_number(answer):
        raise ValueError(f"the value of query {query} must be one finite number, got {answer!r}")
    return float(answer)
