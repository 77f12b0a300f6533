"""Numba's types for records and tables. Each value is a bare address, with no reference count."""

from typing import Annotated, Any, get_args, get_origin

from llvmlite import ir
from numba import types
from numba.core.datamodel import models
from numba.extending import register_model

from batchline_solver.methods.search.compiled.records import (
    WORD,
    Journal,
    Record,
    Sides,
    Table,
    words_in,
)

ADDRESS = ir.IntType(8).as_pointer()
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
# Only what is stored is narrow: in a function, numbers have their usual types.
_NARROW = {"int32": types.int32, "float32": types.float32}


class RecordType(types.Type):
    def __init__(self, kind: type[Record]) -> None:
        self.kind = kind
        super().__init__(kind.__name__)


class TableType(types.IterableType):
    def __init__(self, annotation: Any) -> None:
        self.element = type_of(annotation)
        self.holds_records = isinstance(annotation, type) and issubclass(annotation, Record)
        self.stride = WORD * words_in(annotation) if self.holds_records else WORD
        if self.element in _NARROW.values():
            self.stride = WORD // 2
        super().__init__(f"Table[{'' if self.holds_records else '&'}{self.element}]")

    @property
    def iterator_type(self) -> "TableWalk":
        return TableWalk(self)


class SidesType(types.Type):
    """The address of the first of the two words. `label` names the field."""

    def __init__(self, element: Any, label: str) -> None:
        self.element, self.label = element, label
        super().__init__(f"Sides[{label}]")


class EditType(types.Type):
    """A record, or a field of two sides, whose changes go into a journal."""

    def __init__(self, target: RecordType | SidesType) -> None:
        self.target = target
        super().__init__(f"Edit[{target}]")


class TableWalk(types.SimpleIteratorType):
    def __init__(self, table: TableType) -> None:
        self.table = table
        super().__init__(f"Walk[{table}]", table.element)


class ChainWalk(types.SimpleIteratorType):
    def __init__(self, record: RecordType) -> None:
        super().__init__(f"Chain[{record}]", record)


def type_of(annotation: Any, label: str = "") -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _NARROW.get(arguments[1]) or type_of(arguments[0])
    if origin is Table:
        return TableType(arguments[0])
    if origin is Sides:
        return SidesType(type_of(arguments[0]), label)
    return _SCALARS.get(annotation) or RecordType(annotation)


class _AddressModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ADDRESS)


class _EditModel(models.StructModel):
    def __init__(self, manager: Any, edit: EditType) -> None:
        members = [("journal", RecordType(Journal)), ("target", edit.target)]
        super().__init__(manager, edit, members)


class _WalkModel(models.StructModel):
    def __init__(self, manager: Any, walk: Any) -> None:
        members = [("cursor", types.EphemeralPointer(types.voidptr)), ("end", types.voidptr)]
        super().__init__(manager, walk, members)


for _kind in RecordType, TableType, SidesType:
    register_model(_kind)(_AddressModel)
register_model(EditType)(_EditModel)
register_model(TableWalk)(_WalkModel)
register_model(ChainWalk)(_WalkModel)
