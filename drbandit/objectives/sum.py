"""A sum of objectives of any families."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from drbandit.compiled import Struct, Vector, bind, kernel
from drbandit.compiled.vectors import combine, fill
from drbandit.limits import as_point
from drbandit.objectives.base import Evaluate, Lift, NoNaturalNoise, Objective, Sample
from drbandit.objectives.changing import matched_by_label
from drbandit.objectives.function import FunctionObjective
from drbandit.objectives.least_value import proves_non_negative
from drbandit.objectives.weighted_sum import weighted_sum

_ROUNDING = 1e-12


class _Exact(Struct):
    evaluate: Evaluate


class _Term(Struct):
    sample: Sample
    weight: float


class _Terms(Struct):
    terms: list[_Term]
    slopes: Vector


@kernel
def _sample_exactly(s: _Exact, rng: Generator, x: Vector, gradient: Vector) -> float:
    return s.evaluate(x, gradient)


@kernel
def _sample(s: _Terms, rng: Generator, x: Vector, gradient: Vector) -> float:
    fill(gradient, 0.0)
    total = 0.0
    slopes = s.slopes[: gradient.size]
    for k in range(len(s.terms)):
        term = s.terms[k]
        total += term.weight * term.sample(rng, x, slopes)
        combine(gradient, 1.0, gradient, term.weight, slopes)
    return total


class Sum(Objective):
    """F(x) = sum_j weights_j F_j(x).

    A term may fall or be negative, as a cost does. The sum works out whether it is itself monotone and
    non-negative, and warns if it cannot show the latter. Natural noise draws each term independently, and
    takes a term that has no natural noise at its exact value.

    Parameters
    ----------
    functions : list of Objective
        The terms, which have one dimension. Those with labels are matched by label.
    weights : list of float, optional
        One for each term, and none negative. The default is 1.

    Examples
    --------
    >>> from drbandit import FacilityLocation, Saturation
    >>> F = Sum([FacilityLocation([[5, 3]]), Saturation([[1, 0]])], weights=[1, 4])
    >>> F.value([1, 0])
    7.0
    """

    def __init__(self, functions: Iterable[Objective], weights: ArrayLike | None = None) -> None:
        self.functions, self.labels = matched_by_label(
            functions, "sum each round's terms, and put those sums in one Changing"
        )
        self.weights = _checked_weights(weights, len(self.functions))
        self._terms = [(f, weight) for f, weight in zip(self.functions, self.weights, strict=True) if weight]
        self._total = weighted_sum(self.functions, self.weights, self.labels)
        self._take_traits([self._total])
        self.work = self._total.work
        if not self.monotone and self.has_gradient:
            self.monotone = self._rises_at_the_top()
        # A user's function is only taken to be non-negative, and as a term it may well be a cost.
        has_own_term = self.has_gradient and any(isinstance(f, FunctionObjective) for f, _ in self._terms)
        if has_own_term or not self.non_negative:
            with _tolerating_no_value():
                self.non_negative = proves_non_negative(self)
        if not self.non_negative:
            warnings.warn(
                "the sum may be negative on the cube, so no guarantee applies; "
                "give a quadratic term a larger constant",
                stacklevel=2,
            )

    @property
    def peaks_at_vertex(self) -> bool:
        return self._total.peaks_at_vertex

    def simplified(self) -> Objective:
        return self._total.simplified()

    def vertex_work(self, ones: int) -> float:
        return self._total.vertex_work(ones)

    def evaluator(self) -> Evaluate:
        return self._total.evaluator()

    def sampler(self) -> Sample:
        samplers = [_natural_sampler(function) for function, _ in self._terms]
        if not any(samplers):
            raise NoNaturalNoise("no term of the Sum has natural noise; give noise as a standard deviation")
        terms = [
            _Term(sample=sampler or bind(_sample_exactly, _Exact(evaluate=f.evaluator())), weight=weight)
            for sampler, (f, weight) in zip(samplers, self._terms, strict=True)
        ]
        return bind(_sample, _Terms(terms=terms, slopes=np.zeros(self.dim)))

    def slope_bound(self, sampled: bool) -> float:
        return float(sum(weight * function.slope_bound(sampled) for function, weight in self._terms))

    def concave_majorant(self) -> Objective | None:
        return self._total.concave_majorant()

    def lift(self) -> Lift | None:
        return self._total.lift()

    def _rises_at_the_top(self) -> bool:
        """Every slope of a DR-submodular function is least at (1, ..., 1)."""
        with _tolerating_no_value():
            slopes = self.gradient(np.ones(self.dim))
            return bool(slopes.min() >= -_ROUNDING * np.abs(slopes).max())
        return False


@contextlib.contextmanager
def _tolerating_no_value() -> Iterator[None]:
    """A user's function, such as an entropy, may have no finite value or slope at a vertex."""
    with contextlib.suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):
        yield


def _checked_weights(weights: ArrayLike | None, count: int) -> Vector:
    checked = np.ones(count) if weights is None else as_point("weights", weights, count)
    if checked.min() < 0:
        raise ValueError(f"weights has the negative entry {checked.min():g}, which breaks DR-submodularity")
    if not checked.any():
        raise ValueError("every entry of weights is 0")
    return checked


def _natural_sampler(function: Objective) -> Sample | None:
    try:
        return function.sampler()
    except NoNaturalNoise:
        return None
