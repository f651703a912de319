"""How Numba sees a `list[SomeStruct]` field: a pointer to its length, followed by each item's address."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from drbandit.compiled.lowering import WORD, StructType


class StructListType(StructType):
    def __init__(self, item: StructType) -> None:
        self.item = item
        # As a field, so that the item's layout is part of this type's.
        super().__init__(f"list[{item.name}]", {"_item": item})


register_model(StructListType)(models.OpaqueModel)


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        return signature(types.int64, *arguments) if isinstance(arguments[0], StructListType) else None


@infer_global(operator.getitem)
class _Item(AbstractTemplate):
    def generic(self, arguments: Any, _: Any) -> Any:
        items, index = arguments
        fits = isinstance(items, StructListType) and isinstance(index, types.Integer)
        return signature(items.item, items, types.int64) if fits else None


@lower_builtin(len, StructListType)
def _read_length(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return builder.load(builder.bitcast(arguments[0], WORD.as_pointer()))


@lower_builtin(operator.getitem, StructListType, types.int64)
def _read_item(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    table = builder.bitcast(arguments[0], cgutils.voidptr_t.as_pointer())
    return builder.load(builder.gep(table, [builder.add(arguments[1], WORD(1))]))
