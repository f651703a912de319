import copy
import pickle
from collections.abc import Callable

import numpy as np
import pytest

from drbandit.compiled import Indices, Matrix, PythonCall, Struct, Vector, bind, kernel


class Inner(Struct):
    factor: float = 2.0


class Outer(Struct):
    inner: Inner
    scaled: Callable[[float], float]
    table: Matrix
    picks: Indices
    draws: Vector
    rng: np.random.Generator
    calls: int
    done: bool
    hook: PythonCall


@kernel
def scaled(inner, x):
    if x < 0:
        raise ValueError("negative")
    return inner.factor * x


@kernel
def work(s):
    s.hook()
    s.calls += 1
    s.done = True
    for i in range(s.draws.size):
        s.draws[i] = s.rng.standard_normal()
    return s.scaled(s.table[s.picks[0], s.picks[1]]) + s.inner.factor


def outer(**changes):
    inner = Inner()
    fields = {
        "inner": inner,
        "scaled": bind(scaled, inner),
        "table": np.arange(6).reshape(2, 3),
        "picks": [1, 2],
        "draws": np.zeros(4),
        "rng": np.random.default_rng(7),
        "hook": lambda: None,
    }
    return Outer(**fields | changes)


def test_kernels_and_python_share_every_kind_of_field():
    state = outer()
    assert work(state) == 2 * 5 + 2
    assert (state.calls, state.done) == (1, True)
    np.testing.assert_array_equal(state.draws, np.random.default_rng(7).standard_normal(4))
    state.inner.factor, state.table = 3, np.ones((4, 4))
    assert work(state) == 3 * 1 + 3


def test_a_copy_has_state_of_its_own():
    state = outer()
    twin = copy.deepcopy(state)
    twin.inner.factor = 10
    assert (work(twin), state.calls, work(state)) == (60, 0, 12)
    np.testing.assert_array_equal(twin.draws, state.draws)


def test_errors_cross_closures_and_callbacks():
    with pytest.raises(ValueError, match="negative"):
        work(outer(table=-np.ones((2, 3))))
    with pytest.raises(ZeroDivisionError):
        work(outer(hook=lambda: 1 / 0))


def test_mistakes_are_refused_before_memory_is_touched():
    with pytest.raises(TypeError, match="missing fields.*table"):
        Outer(inner=Inner())
    with pytest.raises(TypeError, match="2 axes"):
        outer(table=[1.0])
    with pytest.raises(TypeError, match="must be a .*Inner"):
        outer(inner=3)
    with pytest.raises(TypeError, match="must return float64"):
        outer(scaled=bind(kernel(lambda inner, x: True), Inner()))


class Counter:
    """Owns a struct that calls back into it: a cycle."""

    def __init__(self):
        self.state = outer(hook=self.count)
        self.run = bind(work, self.state)

    def count(self):
        self.state.inner.factor += 1


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_cycle_is_copied_whole_from_wherever_it_is_entered(duplicate):
    original = Counter()
    runs = duplicate(original).run, duplicate(original.run), bind(work, duplicate(original.state))
    assert [(run(), run()) for run in runs] == [(18, 24)] * 3
    assert original.run() == 18


def test_an_array_stays_shared_through_copies_of_copies():
    first = outer(hook=int)
    pair = first, outer(hook=int, draws=first.draws)
    first, second = copy.deepcopy(pickle.loads(pickle.dumps(pair)))
    work(first)
    assert second.draws.all()


class Shelf(Struct):
    items: list[Inner]


@kernel
def double_all(shelf):
    total = 0.0
    for i in range(len(shelf.items)):
        shelf.items[i].factor *= 2
        total += (i + 1) * shelf.items[i].factor
    return total


def test_a_kernel_indexes_a_list_of_structs_and_a_copy_has_its_own():
    shelf = Shelf(items=[Inner(factor=1), Inner(factor=10)])
    twin = pickle.loads(pickle.dumps(shelf))
    assert [double_all(shelf), double_all(shelf), double_all(twin)] == [42, 84, 42]
    with pytest.raises(TypeError, match="items must be"):
        Shelf(items=[shelf])
