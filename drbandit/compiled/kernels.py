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
def kernel(
    *, reorder: bool = False, allocates: bool = False, inline: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, reorder: bool = False, allocates: bool = False, inline: bool = False
) -> Any:
    """A decorator that compiles a function of numbers, arrays and structs when it is first needed.

    Parameters
    ----------
    function : callable
        Plain loops over arrays, in the Python that Numba compiles. Leave it out to give options, as in
        ``@kernel(allocates=True)``.
    reorder : bool
        Let sums be regrouped, so that they vectorise. Their rounding then differs from a plain loop's.
    allocates : bool
        Allow new arrays and array expressions. Every array that the function touches is then
        reference-counted, which is slower.
    inline : bool
        Copy it into the kernels that call it. That pays for a small step of a hot loop.

    Returns
    -------
    callable
        The compiled function, which Python and other kernels can call.

    Examples
    --------
    >>> import numpy as np
    >>> import drbandit as dr
    >>> @dr.kernel
    ... def total(x):
    ...     result = 0.0
    ...     for i in range(x.size):
    ...         result += x[i]
    ...     return result
    >>> total(np.array([1.0, 2.0]))
    3.0
    """
    if function is None:
        return functools.partial(kernel, reorder=reorder, allocates=allocates, inline=inline)
    compiled = numba.njit(
        function,
        error_model="numpy",
        fastmath={"reassoc", "contract"} if reorder else False,
        forceinline=inline,
        no_cfunc_wrapper=True,
        _nrt=allocates,
    )
    # A plug-in's module may not be importable by name, which loading from a cache needs.
    if function.__module__.startswith("drbandit.") and is_jitted(compiled):
        compiled._cache = KernelCache(compiled)
    return compiled
