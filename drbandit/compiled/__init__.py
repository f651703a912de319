"""The glue that lets separately compiled sets, objectives and agents call one another.

A `Struct` holds named state, a `@kernel` is a Numba function over it, and `bind(kernel, state)` makes a
closure that Python and other kernels call by a fixed signature. The driver therefore compiles once, whatever
it is given to play.
"""

from drbandit.compiled.kernels import kernel
from drbandit.compiled.struct import (
    NO_VECTOR,
    Indices,
    Matrix,
    PythonCall,
    Struct,
    Vector,
    bind,
)
from drbandit.compiled.threads import cold_copy, per_thread, per_thread_state

__all__ = [
    "NO_VECTOR",
    "Indices",
    "Matrix",
    "PythonCall",
    "Struct",
    "Vector",
    "bind",
    "cold_copy",
    "kernel",
    "per_thread",
    "per_thread_state",
]
