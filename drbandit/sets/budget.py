"""The cube, a budget and per-group budgets: sets whose geometry has a closed form."""

import math
from collections.abc import Hashable, Mapping, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drbandit.compiled import Indices, Struct, Vector, bind
from drbandit.labels import aligned, is_pandas, labels_of
from drbandit.limits import MAX_DIM, as_point, check_dense, real_number, refuse_masked, whole_number
from drbandit.sets import knapsack, partition
from drbandit.sets.compiled_set import CompiledSet
from drbandit.sets.region import Oracles
from drbandit.sets.units import ADVICE, warn_of_other_units


class _Group(NamedTuple):
    members: Indices
    lower: float
    upper: float


def _group(members: Indices, costs: Vector, lower: float, upper: float, where: str = "") -> _Group:
    """The constraint with its limits brought within what can be spent."""
    total = float(costs[members].sum())
    lower = real_number(f"lower{where}", lower)
    unlimited = isinstance(upper, float) and upper == math.inf
    upper = max(total, lower) if unlimited else real_number(f"upper{where}", upper)
    if lower > upper or upper < 0 or lower > total * (1 + 1e-12):
        raise ValueError(
            f"the action set is empty: the spend{where} is between 0 and {total:g}, "
            f"but must be at least lower={lower:g} and at most upper={upper:g}"
            + (f". {ADVICE}" if total < lower <= upper else "")
        )
    lower, upper = (total if limit > total * (1 - 1e-12) else max(limit, 0.0) for limit in (lower, upper))
    return _Group(members, lower, upper)


def _inscribed_ball(costs: Vector, lower: float, upper: float) -> tuple[Vector, float]:
    """The Chebyshev ball of one group that is more than a point."""
    total = costs.sum()
    length = np.linalg.norm(costs)
    if lower < upper:
        radius = min(0.5, min(upper, total - lower) / (total + length), (upper - lower) / (2 * length))
        low = (lower + radius * length) / total
        high = (upper - radius * length) / total
        return np.full(costs.size, min(max(0.5, low), high)), radius
    # Within the slice, a ball of radius r reaches r * reach[i] along coordinate i.
    reach = np.sqrt(np.maximum(1 - (costs / length) ** 2, 0))
    radius = min(min(upper, total - upper) / (costs @ reach), 0.5 / reach.max())
    spare = 1 - 2 * radius * reach
    share = (upper - radius * costs @ reach) / (costs @ spare) if costs @ spare > 1e-12 * total else 0.0
    return radius * reach + share * spare, radius


def _bound(kernels: ModuleType, state: Struct) -> Oracles:
    names = ("maximize_linear", "project", "contains", "wander")
    return Oracles(**{name: bind(getattr(kernels, name), state) for name in names})


class Budgets(CompiledSet):
    """Limits on the spend within groups that share no coordinate."""

    def __init__(self, costs: Vector, groups: list[_Group]) -> None:
        self._costs = costs
        self._groups = [group for group in groups if group.members.size]
        center = np.full(costs.size, 0.5)
        radius = 0.5
        equalities = []
        for members, lower, upper in self._groups:
            total = costs[members].sum()
            if lower == upper and (upper in (0, total) or members.size == 1):
                center[members] = upper / total
                equalities += list(members[:, None])
                continue
            center[members], reach = _inscribed_ball(costs[members], lower, upper)
            radius = min(radius, reach)
            if lower == upper:
                equalities.append(members)
        if len(equalities) == costs.size:
            radius = 0.0
            equalities = []
        check_dense("the affine hull", len(equalities), costs.size)
        normals = np.zeros((len(equalities), costs.size))
        for row, members in zip(normals, equalities, strict=True):
            row[members] = costs[members]
        is_down_closed = all(group.lower == 0 for group in self._groups)
        super().__init__(center, radius, is_down_closed=is_down_closed, normals=normals)

    def constraints(self) -> tuple[Any, Vector, Vector, Vector, Vector]:
        """List the set's linear constraints.

        Returns
        -------
        A : scipy.sparse.csr_array
            The costs, with a row for each limited group.
        row_lower, row_upper : numpy.ndarray
            The limits of A x.
        column_lower, column_upper : numpy.ndarray
            The limits of x.
        """
        from scipy import sparse

        columns = np.concatenate([np.zeros(0, int), *(group.members for group in self._groups)])
        starts = np.cumsum([0] + [group.members.size for group in self._groups])
        matrix = sparse.csr_array((self._costs[columns], columns, starts), (len(self._groups), self.dim))
        lower, upper = np.array([group[1:] for group in self._groups]).reshape(-1, 2).T
        return matrix, lower, upper, np.zeros(self.dim), np.ones(self.dim)

    def _oracles(self) -> Oracles:
        return _bound(knapsack, self._knapsack())

    def _knapsack(self) -> knapsack.Knapsack:
        _, lower, upper = self._groups[0] if self._groups else (None, 0.0, 0.0)
        return knapsack.Knapsack(
            costs=self._costs,
            lower=lower,
            upper=upper,
            length=np.linalg.norm(self._costs),
            ratios=np.zeros(self.dim),
            heap=np.zeros(self.dim, np.int64),
        )

    def _find_lowest(self) -> Vector:
        point = np.zeros(self.dim)
        for members, lower, _ in self._groups:
            point[members] = lower / self._costs[members].sum()
        return point

    def _definition(self) -> tuple[Any, ...]:
        return self._costs, len(self._groups), *(part for group in self._groups for part in group)


class Cube(Budgets):
    """All of [0,1]^dim. With ``actions="sets"``, every set of the items.

    Parameters
    ----------
    dim : int
        The number of coordinates.

    Examples
    --------
    >>> Cube(2).project([1.5, 0.25])
    array([1.  , 0.25])
    """

    _mixing_moves = 1

    def __init__(self, dim: int) -> None:
        super().__init__(np.zeros(whole_number("dim", dim, high=MAX_DIM)), [])

    def __repr__(self) -> str:
        return f"Cube({self.dim})"


class Budget(Budgets):
    """The points of [0,1]^dim with lower <= costs.x <= upper.

    Parameters
    ----------
    dim : int
        The number of coordinates.
    upper : float
        The most that may be spent. With ``actions="sets"`` and no costs, it is the number of items.
    lower : float
        The least that must be spent. If it equals `upper`, the set is a slice of the cube.
    costs : array_like, optional
        What each whole coordinate costs, 1 by default and never negative. A Series or a dict names them.

    Examples
    --------
    >>> Budget(3, upper=1.5).maximize_linear([3, 1, 2])
    array([1. , 0. , 0.5])
    """

    def __init__(self, dim: int, upper: float = 3, lower: float = 0, costs: ArrayLike | None = None) -> None:
        dim = whole_number("dim", dim, high=MAX_DIM)
        self.labels = labels_of(costs)
        prices = (
            np.ones(dim) if costs is None else as_point("costs", aligned("costs", costs, self.labels), dim)
        )
        if prices.min() < 0:
            raise ValueError(f"costs must not be negative, got {prices.min():g}; Polytope allows that")
        super().__init__(prices, [_group(np.flatnonzero(prices), prices, lower, upper)])
        self._limits = float(lower), float(upper)
        warn_of_other_units("upper", self.upper, prices.sum(), stacklevel=2)

    @property
    def lower(self) -> float:
        """The least that must be spent."""
        return self._limits[0]

    @property
    def upper(self) -> float:
        """The most that may be spent."""
        return self._limits[1]

    @property
    def costs(self) -> Vector:
        """A copy of what each whole coordinate costs."""
        return self._costs.copy()

    def _reordered(self, order: list[int]) -> "Budget":
        return Budget(self.dim, self.upper, self.lower, self._costs[order])

    def __repr__(self) -> str:
        lower = f", lower={self.lower:g}" if self.lower else ""
        costs = "" if (self.costs == 1).all() else f", costs={np.array2string(self.costs, threshold=10)}"
        return f"Budget({self.dim}, upper={self.upper:g}{lower}{costs})"


Limits = float | Sequence[float] | Mapping[Any, float]


class GroupBudget(Budgets):
    """A limit on the sum within each group: the polytope of a partition matroid.

    Parameters
    ----------
    groups : sequence
        Each coordinate's group. A Series or a dict also names the coordinates.
    upper : float, mapping or sequence
        The largest sum: one for all groups, one by group, or a list in the order of the sorted groups.
    lower : float, mapping or sequence
        The least sum, given in the same way.

    Examples
    --------
    >>> GroupBudget(["tv", "tv", "web", "web"], upper={"tv": 1, "web": 0.5}).maximize_linear([1, 2, 4, 3])
    array([0. , 1. , 0.5, 0. ])
    """

    def __init__(self, groups: Sequence[Hashable], upper: Limits = 1, lower: Limits = 0) -> None:
        self.labels = labels_of(groups)
        groups = aligned("groups", groups, self.labels)
        refuse_masked("groups", groups)
        given = np.asarray(groups, dtype=object)
        if given.ndim != 1 or any(map(np.ndim, given)):
            raise ValueError(f"groups must hold one label for each coordinate, got {groups!r}")
        costs = np.ones(whole_number("the length of groups", len(groups), high=MAX_DIM))
        distinct, index = np.unique(np.asarray(groups), return_inverse=True)
        labels = distinct.tolist()
        members = np.split(np.argsort(index, kind="stable"), np.cumsum(np.bincount(index))[:-1])
        uppers = _per_group("upper", upper, labels)
        limits = zip(_per_group("lower", lower, labels), uppers, strict=True)
        super().__init__(
            costs,
            [
                _group(group, costs, low, high, f" of group {label!r}")
                for label, group, (low, high) in zip(labels, members, limits, strict=True)
            ],
        )
        warn_of_other_units("upper", np.array(uppers, dtype=float), np.bincount(index), stacklevel=2)

    def _oracles(self) -> Oracles:
        members, lower, upper = zip(*self._groups, strict=True)
        given, cap, answer = np.zeros((3, self.dim))
        state = partition.Partition(
            members=np.concatenate(members),
            starts=np.cumsum([0, *map(len, members)]),
            lower=lower,
            upper=upper,
            knapsack=self._knapsack(),
            given=given,
            cap=cap,
            answer=answer,
        )
        return _bound(partition, state)

    def _reordered(self, order: list[int]) -> "GroupBudget":
        members, lower, upper = zip(*self._groups, strict=True)
        groups = np.empty(self.dim, int)
        groups[np.concatenate(members)] = np.repeat(np.arange(len(members)), list(map(len, members)))
        return GroupBudget(groups[order].tolist(), upper, lower)

    def __repr__(self) -> str:
        return f"GroupBudget({self.dim} coordinates in {len(self._groups)} groups)"


def _per_group(name: str, limits: Any, labels: list[Any]) -> list[Any]:
    if isinstance(limits, Mapping):
        # A TOML table's keys are text even where the labels are numbers.
        by_text = {str(label): limit for label, limit in limits.items()}
        if by_text.keys() != set(map(str, labels)):
            raise ValueError(f"{name} names the groups {list(limits)}, but the groups are {labels}")
        return [by_text[str(label)] for label in labels]
    if is_pandas(limits):
        return list(aligned(name, limits, labels))
    if np.ndim(limits) == 0:
        return [limits] * len(labels)
    if len(limits) != len(labels):
        raise ValueError(f"{name} has {len(limits)} entries for {len(labels)} groups")
    return list(limits)
