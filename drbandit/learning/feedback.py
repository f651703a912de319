"""What a learner is told after a round."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, Self

from numpy.typing import ArrayLike

from drbandit.compiled import Vector

# What `--feedback both` means.
BANDIT, SEMI_BANDIT = FEEDBACKS = ("bandit", "semi-bandit")
FULL = "full"
# A run's random streams depend on the place of its feedback here.
ALL_FEEDBACKS = (*FEEDBACKS, FULL)


def checked_feedback(feedback: str) -> str:
    if feedback not in ALL_FEEDBACKS:
        raise ValueError(f"feedback must be 'full', 'bandit' or 'semi-bandit', got {feedback!r}")
    return feedback


def played_feedback(feedback: str) -> str:
    """The feedback of an agent that makes no query: full feedback then gives what semi-bandit does."""
    return SEMI_BANDIT if feedback == FULL else feedback


def query_needs_full_feedback() -> ValueError:
    return ValueError("gradient_at and value_at need feedback='full', and a single round, not a batch")


class _Pair(NamedTuple):
    reward: Any
    gradient: Any = None


class Feedback(_Pair):
    """What an agent's `observe` is given. It unpacks as ``reward, gradient``.

    For `observe_batch`, each field has an entry or a row for each round of the batch.

    Parameters
    ----------
    reward : float
        The noisy value of the action.
    gradient : ndarray, optional
        The noisy gradient at the action. It is None under bandit feedback.
    round : int, optional
        The round that this feedback is about, counted from 1.
    prices : ndarray, optional
        That round's draw of the prices. It is None on a problem without prices.

    Examples
    --------
    >>> reward, gradient = feedback = Feedback(0.5, round=3)
    >>> reward, gradient, feedback.round
    (0.5, None, 3)
    """

    round: Any = None
    prices: Any = None

    def __new__(cls, reward: Any, gradient: Any = None, *, round: Any = None, prices: Any = None) -> Self:
        feedback = tuple.__new__(cls, (reward, gradient))
        feedback.round = round
        if prices is not None:
            feedback.prices = prices
        return feedback

    @property
    def arrivals(self) -> Sequence["Feedback"]:
        """One `Feedback` for each round that this one tells of, in order of round.

        Under a delay, what `BanditEnv.feedback_from` returns may tell of no round or of several. Any other
        feedback has one arrival, which is itself.
        """
        return (self,)

    def gradient_at(self, x: ArrayLike) -> Vector:
        """Under full feedback, query the gradient of this round's function.

        Parameters
        ----------
        x : array_like
            A point of the action set, or of the cube if the agent says ``queries_outside = True``.

        Returns
        -------
        ndarray
            The gradient at `x`, with fresh noise.
        """
        raise query_needs_full_feedback()

    def value_at(self, x: ArrayLike) -> float:
        """Under full feedback, query the value of this round's function.

        Parameters
        ----------
        x : array_like
            A point of the action set, or of the cube if the agent says ``queries_outside = True``.

        Returns
        -------
        float
            The value at `x`, with fresh noise.
        """
        raise query_needs_full_feedback()

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override, misc]
        kept = {name: changes.pop(name) for name in ("round", "prices") if name in changes}
        changed = super()._replace(**changes)
        vars(changed).update(vars(self) | kept)
        return changed


class QuerySource(Protocol):
    def gradient_at(self, x: ArrayLike) -> Vector: ...
    def value_at(self, x: ArrayLike) -> float: ...


class FullFeedback(Feedback):
    """A `Feedback` that answers queries, for a loop or an oracle of your own.

    Parameters
    ----------
    reward, gradient
        As for `Feedback`.
    source : object
        Anything with the methods ``gradient_at(x)`` and ``value_at(x)``.
    round, prices
        As for `Feedback`.
    """

    source: QuerySource

    def __new__(
        cls, reward: float, gradient: Vector, source: QuerySource, *, round: Any = None, prices: Any = None
    ) -> Self:
        feedback = Feedback.__new__(cls, reward, gradient, round=round, prices=prices)
        feedback.source = source
        return feedback

    def gradient_at(self, x: ArrayLike) -> Vector:
        return self.source.gradient_at(x)

    def value_at(self, x: ArrayLike) -> float:
        return self.source.value_at(x)

    def __reduce__(self) -> tuple[Any, ...]:
        # An agent that keeps its feedback must not take the env along when it is copied.
        return Feedback, tuple(self), {"round": self.round, "prices": self.prices}


class LateFeedback(Feedback):
    """What one step of a delayed env tells: the sums over its `arrivals`, which are zero if there is none."""

    _arrivals: Sequence[Feedback]

    def __new__(cls, reward: float, gradient: Vector | None, arrivals: Sequence[Feedback] = ()) -> Self:
        feedback = tuple.__new__(cls, (reward, gradient))
        feedback._arrivals = arrivals
        return feedback

    @property
    def arrivals(self) -> Sequence[Feedback]:
        return self._arrivals

    @property
    def round(self) -> int:  # type: ignore[override]
        return self._only().round

    @property
    def prices(self) -> Any:  # type: ignore[override]
        return self._only().prices

    def gradient_at(self, x: ArrayLike) -> Vector:
        return self._only().gradient_at(x)

    def value_at(self, x: ArrayLike) -> float:
        return self._only().value_at(x)

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override, misc]
        """Agents read the arrivals, so the change must reach them."""
        arrivals = [self._only()._replace(**changes)] if self._arrivals else []
        return type(self)(
            changes.get("reward", self.reward), changes.get("gradient", self.gradient), arrivals
        )

    def _only(self) -> Feedback:
        if len(self._arrivals) != 1:
            raise ValueError(
                f"the feedback of {len(self._arrivals)} rounds arrived in this step; "
                "call observe once for each of feedback.arrivals"
            )
        return self._arrivals[0]
