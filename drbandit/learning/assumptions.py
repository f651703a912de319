"""What a theorem assumes: how a run can depart from the paper's game, and which guarantee then covers it.

A new assumption takes an entry in `DEPARTURES`, and a keyword of `Guarantee` if a proof can cover it.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, Self

from drbandit.learning.feedback import played_feedback
from drbandit.learning.task import SETS, Task

CHANGING = "changing"
WRAPPED = "wrapped"
OWN_STEP = "own_step"


class Departure(NamedTuple):
    # What the column `outside` says, when the agent's guarantee does not cover it.
    words: str
    # Whether a `Problem` departs so. By default it shows only in play.
    applies: Callable[[Any], bool] = lambda _: False
    # Whether the agent is told of it, so that `applies` can also be asked of a `Task`.
    is_told: bool = False
    # What `drbandit list` says of a guarantee that differs from most in covering it, or in not covering it.
    remark: str = ""


DEPARTURES = {
    CHANGING: Departure(
        "the function changes", lambda problem: problem.changing, remark="changing functions too"
    ),
    "delayed": Departure(
        "the feedback is delayed", lambda game: game.delay != 0, is_told=True, remark="late feedback too"
    ),
    "priced": Departure(
        "the actions are priced", lambda game: game.allowance is not None, is_told=True, remark="under prices"
    ),
    "rounded": Departure(
        "the actions are rounded to sets", lambda game: game.actions == SETS, is_told=True, remark="on sets"
    ),
    WRAPPED: Departure("a wrapper changes what the agent sees or plays"),
    OWN_STEP: Departure("the env overrides step"),
    "assumed_monotone": Departure(
        "the objective is only assumed monotone", lambda problem: problem.assume_monotone
    ),
    "negative": Departure("the objective can be negative", lambda problem: not problem.non_negative),
    # The paper allows these two, so a guarantee covers them unless it says otherwise.
    "noisy": Departure(
        "the rewards are noisy", lambda problem: problem.noise != 0, remark="exact values only"
    ),
    "offset": Departure("F(0) is above zero", lambda problem: problem._has_offset, remark="only if F(0) = 0"),
}


class _Bound(NamedTuple):
    feedback: str
    cases: str
    exponent: float
    alpha: float | None = None
    changing: bool = False


class Guarantee(_Bound):
    """A proven bound: alpha-regret grows at most as T^exponent. An agent lists its own in `guarantees`.

    It unpacks as its first five parameters.

    Parameters
    ----------
    feedback : {"bandit", "semi-bandit", "full"}
        The feedback that the proof is for. A semi-bandit guarantee also serves under full feedback.
    cases : str
        The cases that it covers, such as ``"AC"``.
    exponent : float
        The power of T.
    alpha : float, optional
        The share of the optimum that is promised. By default it is that of the task's case.
    changing : bool
        Whether the proof covers any sequence of functions that is fixed before play.
    delayed : bool
        Whether it covers late feedback. Only an agent with ``handles_delay = True`` need say so, because a
        pool of copies keeps the guarantees of its copies.
    priced : bool
        Whether it covers a long-term budget, with the comparator inside that budget.
    rounded : bool
        Whether it covers a problem with ``actions="sets"``.
    noisy : bool
        False if the proof needs exact feedback.
    offset : bool
        False if the proof needs F(0) = 0.

    Examples
    --------
    >>> Guarantee("semi-bandit", "AC", 1 / 2, alpha=1 / 2, delayed=True).covers("delayed")
    True
    """

    delayed: bool = False
    priced: bool = False
    rounded: bool = False
    noisy: bool = True
    offset: bool = True

    def __new__(
        cls,
        feedback: str,
        cases: str,
        exponent: float,
        alpha: float | None = None,
        changing: bool = False,
        *,
        delayed: bool = False,
        priced: bool = False,
        rounded: bool = False,
        noisy: bool = True,
        offset: bool = True,
    ) -> Self:
        guarantee = tuple.__new__(cls, (feedback, cases, exponent, alpha, changing))
        guarantee.delayed = delayed
        guarantee.priced = priced
        guarantee.rounded = rounded
        guarantee.noisy = noisy
        guarantee.offset = offset
        return guarantee

    def covers(self, departure: str) -> bool:
        """Whether the proof still holds in a run that departs so from the paper's game.

        Parameters
        ----------
        departure : str
            Such as "changing", "delayed", "priced" or "rounded".

        Returns
        -------
        bool
        """
        return departure in DEPARTURES and bool(getattr(self, departure, False))

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override, misc]
        return type(self)(**(self._asdict() | vars(self) | changes))

    def __repr__(self) -> str:
        unusual = {name: value for name, value in vars(self).items() if value != getattr(Guarantee, name)}
        keywords = "".join(f", {name}={value}" for name, value in unusual.items())
        return f"{super().__repr__().removesuffix(')')}{keywords})"


class Claim(NamedTuple):
    """The guarantee that covers a run, with its alpha filled in, or else why the agent's own do not."""

    guarantee: Guarantee | None
    outside: str = ""


def remarks_on(guarantee: Guarantee) -> list[str]:
    """In words, how what it covers differs from what the paper's theorems do."""
    usual = Guarantee(guarantee.feedback, guarantee.cases, guarantee.exponent)
    return [each.remark for name, each in DEPARTURES.items() if guarantee.covers(name) != usual.covers(name)]


def departures_of(problem: Any) -> list[str]:
    return [name for name, each in DEPARTURES.items() if each.applies(problem)]


def claim_for(agent: Any, task: Task, departures: Collection[str] = ()) -> Claim:
    """What the agent's `guarantees` say of a run with the task's own departures and these."""
    told = [name for name, each in DEPARTURES.items() if each.is_told and each.applies(task)]
    present = [name for name in DEPARTURES if name in departures or name in told]
    gaps = []
    for guarantee in _guarantees_for(agent, task):
        uncovered = [name for name in present if not guarantee.covers(name)]
        if not uncovered:
            return Claim(guarantee._replace(alpha=task.alpha) if guarantee.alpha is None else guarantee)
        gaps.append(uncovered)
    fewest = min(gaps, key=len) if gaps else []
    return Claim(None, " and ".join(DEPARTURES[name].words for name in fewest))


def guarantee_for(agent: Any, task: Task, changing: bool = False) -> Guarantee | None:
    """The first of the agent's `guarantees` that covers the task, with its alpha filled in."""
    return claim_for(agent, task, [CHANGING] if changing else []).guarantee


def _guarantees_for(agent: Any, task: Task) -> Iterator[Guarantee]:
    """Those for the task's case and feedback. Under full feedback the semi-bandit ones follow."""
    for feedback in dict.fromkeys([task.feedback, played_feedback(task.feedback)]):
        for guarantee in getattr(agent, "guarantees", ()):
            if guarantee.feedback == feedback and task.case in guarantee.cases:
                yield guarantee
