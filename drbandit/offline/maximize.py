"""Offline maximization against a user's own oracle."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import NO_VECTOR, Vector
from drbandit.labels import aligned
from drbandit.learning.protocol import BANDIT, SEMI_BANDIT, Task, Unsupported
from drbandit.limits import MAX_HORIZON, as_point, flag, refuse_masked, whole_number
from drbandit.offline.black_box_greedy import BlackBoxGreedy
from drbandit.offline.double_greedy import DoubleGreedy
from drbandit.offline.explorers import EXPLORERS, build_explorer, error_exponent, find_explorer, learner_of
from drbandit.offline.varying_steps import Du, Durr, TwoPhase
from drbandit.options import unknown
from drbandit.sets import ConvexSet, Cube

# These need an exact oracle or query outside the set, so `etc` cannot explore with them.
OFFLINE_ONLY: dict[str, Any] = {
    "durr": Durr,
    "du": Du,
    "two-phase": TwoPhase,
    "double-greedy": DoubleGreedy,
    "black-box-greedy": BlackBoxGreedy,
}
# An exact answer that is negative by less than this share of the largest one may be rounding.
_ROUNDING = 1e-6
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
    queries_outside: bool = False,
    **options: Any,
) -> Result:
    """Maximize a DR-submodular function through an oracle for its values or its gradients.

    Parameters
    ----------
    action_set : ConvexSet
        Where the answer and, by default, every query must lie.
    value : callable, optional
        ``value(x)`` gives F(x), with or without noise.
    gradient : callable, optional
        ``gradient(x)`` gives its gradient. Give either this or `value`.
    monotone : bool
        Whether F is monotone.
    stochastic : bool
        Say False if the oracle is exact.
    budget : int
        The most calls of the oracle.
    seed : int or numpy.random.Generator, optional
        The method's randomness.
    case : {"A", "B", "C", "D"}, optional
        Forces another valid case.
    method : str or class
        "frank-wolfe" (the paper's Algorithm 2), "boosted", "gradient-ascent", "auto", "durr", "du",
        "two-phase", "double-greedy", "black-box-greedy", or an explorer class.
    queries_outside : bool
        Allows a method that must call the oracle elsewhere in the cube.
    **options
        The method's own.

    Returns
    -------
    x : ndarray
        The point found. The result is a named tuple of these four fields.
    queries : int
        The calls that were made.
    case : str
        The case that the method played.
    alpha : float
        The share of the optimum that the method guarantees as the budget grows, or 0 if it guarantees none.

    Examples
    --------
    >>> from drbandit.sets import Budget
    >>> slope = lambda x: np.array([2.0, 1.0]) - x
    >>> maximize(Budget(2, upper=1), gradient=slope, monotone=True, stochastic=False).x.round(2)
    array([1., 0.])
    """
    if not isinstance(action_set, ConvexSet):
        raise ValueError(f"action_set must be a ConvexSet, got {action_set!r}")
    if (value is None) == (gradient is None) or not (callable(value) or callable(gradient)):
        raise ValueError("give one function, either as value or as gradient")
    monotone = flag("monotone", monotone)
    stochastic = flag("stochastic", stochastic)
    budget = whole_number("budget", budget, high=MAX_HORIZON)
    feedback = BANDIT if gradient is None else SEMI_BANDIT
    task = Task(action_set.fresh(), budget, feedback, monotone, case or "", stochastic)
    kind = _find_method(method, feedback)
    outside = bool(getattr(kind, "queries_outside", False))
    if not flag("queries_outside", queries_outside) and outside:
        raise Unsupported(
            f"the method {method!r} calls the oracle outside the set; "
            "pass queries_outside=True if yours answers anywhere in [0,1]^d"
        )
    explorer = build_explorer(kind, task, _generator(seed), options)
    domain = Cube(action_set.dim) if outside else task.action_set
    learner = learner_of(explorer, task)
    queries = 0
    least = largest = 0.0
    while queries < budget:
        x = np.empty(action_set.dim)
        if learner.propose(x):
            break
        queries += 1
        x = _feasible(domain, x, f"query {queries}")
        if value is not None:
            said: Any = _one_number(value(x), f"the value of query {queries}")
            learner.learn(said, NO_VECTOR)
        elif gradient is not None:
            said = _vector(gradient(x), f"the gradient of query {queries}", action_set)
            learner.learn(math.nan, said)
        if not stochastic and (value is not None or monotone):
            least = min(least, np.min(said))
            largest = max(largest, np.max(said))
    answer = _feasible(
        task.action_set, as_point("the result", explorer.result(), action_set.dim), "the result"
    )
    alpha = getattr(explorer, "alpha", None) or 0.0
    if least < -_ROUNDING * largest:
        flaw = "a gradient entry of a monotone function" if value is None else "a value"
        warnings.warn(f"no guarantee applies: {flaw} must not be negative, but was {least:g}", stacklevel=2)
        alpha = 0.0
    return Result(answer, queries, task.case, alpha)


def _find_method(method: str | type, feedback: str) -> type:
    if isinstance(method, str) and method not in EXPLORERS:
        if method not in OFFLINE_ONLY:
            raise unknown("method", method, [*EXPLORERS, *OFFLINE_ONLY])
        if feedback not in OFFLINE_ONLY[method].feedbacks:
            raise Unsupported(f"the method {method!r} needs {'gradient' if feedback == BANDIT else 'value'}=")
        return OFFLINE_ONLY[method]
    kind = find_explorer(method)
    error_exponent(kind, feedback)
    return kind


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


def _real_numbers(answer: Any, what: str) -> np.ndarray | None:
    """An oracle's answer as an array, unless converting it would read text or drop an imaginary part."""
    refuse_masked(what, answer)
    try:
        array = np.asarray(answer)
        return array.astype(float) if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError, OverflowError):
        return None


def _one_number(answer: Any, what: str) -> float:
    number = answer if isinstance(answer, float) else _real_numbers(answer, what)
    if number is None or np.ndim(number) or not math.isfinite(number):
        raise ValueError(f"{what} must be one finite number, got {answer!r}")
    return float(number)


def _vector(answer: Any, what: str, action_set: ConvexSet) -> Vector:
    if (numbers := _real_numbers(aligned(what, answer, action_set.labels), what)) is None:
        raise ValueError(f"{what} must be a vector of real numbers, got {answer!r}")
    return as_point(what, numbers, action_set.dim)
