"""What compiled code is written with: typed records, their memory, random numbers, the compiler."""

from batchline_solver.methods.search.compiled.chance import Chance, below, either_way, fraction
from batchline_solver.methods.search.compiled.jit import Entry, compiled
from batchline_solver.methods.search.compiled.lowering import as_table, chain, edit, exchange_word
from batchline_solver.methods.search.compiled.memory import Memory
from batchline_solver.methods.search.compiled.records import (
    Float32,
    Int32,
    Journal,
    JournalEntry,
    MemoryFullError,
    Record,
    Ref,
    Sides,
    Table,
)

__all__ = [
    "Chance", "Entry", "Float32", "Int32", "Journal", "JournalEntry", "Memory", "MemoryFullError",
    "Record", "Ref", "Sides", "Table", "as_table", "below", "chain", "compiled", "edit",
    "either_way", "exchange_word", "fraction",
]  # fmt: skip
