"""Teaches Numba the syntax of records and tables, and adds a few functions for compiled code."""

import operator
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar, cast

from numba import types
from numba.core import cgutils, imputils
from numba.core.typing import templates
from numba.extending import NativeValue, intrinsic, typeof_impl, unbox

from batchline_solver.methods.search.compiled.access import INT64, Cell, Emitter
from batchline_solver.methods.search.compiled.numba_types import (
    ADDRESS,
    ChainWalk,
    EditType,
    RecordType,
    SidesType,
    TableType,
    TableWalk,
    type_of,
)
from batchline_solver.methods.search.compiled.records import Journal, Record, Table, fields_of

Kind = TypeVar("Kind", bound=Record)


class _HasJournal(Protocol):
    journal: Journal


def _edit(_typing: Any, owner: Any, record: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = Emitter(context, builder)
        journal = code.load(code.field(owner, args[0], "journal"))
        return _pair(context, builder, signature.return_type, journal, args[1])

    return EditType(record)(owner, record), emit


def _chain(_typing: Any, first: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cursor = cgutils.alloca_once_value(builder, args[0])
        return _pair(context, builder, signature.return_type, cursor, ADDRESS(None))

    return ChainWalk(first)(first), emit


def _as_table(_typing: Any, record: Any) -> Any:
    (number,) = {field.kind for field in fields_of(record.kind).values()}
    return TableType(number)(record), lambda context, builder, signature, args: args[0]


def _exchange_word(_typing: Any, address: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        code, cell = Emitter(context, builder), Cell(builder.inttoptr(args[0], ADDRESS), word, "")
        old = code.load(cell)
        code.store(cell, args[1])
        return old

    return types.int64(address, word), emit


# `edit(owner, record).field = value` writes the old value into the owner's journal first.
edit = cast(Callable[[_HasJournal, Kind], Kind], intrinsic(_edit))
# A record and those that follow by the field `next`, which is read before each is handed out.
chain = cast(Callable[[Kind], Iterator[Kind]], intrinsic(_chain))
# The fields of a record that was made alone, if they are all of one type.
as_table = cast(Callable[[Record], Table[Any]], intrinsic(_as_table))
# Puts a word at an address, and returns the one that was there.
exchange_word = cast(Callable[[int, int], int], intrinsic(_exchange_word))


def _pair(context: Any, builder: Any, kind: Any, first: Any, second: Any) -> Any:
    empty = context.get_value_type(kind)(None)
    return builder.insert_value(builder.insert_value(empty, first, 0), second, 1)


def _halves(builder: Any, pair: Any) -> tuple[Any, Any]:
    return builder.extract_value(pair, 0), builder.extract_value(pair, 1)


def _field_type(record: Any, name: str) -> Any:
    field = fields_of(record.kind).get(name) if isinstance(record, RecordType) else None
    return field and type_of(field.kind, f"{record}.{name}")


class _RecordFields(templates.AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return _field_type(record, name)


class _EditedFields(templates.AttributeTemplate):
    key = EditType

    def generic_resolve(self, edited: EditType, name: str) -> Any:
        kind = _field_type(edited.target, name)
        return EditType(kind) if isinstance(kind, SidesType) else kind


def _get_field(context: Any, builder: Any, kind: Any, value: Any, name: str) -> Any:
    code = Emitter(context, builder)
    if isinstance(kind, RecordType):
        return code.load(code.field(kind, value, name))
    journal, record = _halves(builder, value)
    cell = code.field(kind.target, record, name)
    if isinstance(cell.kind, SidesType):
        return _pair(context, builder, EditType(cell.kind), journal, cell.address)
    return code.load(cell)


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    code, kind = Emitter(context, builder), signature.args[0]
    if isinstance(kind, RecordType):
        code.store(code.field(kind, args[0], name), args[1])
    else:
        journal, record = _halves(builder, args[0])
        code.store_in_journal(journal, code.field(kind.target, record, name), args[1])


def _element_type(holder: Any) -> Any:
    holder = holder.target if isinstance(holder, EditType) else holder
    return holder.element if isinstance(holder, TableType | SidesType) else None


def _type_get_item(holder: Any, index: Any) -> Any:
    element = _element_type(holder)
    return element(holder, types.int64) if element and isinstance(index, types.Integer) else None


def _type_set_item(holder: Any, index: Any, _value: Any) -> Any:
    element = _element_type(holder)
    if element and isinstance(index, types.Integer) and not getattr(holder, "holds_records", 0):
        return types.none(holder, types.int64, element)
    return None


def _cell_at(code: Emitter, holder: Any, value: Any, index: Any) -> Cell:
    if isinstance(holder, EditType):
        holder, value = holder.target, code.builder.extract_value(value, 1)
    return (code.side if isinstance(holder, SidesType) else code.element)(holder, value, index)


def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code, holder = Emitter(context, builder), signature.args[0]
    cell = _cell_at(code, holder, args[0], args[1])
    return cell.address if getattr(holder, "holds_records", False) else code.load(cell)


def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code, holder = Emitter(context, builder), signature.args[0]
    cell = _cell_at(code, holder, args[0], args[1])
    if isinstance(holder, EditType):
        code.store_in_journal(builder.extract_value(args[0], 0), cell, args[2])
    else:
        code.store(cell, args[2])
    return context.get_dummy_value()


def _walk_table(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code = Emitter(context, builder)
    size = builder.mul(code.length(args[0]), INT64(signature.args[0].stride))
    cursor = cgutils.alloca_once_value(builder, args[0])
    return _pair(context, builder, signature.return_type, cursor, code.offset(args[0], size))


def _walk_on(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    code, walk = Emitter(context, builder), signature.args[0]
    cursor, end = _halves(builder, args[0])
    here = builder.load(cursor)
    goes_on = builder.icmp_unsigned("!=", here, end)
    result.set_valid(goes_on)
    with builder.if_then(goes_on):
        if isinstance(walk, ChainWalk):
            result.yield_(here)
            builder.store(code.load(code.field(walk.yield_type, here, "next")), cursor)
        else:
            table = walk.table
            result.yield_(here if table.holds_records else code.load(code.element_at(table, here)))
            builder.store(code.offset(here, INT64(table.stride)), cursor)


def _unbox(_kind: Any, record: Any, boxing: Any) -> Any:
    number = boxing.pyapi.object_getattr_string(record, "address")
    address = boxing.builder.inttoptr(boxing.pyapi.long_as_longlong(number), ADDRESS)
    boxing.pyapi.decref(number)
    return NativeValue(address)


def _none(_context: Any, _builder: Any, _kind: Any, record: Record) -> Any:
    if record:
        raise TypeError("Only the record that stands for none may be a constant.")
    return ADDRESS(None)


def _declare(function: Any, typer: Callable[..., Any]) -> None:
    members = {"key": function, "generic": lambda _, args, _keywords: typer(*args)}
    template = type(f"Records_{function.__name__}", (templates.AbstractTemplate,), members)
    templates.infer_global(function)(template)


def _declare_test(function: Any, relation: str, operands: int) -> None:
    """A comparison of two records of one kind, or of one record with none."""

    def typer(*kinds: Any) -> Any:
        fits = len(kinds) == operands and len(set(kinds)) == 1 and isinstance(kinds[0], RecordType)
        return types.boolean(*kinds) if fits else None

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.icmp_unsigned(relation, *[*args, ADDRESS(None)][:2])

    _declare(function, typer)
    imputils.lower_builtin(function, *[RecordType] * operands)(emit)


def _register() -> None:
    typeof_impl.register(Record)(lambda record, _: RecordType(type(record)))
    unbox(RecordType)(_unbox)
    imputils.lower_constant(RecordType)(_none)
    for template in _RecordFields, _EditedFields:
        templates.infer_getattr(template)
        imputils.lower_getattr_generic(template.key)(_get_field)
        imputils.lower_setattr_generic(template.key)(_set_field)
    _declare(operator.getitem, _type_get_item)
    _declare(operator.setitem, _type_set_item)
    for holder in TableType, SidesType, EditType:
        imputils.lower_builtin(operator.getitem, holder, types.Integer)(_get_item)
        imputils.lower_builtin(operator.setitem, holder, types.Integer, types.Any)(_set_item)
    _declare(len, lambda table: types.int64(table) if isinstance(table, TableType) else None)
    imputils.lower_builtin(len, TableType)(lambda c, b, _, args: Emitter(c, b).length(args[0]))
    imputils.lower_builtin("getiter", TableType)(_walk_table)
    for walk in TableWalk, ChainWalk:
        step = imputils.iternext_impl(imputils.RefType.UNTRACKED)(_walk_on)
        imputils.lower_builtin("iternext", walk)(step)
    _declare_test(operator.eq, "==", 2)
    _declare_test(operator.ne, "!=", 2)
    _declare_test(operator.not_, "==", 1)
    _declare_test(bool, "!=", 1)


_register()
