"""How Numba sees a `Struct`: a pointer to 8-byte words, read in place with no reference counting.

`struct.py` writes the words. A number, a nested struct or a Python callable takes one; an array, its address
and shape; a closure, its code and state; a generator, its state and three draw functions.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import make_array, populate_array

WORD = ir.IntType(64)
GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
DRAW_FUNCTIONS = ("next_uint64", "next_uint32", "next_double")


class StructType(types.Type):
    def __init__(self, label: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        self.offsets = {}
        self.words = 0
        for name, kind in fields.items():
            self.offsets[name] = self.words
            self.words += _width(kind)
        super().__init__(label)

    @property
    def key(self) -> Any:
        return self.name, tuple(self.fields.items())

    def __hash__(self) -> int:
        # Hashing the key would walk every struct that this one holds, each time a closure is bound.
        return hash(self.name)


class ClosureType(types.Callable):
    def __init__(self, result: Any, arguments: tuple[Any, ...]) -> None:
        self.result = result
        self.arguments = arguments
        super().__init__(f"closure{arguments} -> {result}")

    def get_call_type(self, context: Any, arguments: tuple[Any, ...], keywords: Any) -> Any:
        fits = len(arguments) == len(self.arguments) and all(
            context.can_convert(given, wanted) is not None
            for given, wanted in zip(arguments, self.arguments, strict=True)
        )
        return signature(self.result, *self.arguments, recvr=self) if fits and not keywords else None

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [signature(self.result, *self.arguments)], False

    def get_impl_key(self, _: Any) -> type:
        return type(self)


class PythonCallType(ClosureType):
    def __init__(self) -> None:
        super().__init__(types.none, ())
        self.name = "python call"


def layout(kind: Any) -> Any:
    """A type as plain text and lists, down to the fields that its name leaves out."""
    if isinstance(kind, StructType):
        return kind.name, [(name, layout(field)) for name, field in kind.fields.items()]
    if isinstance(kind, ClosureType):
        return kind.name, [layout(part) for part in (kind.result, *kind.arguments)]
    if isinstance(kind, types.BaseTuple):
        return kind.name, getattr(kind, "fields", None), [layout(part) for part in kind]
    return str(kind)


def _width(kind: Any) -> int:
    if isinstance(kind, types.Array):
        return 1 + kind.ndim
    if kind == GENERATOR:
        return 1 + len(DRAW_FUNCTIONS)
    return 2 if type(kind) is ClosureType else 1


register_model(StructType)(models.OpaqueModel)
register_model(ClosureType)(models.OpaqueModel)
register_model(PythonCallType)(models.OpaqueModel)


@unbox(StructType)
def _unbox_struct(kind: StructType, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields.get(name)


def _slot(builder: Any, base: Any, offset: int, content: Any = WORD) -> Any:
    word = builder.gep(builder.bitcast(base, WORD.as_pointer()), [WORD(offset)])
    return builder.bitcast(word, content.as_pointer())


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, struct: StructType, base: Any, name: str) -> Any:
    kind = struct.fields[name]
    offset = struct.offsets[name]

    def load(word: int, content: Any = WORD) -> Any:
        return builder.load(_slot(builder, base, offset + word, content))

    if isinstance(kind, types.Array):
        array = make_array(kind)(context, builder)
        shape = [load(1 + axis) for axis in range(kind.ndim)]
        item = WORD(kind.dtype.bitwidth // 8)
        strides = [builder.mul(size, item) for size in shape[1:]] + [item]
        populate_array(array, load(0, array.data.type), shape, strides, item, meminfo=None)
        return array._getvalue()
    if kind == GENERATOR:
        generator = cgutils.create_struct_proxy(kind)(context, builder)
        bits = cgutils.create_struct_proxy(types.NumPyRandomBitGeneratorType("bits"))(context, builder)
        bits.state = load(0)
        for word, draw in enumerate(DRAW_FUNCTIONS, start=1):
            setattr(bits, f"fnptr_{draw}", load(word))
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()
    if type(kind) is ClosureType:
        return builder.bitcast(_slot(builder, base, offset), cgutils.voidptr_t)
    return context.unpack_value(builder, kind, _slot(builder, base, offset, context.get_data_type(kind)))


@lower_setattr_generic(StructType)
def _write_field(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    struct, given = call.args
    base, value = arguments
    kind = struct.fields[name]
    if not isinstance(kind, types.Number | types.Boolean):
        raise TypeError(f"a kernel can assign only to number fields, not to {struct.name}.{name}")
    slot = _slot(builder, base, struct.offsets[name], context.get_data_type(kind))
    context.pack_value(builder, kind, context.cast(builder, value, given, kind), slot)


@lower_builtin(ClosureType, ClosureType, types.VarArg(types.Any))
def _call_closure(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    closure, *rest = arguments
    kinds = (types.voidptr, *call.args[1:])
    function = context.call_conv.get_function_type(call.return_type, kinds)
    code = builder.load(_slot(builder, closure, 0, function.as_pointer()))
    state = builder.load(_slot(builder, closure, 1, cgutils.voidptr_t))
    status, result = context.call_conv.call_function(builder, code, call.return_type, kinds, [state, *rest])
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


@lower_builtin(PythonCallType, PythonCallType)
def _call_python(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    python = context.get_python_api(builder)
    result = python.call_function_objargs(arguments[0], [])
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
        context.call_conv.return_exc(builder)
    python.decref(result)
    return context.get_dummy_value()
