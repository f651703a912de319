"""The `kernel` decorator: Numba's `njit` with a cache that is never stale."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
from numba.extending import is_jitted

from drbandit.compiled.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, reorder: bool = False, allocates: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, reorder: bool = False, allocates: bool = False) -> Any:
    """Compile `function` when it is first needed.

    `reorder` lets sums be regrouped, so that they vectorise. `allocates` allows new arrays and array
    expressions, at the price of reference counting on every array the function touches.
    """
    if function is None:
        return functools.partial(kernel, reorder=reorder, allocates=allocates)
    compiled = numba.njit(
        function,
        error_model="numpy",
        fastmath={"reassoc", "contract"} if reorder else False,
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )
    # A plug-in's module may not be importable by name, which loading from a cache needs.
    if function.__module__.startswith("drbandit.") and is_jitted(compiled):
        compiled._cache = KernelCache(compiled)
    return compiled
