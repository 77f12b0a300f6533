"""Records that refer to each other, for compiled code. Only this file extends Numba.

A record class declares its fields as annotations. The records are the rows of NumPy structured
arrays, which `memory.py` makes. Compiled code holds a record by its address, so that it can write
`operation.batch.start` with no index and no reference count. Numba's own structured arrays were
measured to be much slower for such code: see benchmarks/kernel_layouts.py.

    class Node(Record):
        weight: int              # or float, or bool
        next: "Node"             # a reference; `Node.none()` refers to nothing, and is false
        arcs: Table[Arc]         # an array of records, of numbers, or of further tables
        neighbour: Sides["Node"] # a pair, indexed by a direction: -1 or 1

mypy and Numba both reject a field that the class lacks. With NUMBA_BOUNDSCHECK=1 every index is
checked, and so is every use of a reference to nothing.

It uses the low-level API of `numba.extending`. `AttributeTemplate` alone is not documented.
"""

# Numba has no annotations to check its base classes and decorators against.
# mypy: allow-subclassing-any, allow-untyped-decorators

import ctypes
import operator
from collections.abc import Callable, Iterator
from functools import cache
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    NamedTuple,
    Protocol,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numba
import numpy as np
from numba import extending, types
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AttributeTemplate
from numpy.typing import NDArray

from batchline_solver.methods.jit import numba_type

Element = TypeVar("Element")
Kind = TypeVar("Kind", bound="Record")

# Narrow numbers, for tables that are swept with vector instructions.
Int32: TypeAlias = Annotated[int, numba.int32]
Float32: TypeAlias = Annotated[float, numba.float32]
# A `Table[Node]` holds the records themselves, and a `Table[Ref[Node]]` references to them.
Ref: TypeAlias = Annotated[Element, "reference"]


class MemoryFullError(Exception):
    """A journal or a pool has no room. The write that found it so was not made."""


class Record:
    """The base of record classes. Python can use the fields that are numbers or references."""

    __slots__ = ("address",)
    if TYPE_CHECKING:
        address: int

    def __init__(self, address: int) -> None:
        object.__setattr__(self, "address", address)

    def __bool__(self) -> bool:
        return self.address != 0

    @classmethod
    def none(cls) -> Self:
        """The reference to nothing."""
        return cls(0)

    @classmethod
    def numba_type(cls) -> Any:
        """Its type as the parameter of an entry point."""
        return _RecordType(cls)

    def _word(self, name: str, index: int = 0) -> ctypes.c_double | ctypes.c_int64:
        if not self or name not in (fields := _fields(type(self))):
            raise AttributeError(name)
        number = ctypes.c_double if fields[name].annotation is float else ctypes.c_int64
        return number.from_address(self.address + fields[name].offset + 8 * index)

    if not TYPE_CHECKING:  # mypy would take these to allow any field.

        def __getattr__(self, name):
            value = self._word(name).value
            return _fields(type(self))[name].annotation(value)

        def __setattr__(self, name, value):
            if isinstance(value, Table):
                self._word(name, 1).value = len(value)
            self._word(name).value = getattr(value, "address", value)


class Table(Generic[Element]):
    """A NumPy array of one dimension. A field holds its address and its length."""

    def __init__(self, array: NDArray[Any]) -> None:
        self.array, self.address = array, int(array.ctypes.data)

    def __len__(self) -> int:
        return len(self.array)

    if TYPE_CHECKING:  # These exist only in compiled code.

        def __iter__(self) -> Iterator[Element]: ...

        def __getitem__(self, index: int) -> Element: ...

        def __setitem__(self, index: int, value: Element) -> None: ...


class Sides(Protocol[Element]):
    """A field with a number or a reference for each direction of time, -1 and 1."""

    def __getitem__(self, side: int) -> Element: ...

    def __setitem__(self, side: int, value: Element) -> None: ...


class JournalEntry(Record):
    """A word that `edit` has changed."""

    changed_address: int
    old_word: int


class Journal(Record):
    """The changes that `edit` has made, oldest first."""

    entries: Table[JournalEntry]
    length: int


class _HasJournal(Protocol):
    journal: Journal


def dtype_of(kind: type[Record]) -> np.dtype[Any]:
    """The structured type of the class's records."""
    return np.dtype([(name, field.format) for name, field in _fields(kind).items()])


class _Field(NamedTuple):
    annotation: Any
    format: np.dtype[Any]
    offset: int


def _layout(kind: type[Record]) -> dict[str, _Field]:
    fields, offset = {}, 0
    for name, annotation in get_type_hints(kind, include_extras=True).items():
        is_pair = get_origin(annotation) in (Table, Sides)
        form = np.dtype((np.int64, 2) if is_pair else "f8" if annotation is float else "i8")
        fields[name] = _Field(annotation, form, offset)
        offset += form.itemsize
    return fields


_fields = cast(Callable[[type[Record]], dict[str, _Field]], cache(_layout))


# Numba's types. A record is an address, and each of the others is a pair of words.


class _RecordType(types.Type):
    def __init__(self, kind: type[Record]) -> None:
        self.kind = kind
        # Numba tells types apart by name, and two modules may each have a `Machine`.
        super().__init__(f"{kind.__module__}.{kind.__name__}")


class _TableType(types.IterableType):
    """An address and a length."""

    def __init__(self, annotation: Any) -> None:
        self.element = _type_of(annotation)
        self.holds_records = isinstance(annotation, type) and issubclass(annotation, Record)
        if self.holds_records:
            self.stride = dtype_of(annotation).itemsize
        elif isinstance(self.element, _TableType):
            self.stride = 16
        else:
            self.stride = getattr(self.element, "bitwidth", 64) // 8
        super().__init__(f"Table[{'' if self.holds_records else '&'}{self.element}]")

    @property
    def iterator_type(self) -> "_IteratorType":
        return _IteratorType(self.element, self)


class _SidesType(types.Type):
    """The address of the field."""

    def __init__(self, element: Any, field: str) -> None:
        self.element = element
        super().__init__(field)


class _EditType(types.Type):
    """The address of a record or of its sides, and that of the journal for their changes."""

    def __init__(self, target: _RecordType | _SidesType) -> None:
        self.target = target
        super().__init__(f"Edit[{target}]")


class _IteratorType(types.SimpleIteratorType):
    """Where the next address is kept, and the address to stop at. A chain has no `table`."""

    def __init__(self, element: Any, table: _TableType | None) -> None:
        self.table = table
        super().__init__(f"Iterator[{table or element}]", element)


def _type_of(annotation: Any, field: str = "") -> Any:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Table:
        return _TableType(arguments[0])
    if origin is Sides:
        return _SidesType(_type_of(arguments[0]), field)
    return numba_type(arguments[0] if "reference" in arguments else annotation)


def _register_pair(kind: type, first: Any, second: Any) -> None:
    members = [("first", first), ("second", second)]

    class Pair(extending.models.StructModel):
        def __init__(self, manager: Any, pair: Any) -> None:
            super().__init__(manager, pair, members)

    extending.register_model(kind)(Pair)


extending.register_model(_RecordType)(extending.models.OpaqueModel)
extending.register_model(_SidesType)(extending.models.OpaqueModel)
_register_pair(_TableType, types.voidptr, types.int64)
_register_pair(_EditType, types.voidptr, types.voidptr)
_register_pair(_IteratorType, types.EphemeralPointer(types.voidptr), types.voidptr)


class _Cell(NamedTuple):
    address: Any
    kind: Any
    label: str  # Cells with different labels never overlap. With none, it may overlap any.


class _Emitter:
    """Writes the machine code that finds, reads and writes a field or an element."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder
        self.int = context.get_value_type(types.int64)
        self.null = context.get_constant_null(types.voidptr)

    def field(self, kind: _RecordType, record: Any, name: str) -> _Cell:
        field, label = _fields(kind.kind)[name], f"{kind}.{name}"
        if numba.config.BOUNDSCHECK:
            self.fail_if(self.builder.icmp_unsigned("==", record, self.null), f"{label} of none")
        address = self.offset(record, self.int(field.offset))
        return _Cell(address, _type_of(field.annotation, label), label)

    def element(self, kind: _TableType | _SidesType, holder: Any, index: Any) -> _Cell:
        builder = self.builder
        if isinstance(kind, _SidesType):
            if numba.config.BOUNDSCHECK:
                is_wrong = builder.icmp_signed("!=", builder.mul(index, index), self.int(1))
                self.fail_if(is_wrong, f"no such side of {kind}")
            offset = builder.mul(builder.add(index, self.int(1)), self.int(4))
            return _Cell(self.offset(holder, offset), kind.element, kind.name)
        start, length = self.halves(holder)
        if numba.config.BOUNDSCHECK:
            self.fail_if(builder.icmp_unsigned(">=", index, length), f"outside a {kind}")
        return self.element_at(kind, self.offset(start, builder.mul(index, self.int(kind.stride))))

    def element_at(self, kind: _TableType, address: Any) -> _Cell:
        # `as_table` shows a record's fields as such elements.
        may_be_field = kind.element in (types.int64, types.float64)
        return _Cell(address, kind.element, "" if may_be_field else kind.name)

    def load(self, cell: _Cell) -> Any:
        if isinstance(cell.kind, _SidesType):
            return cell.address
        value = self._labelled(self.builder.load(self._pointer(cell)), cell)
        is_flag = cell.kind == types.boolean
        return self.builder.icmp_signed("!=", value, self.int(0)) if is_flag else value

    def store(self, cell: _Cell, value: Any) -> None:
        value = self._as_word(value) if cell.kind == types.boolean else value
        self._labelled(self.builder.store(value, self._pointer(cell)), cell)

    def store_with_journal(self, journal: Any, cell: _Cell, value: Any) -> None:
        builder, old = self.builder, self.load(cell)
        with builder.if_then(builder.icmp_unsigned("!=", old, value)):
            count, entries = (self.field(_JOURNAL, journal, n) for n in ("length", "entries"))
            index, table = self.load(count), self.load(entries)
            is_full = builder.icmp_signed(">=", index, self.halves(table)[1])
            self.fail_if(is_full, "the journal is full", MemoryFullError)
            entry = self.element(entries.kind, table, index).address
            for name, word in ("changed_address", cell.address), ("old_word", old):
                self.store(self.field(entries.kind.element, entry, name), self._as_word(word))
            self.store(count, builder.add(index, self.int(1)))
            self.store(cell, value)

    def offset(self, address: Any, size: Any) -> Any:
        return self.builder.gep(address, [size], inbounds=True)

    def pair(self, kind: Any, first: Any, second: Any) -> Any:
        return self.context.make_tuple(self.builder, kind, (first, second))

    def halves(self, pair: Any) -> tuple[Any, Any]:
        return self.builder.extract_value(pair, 0), self.builder.extract_value(pair, 1)

    def iterator(self, kind: _IteratorType, start: Any, end: Any) -> Any:
        with self.builder.goto_entry_block():
            cursor = self.builder.alloca(start.type)
        self.builder.store(start, cursor)
        return self.pair(kind, cursor, end)

    def fail_if(self, condition: Any, message: str, error: type[Exception] = IndexError) -> None:
        with self.builder.if_then(condition, likely=False):
            self.context.call_conv.return_user_exc(self.builder, error, (message,))

    def _as_word(self, value: Any) -> Any:
        convert = self.builder.ptrtoint if value.type == self.null.type else self.builder.zext
        return convert(value, self.int)

    def _pointer(self, cell: _Cell) -> Any:
        stored = self.int if cell.kind == types.boolean else self.context.get_value_type(cell.kind)
        return self.builder.bitcast(cell.address, stored.as_pointer())

    def _labelled(self, instruction: Any, cell: _Cell) -> Any:
        """Adds LLVM's metadata for type-based alias analysis, which spares many reloads."""
        if cell.label:
            module, zero = self.builder.module, self.int(0)
            label = module.add_metadata([cell.label, module.add_metadata(["batchline"]), zero])
            instruction.set_metadata("tbaa", module.add_metadata([label, label, zero]))
        return instruction


_JOURNAL = _RecordType(Journal)


# Passing a record from Python, and the constant for none.


extending.typeof_impl.register(Record)(lambda record, _: record.numba_type())


@extending.unbox(_RecordType)
def _unbox(_kind: Any, record: Any, call: Any) -> Any:
    number = call.pyapi.object_getattr_string(record, "address")
    address = call.pyapi.long_as_voidptr(number)
    call.pyapi.decref(number)
    return extending.NativeValue(address)


@lower_constant(_RecordType)
def _none(context: Any, _builder: Any, kind: Any, record: Record) -> Any:
    if record:
        raise TypeError("Only the reference to nothing may be a constant.")
    return context.get_constant_null(kind)


# `record.field`


def _type_field(_template: Any, holder: Any, name: str) -> Any:
    if isinstance(holder, _EditType):
        kind = _type_field(_template, holder.target, name)
        return _EditType(kind) if isinstance(kind, _SidesType) else kind
    field = _fields(holder.kind).get(name) if isinstance(holder, _RecordType) else None
    return field and _type_of(field.annotation, f"{holder}.{name}")


def _get_field(context: Any, builder: Any, holder: Any, value: Any, name: str) -> Any:
    code = _Emitter(context, builder)
    if isinstance(holder, _RecordType):
        return code.load(code.field(holder, value, name))
    record, journal = code.halves(value)
    cell = code.field(holder.target, record, name)
    if isinstance(cell.kind, _SidesType):
        return code.pair(_EditType(cell.kind), cell.address, journal)
    return code.load(cell)


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    code, holder = _Emitter(context, builder), signature.args[0]
    if isinstance(holder, _RecordType):
        code.store(code.field(holder, args[0], name), args[1])
    else:
        record, journal = code.halves(args[0])
        code.store_with_journal(journal, code.field(holder.target, record, name), args[1])


for _holder in _RecordType, _EditType:
    _members = {"key": _holder, "generic_resolve": _type_field}
    extending.infer_getattr(type("Fields", (AttributeTemplate,), _members))
    extending.lower_getattr_generic(_holder)(_get_field)
    extending.lower_setattr_generic(_holder)(_set_field)


# `table[index]`, `sides[side]` and `len(table)`


def _element_type(holder: Any, index: Any) -> Any:
    holder = holder.target if isinstance(holder, _EditType) else holder
    fits = isinstance(holder, _TableType | _SidesType) and isinstance(index, types.Integer)
    return holder.element if fits else None


def _type_get_item(holder: Any, index: Any) -> Any:
    element = _element_type(holder, index)
    return None if element is None else element(holder, types.int64)


def _type_set_item(holder: Any, index: Any, value: Any) -> Any:
    element = None if getattr(holder, "holds_records", False) else _element_type(holder, index)
    return None if element is None else types.none(holder, types.int64, element)


def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code, holder = _Emitter(context, builder), signature.args[0]
    cell = code.element(holder, *args)
    return cell.address if getattr(holder, "holds_records", False) else code.load(cell)


def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code, holder = _Emitter(context, builder), signature.args[0]
    if isinstance(holder, _EditType):
        sides, journal = code.halves(args[0])
        code.store_with_journal(journal, code.element(holder.target, sides, args[1]), args[2])
    else:
        code.store(code.element(holder, args[0], args[1]), args[2])
    return context.get_dummy_value()


extending.type_callable(operator.getitem)(lambda _: _type_get_item)
extending.type_callable(operator.setitem)(lambda _: _type_set_item)
for _indexed in _TableType, _SidesType:
    extending.lower_builtin(operator.getitem, _indexed, types.Integer)(_get_item)
for _written in _TableType, _SidesType, _EditType:
    extending.lower_builtin(operator.setitem, _written, types.Integer, types.Any)(_set_item)
extending.type_callable(len)(lambda _: lambda t: types.int64 if isinstance(t, _TableType) else None)
extending.lower_builtin(len, _TableType)(lambda _, b, _sig, args: b.extract_value(args[0], 1))


# `for element in table`, and `for record in chain(first)`


@extending.lower_builtin("getiter", _TableType)
def _iterate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code = _Emitter(context, builder)
    start, length = code.halves(args[0])
    end = code.offset(start, builder.mul(length, code.int(signature.args[0].stride)))
    return code.iterator(signature.return_type, start, end)


@extending.lower_builtin("iternext", _IteratorType)
def _next(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    code, kind = _Emitter(context, builder), signature.args[0]
    cursor, end = code.halves(args[0])
    here, result = builder.load(cursor), context.make_helper(builder, signature.return_type)
    result.second = goes_on = builder.icmp_unsigned("!=", here, end)
    with builder.if_then(goes_on):
        if kind.table is None:
            result.first, following = here, code.load(code.field(kind.yield_type, here, "next"))
        else:
            cell = code.element_at(kind.table, here)
            result.first = here if kind.table.holds_records else code.load(cell)
            following = code.offset(here, code.int(kind.table.stride))
        builder.store(following, cursor)
    return result._getvalue()


# `one == other`, `one != other`, `if record` and `not record`


def _register_test(function: Any, relation: str, typer: Callable[..., Any], operands: int) -> None:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.icmp_unsigned(relation, *[*args, _Emitter(context, builder).null][:2])

    extending.type_callable(function)(lambda _: typer)
    extending.lower_builtin(function, *[_RecordType] * operands)(emit)


def _type_comparison(one: Any, other: Any) -> Any:
    return types.boolean if isinstance(one, _RecordType) and one == other else None


_register_test(operator.eq, "==", _type_comparison, 2)
_register_test(operator.ne, "!=", _type_comparison, 2)
_register_test(operator.not_, "==", lambda record: _type_comparison(record, record), 1)
_register_test(bool, "!=", lambda record: _type_comparison(record, record), 1)


# Four functions for compiled code.


def _edit(_typing: Any, owner: Any, record: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Emitter(context, builder)
        journal = code.load(code.field(owner, args[0], "journal"))
        return code.pair(signature.return_type, args[1], journal)

    return _EditType(record)(owner, record), emit


def _exchange_word(_typing: Any, address: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        code = _Emitter(context, builder)
        cell = _Cell(builder.inttoptr(args[0], code.null.type), word, "")
        old = code.load(cell)
        code.store(cell, args[1])
        return old

    return types.int64(address, word), emit


def _chain(_typing: Any, first: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Emitter(context, builder)
        return code.iterator(signature.return_type, args[0], code.null)

    return _IteratorType(first, None)(first), emit


def _as_table(_typing: Any, record: Any) -> Any:
    fields = _fields(record.kind).values()
    (number,) = {field.annotation for field in fields}

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        code = _Emitter(context, builder)
        return code.pair(signature.return_type, args[0], code.int(len(fields)))

    return _TableType(number)(record), emit


# `edit(owner, record).field = value` notes the old value in the owner's journal first.
edit = cast(Callable[[_HasJournal, Kind], Kind], extending.intrinsic(_edit))
# Puts a word at an address, and returns the one that was there. It undoes a journal's entry.
exchange_word = cast(Callable[[int, int], int], extending.intrinsic(_exchange_word))
# A record and those that follow by the field `next`, which is read before each is handed out.
chain = cast(Callable[[Kind], Iterator[Kind]], extending.intrinsic(_chain))
# The fields of a record whose fields are all of one type.
as_table = cast(Callable[[Record], Table[Any]], extending.intrinsic(_as_table))
