"""Named state that Python builds and kernels share, and closures over it."""

import ctypes
import functools
import pkgutil
import sys
import typing
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numba import config, types
from numpy.typing import NDArray

from drbandit.compiled.lowering import DRAW_FUNCTIONS, GENERATOR, ClosureType, PythonCallType, StructType
from drbandit.compiled.struct_list import StructListType

Vector = Annotated[NDArray[np.float64], "float64", 1]
Matrix = Annotated[NDArray[np.float64], "float64", 2]
Indices = Annotated[NDArray[np.int64], "int64", 1]
# A plain Python function that a kernel can call. They exchange data through the struct's arrays.
PythonCall = Annotated[Callable[[], None], "python"]

# Stands for "no cap" or "no gradient wanted", since a closure has one signature.
NO_VECTOR: Vector = np.empty(0)

# Where Numba looks for the type of an object.
TYPE_ATTRIBUTE = "_numba_type_"

_PLAIN_TYPES = {
    float: types.float64,
    int: types.int64,
    bool: types.boolean,
    None: types.none,
    type(None): types.none,
    np.random.Generator: GENERATOR,
}


class Struct:
    """Fields, declared by annotation, that Python and kernels both read and write.

    A field is a `float`, `int`, `bool`, `Vector`, `Matrix`, `Indices`, `numpy.random.Generator`, another
    struct, a `list` of one kind of struct (kernels index it from 0 and take its `len`), a `PythonCall`, or a
    `Callable` over those, whose value comes from `bind`. Numbers default to zero or to the value in the
    class. Arrays of the right type are shared, not copied.

    A struct pickles and deep-copies, provided that each `PythonCall` is a bound method or a module's function
    and that no array is a view of another.

    Parameters
    ----------
    *arguments
        Only for a subclass with a constructor of its own.
    **fields
        A value for each declared field. Only numbers may be left out.

    Examples
    --------
    >>> import drbandit as dr
    >>> class Tally(dr.Struct):
    ...     total: float
    >>> @dr.kernel
    ... def add(tally, amount):
    ...     tally.total += amount
    >>> tally = Tally(total=1.0)
    >>> add(tally, 2.0)
    >>> tally.total
    3.0
    """

    _numba_type_: ClassVar[StructType]
    _defaults: ClassVar[dict[str, Any]] = {}
    # The fields that have no default.
    _needed: ClassVar[set[str]]
    _words: NDArray[np.uint64]
    _address: int

    def __init_subclass__(cls) -> None:
        hints = typing.get_type_hints(cls, include_extras=True)
        kinds = {name: _numba_type(hint) for name, hint in hints.items() if not name.startswith("_")}
        cls._numba_type_ = StructType(f"{cls.__module__}.{cls.__qualname__}", kinds)
        cls._defaults = cls._defaults | {name: vars(cls)[name] for name in kinds if name in vars(cls)}
        for name, kind in kinds.items():
            field = _Number if isinstance(kind, types.Number | types.Boolean) else _Reference
            setattr(cls, name, field(name, kind, cls._numba_type_.offsets[name]))
        cls._needed = {name for name in kinds if isinstance(getattr(cls, name), _Reference)}

    def __new__(cls, *arguments: Any, **fields: Any) -> Self:
        # Here, so that a struct in a cycle has its address before a copy fills in its fields.
        self = super().__new__(cls)
        self._words = np.zeros(cls._numba_type_.words + 1, np.uint64)
        self._address = self._words.ctypes.data
        return self

    def __init__(self, **fields: Any) -> None:
        kinds = self._numba_type_.fields
        if wrong := (fields.keys() - kinds.keys()) | (self._needed - fields.keys()):
            raise TypeError(f"{type(self).__name__}: unknown or missing fields {sorted(wrong)}")
        for name, value in (self._defaults | fields).items():
            setattr(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._numba_type_.fields}

    def __reduce__(self) -> tuple[Any, ...]:
        return Struct.__new__, (type(self),), self.__getstate__()

    def __setstate__(self, fields: dict[str, Any]) -> None:
        Struct.__init__(self, **fields)


def bind(function: Any, state: Struct) -> Any:
    """A closure that calls the kernel `function` with `state` as its first argument.

    Parameters
    ----------
    function : callable
        A kernel whose first parameter is a struct.
    state : Struct
        That struct. The closure shares it, and does not copy it.

    Returns
    -------
    callable
        It takes the kernel's other arguments. A struct's `Callable` field can hold it.
    """
    return _Closure(function, state)


class _Closure(functools.partial):
    def __reduce__(self) -> tuple[Any, ...]:
        # Whole at once, unlike a plain partial, and by name, or a new process would compile the kernel again.
        function: Any = self.func
        module = function.__module__
        name = function.__qualname__
        if module.startswith("drbandit.") and getattr(sys.modules[module], name, None) is function:
            return _bind_by_name, (f"{module}:{name}", *self.args)
        return bind, (function, *self.args)


def _bind_by_name(name: str, state: Struct) -> Any:
    return bind(pkgutil.resolve_name(name), state)


class _Number:
    def __init__(self, name: str, kind: Any, offset: int) -> None:
        self.dtype = np.dtype(kind.name)
        self.byte = 8 * offset

    def __get__(self, struct: Struct | None, _: type) -> Any:
        return self if struct is None else self._cell(struct).item()

    def __set__(self, struct: Struct, value: Any) -> None:
        self._cell(struct)[()] = value

    def _cell(self, struct: Struct) -> np.ndarray:
        return np.ndarray((), self.dtype, struct._words, self.byte)


class _Reference:
    """Writes a value's addresses for kernels. Reads fall through to the instance, which keeps it alive."""

    def __init__(self, name: str, kind: Any, offset: int) -> None:
        self.name = name
        self.kind = kind
        self.offset = offset
        self.dtype = np.dtype(kind.dtype.name) if isinstance(kind, types.Array) else None

    def __set__(self, struct: Struct, value: Any) -> None:
        kind = self.kind
        if self.dtype is not None:
            # np.require alone would make a view of an unpickled array, which the next copy would not share.
            if not (type(value) is np.ndarray and value.dtype == self.dtype and value.flags.carray):
                value = np.require(value, self.dtype, ["C", "W", "A", "E"])
            if value.ndim != kind.ndim:
                raise TypeError(f"{self.name} must have {kind.ndim} axes, got shape {value.shape}")
            words = [value.ctypes.data, *value.shape]
        elif isinstance(kind, StructListType):
            # A tuple, since kernels would not see a change to it.
            value = tuple(value)
            table = np.array([len(value), *(self._address(item, kind.item) for item in value)], np.uint64)
            vars(struct)[f"_{self.name}_table"] = table
            words = [table.ctypes.data]
        elif isinstance(kind, StructType):
            words = [self._address(value, kind)]
        elif isinstance(kind, PythonCallType):
            words = [id(value)]
        elif isinstance(kind, ClosureType):
            (state,) = value.args
            words = [code_address(value.func, state._numba_type_, kind), state._address]
        else:
            bits = value.bit_generator.ctypes
            draws = (ctypes.cast(getattr(bits, draw), ctypes.c_void_p).value for draw in DRAW_FUNCTIONS)
            words = [bits.state_address, *draws]
        struct._words[self.offset : self.offset + len(words)] = words
        vars(struct)[self.name] = value

    def _address(self, value: Any, kind: StructType) -> int:
        if getattr(value, TYPE_ATTRIBUTE, None) != kind:
            raise TypeError(f"{self.name} must be a {kind.name}, got {type(value).__name__}")
        return value._address


@functools.cache
def code_address(function: Any, state: StructType, closure: ClosureType) -> int:
    if config.DISABLE_JIT:
        raise RuntimeError(
            "drbandit cannot run with NUMBA_DISABLE_JIT set: its kernels call one another by address and "
            "rely on compiled arithmetic. Unset it; an agent in plain Python can be debugged as it is."
        )
    arguments = (state, *closure.arguments)
    function.compile(arguments)
    compiled = function.overloads[arguments]
    if (result := types.unliteral(compiled.signature.return_type)) != closure.result:
        raise TypeError(f"{function.__name__} must return {closure.result}, but returns {result}")
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _numba_type(hint: Any) -> Any:
    origin = typing.get_origin(hint)
    parts = typing.get_args(hint)
    if origin is Annotated:
        return (
            PythonCallType() if parts[1] == "python" else types.Array(getattr(types, parts[1]), parts[2], "C")
        )
    if origin is Callable:
        return ClosureType(_numba_type(parts[1]), tuple(map(_numba_type, parts[0])))
    if origin is list and isinstance(item := _numba_type(parts[0]), StructType):
        return StructListType(item)
    if origin is tuple:
        return types.Tuple(tuple(map(_numba_type, parts)))
    if hint in _PLAIN_TYPES:
        return _PLAIN_TYPES[hint]
    if isinstance(hint, type) and issubclass(hint, Struct):
        return hint._numba_type_
    raise TypeError(f"a Struct cannot hold a field of type {hint!r}")
