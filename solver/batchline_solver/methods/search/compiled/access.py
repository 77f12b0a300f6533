"""The machine code that reads and writes one field or element.

With NUMBA_BOUNDSCHECK=1 every index is checked, and so is every use of a record that is none.
"""

from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from batchline_solver.methods.search.compiled.numba_types import (
    ADDRESS,
    RecordType,
    SidesType,
    TableType,
    type_of,
)
from batchline_solver.methods.search.compiled.records import (
    WORD,
    Journal,
    JournalEntry,
    MemoryFullError,
    fields_of,
)

INT64 = ir.IntType(64)


class Cell(NamedTuple):
    address: Any
    kind: Any
    label: str  # cells with different labels never overlap, which the optimiser is told


class Emitter:
    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def field(self, record_type: RecordType, record: Any, name: str) -> Cell:
        word, annotation = fields_of(record_type.kind)[name]
        label = f"{record_type}.{name}"
        if numba.config.BOUNDSCHECK:
            self.fail_if(cgutils.is_null(self.builder, record), IndexError, f"{label} of none")
        return Cell(self.offset(record, INT64(WORD * word)), type_of(annotation, label), label)

    def side(self, sides_type: SidesType, sides: Any, side: Any) -> Cell:
        builder = self.builder
        if numba.config.BOUNDSCHECK:
            wrong = builder.icmp_signed("!=", builder.mul(side, side), INT64(1))
            self.fail_if(wrong, IndexError, f"no such side of {sides_type.label}")
        offset = builder.mul(builder.add(side, INT64(1)), INT64(WORD // 2))
        return Cell(self.offset(sides, offset), sides_type.element, sides_type.label)

    def element(self, table_type: TableType, table: Any, index: Any) -> Cell:
        if numba.config.BOUNDSCHECK:
            outside = self.builder.icmp_unsigned(">=", index, self.length(table))
            self.fail_if(outside, IndexError, f"outside a {table_type}")
        address = self.offset(table, self.builder.mul(index, INT64(table_type.stride)))
        return self.element_at(table_type, address)

    def element_at(self, table_type: TableType, address: Any) -> Cell:
        # A record of numbers may be read as a table of them, so those cells have no label.
        is_wide_number = table_type.element in (types.int64, types.float64)
        return Cell(address, table_type.element, "" if is_wide_number else table_type.name)

    def length(self, table: Any) -> Any:
        return self.load(Cell(self.offset(table, INT64(-WORD)), types.int64, "length"))

    def offset(self, address: Any, size: Any) -> Any:
        return self.builder.gep(address, [size], inbounds=True)

    def load(self, cell: Cell) -> Any:
        if isinstance(cell.kind, SidesType):
            return cell.address
        value = self._labelled(self.builder.load(self._pointer(cell)), cell)
        is_flag = cell.kind == types.boolean
        return self.builder.icmp_signed("!=", value, INT64(0)) if is_flag else value

    def store(self, cell: Cell, value: Any) -> None:
        if cell.kind == types.boolean:
            value = self.builder.zext(value, INT64)
        self._labelled(self.builder.store(value, self._pointer(cell)), cell)

    def store_in_journal(self, journal: Any, cell: Cell, value: Any) -> None:
        builder, entry_type = self.builder, RecordType(JournalEntry)
        old = self.load(cell)
        with builder.if_then(builder.icmp_unsigned("!=", old, value)):
            count = self.field(RecordType(Journal), journal, "length")
            entries = self.field(RecordType(Journal), journal, "entries")
            index, table = self.load(count), self.load(entries)
            is_full = builder.icmp_signed(">=", index, self.length(table))
            self.fail_if(is_full, MemoryFullError, "the journal is full")
            entry = self.element(entries.kind, table, index).address
            self.store(self.field(entry_type, entry, "address_changed"), self._word(cell.address))
            self.store(self.field(entry_type, entry, "old_word"), self._word(old))
            self.store(count, builder.add(index, INT64(1)))
            self.store(cell, value)

    def fail_if(self, condition: Any, error: type[Exception], message: str) -> None:
        with self.builder.if_then(condition, likely=False):
            self.context.call_conv.return_user_exc(self.builder, error, (message,))

    def _word(self, value: Any) -> Any:
        if value.type == ADDRESS:
            return self.builder.ptrtoint(value, INT64)
        return value if value.type == INT64 else self.builder.zext(value, INT64)

    def _pointer(self, cell: Cell) -> Any:
        stored = INT64 if cell.kind == types.boolean else self.context.get_value_type(cell.kind)
        return self.builder.bitcast(cell.address, stored.as_pointer())

    def _labelled(self, instruction: Any, cell: Cell) -> Any:
        """Adds LLVM's metadata for type-based alias analysis."""
        if cell.label:
            module = self.builder.module
            root = module.add_metadata(["batchline"])
            kind = module.add_metadata([cell.label, root, INT64(0)])
            instruction.set_metadata("tbaa", module.add_metadata([kind, kind, INT64(0)]))
        return instruction
