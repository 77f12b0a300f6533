"""Makes the NumPy arrays that hold records and tables."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from batchline_solver.methods.search.records import Record, Table, dtype_of

Kind = TypeVar("Kind", bound=Record)
Ints: TypeAlias = NDArray[np.int64]

_CACHE_LINE = 64  # bytes; vector instructions are faster on arrays that start on one


class Memory:
    """Owns the arrays that it makes, so it must outlive every use of them. They start as zeros."""

    def __init__(self) -> None:
        self._arrays: list[NDArray[Any]] = []

    def record(self, kind: type[Kind], /, **fields: Any) -> Kind:
        """One record, with these fields set."""
        record = kind(self.table(kind, 1).address)
        for name, value in fields.items():
            setattr(record, name, value)
        return record

    def table(self, kind: type[Kind], count: int, /, **columns: ArrayLike) -> Table[Kind]:
        """So many records, with a column of values for each of the fields named.

        A reference is set from `addresses`, a table from `spans`, and sides from rows of two.
        """
        array = self._zeros((count,), dtype_of(kind))
        for name, column in columns.items():
            array[name] = column
        return Table(array)

    def tables(self, kind: type[Record], counts: ArrayLike, /, **columns: ArrayLike) -> Ints:
        """The spans of several tables of these lengths. The columns run through them all."""
        return spans(self.table(kind, int(np.sum(counts)), **columns), counts)

    def numbers(self, values: ArrayLike, kind: DTypeLike = np.int64) -> Table[Any]:
        """A table of numbers, or of addresses or spans."""
        source = np.asarray(values)
        array = self._zeros(source.shape, np.dtype(kind))
        array[:] = source
        return Table(array)

    def matrix(self, values: ArrayLike, kind: DTypeLike = np.int64) -> "Matrix":
        """A table of rows of numbers."""
        source, dtype = np.asarray(values), np.dtype(kind)
        rows, width = source.shape
        per_line = _CACHE_LINE // dtype.itemsize
        cells = self._zeros((rows, width + -width % per_line), dtype)[:, :width]
        cells[:] = source
        return Matrix(self.numbers(np.c_[addresses(Table(cells)), np.full(rows, width)]), cells)

    def nested(self, tables: Iterable[Table[Any]]) -> Table[Any]:
        """A table of tables."""
        return self.numbers([span(table) for table in tables])

    def _zeros(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
        raw = np.zeros(math.prod(shape) * dtype.itemsize + _CACHE_LINE, np.uint8)
        self._arrays.append(raw)
        return np.ndarray(shape, dtype, raw, -raw.ctypes.data % _CACHE_LINE)


class Matrix(Table[Any]):
    """A table of rows. `array` holds the rows' spans, and `cells` their numbers."""

    def __init__(self, rows: Table[Any], cells: NDArray[Any]) -> None:
        super().__init__(rows.array)
        self.cells = cells


def addresses(table: Table[Any]) -> Ints:
    """A reference to each of the table's records."""
    return table.address + table.array.strides[0] * np.arange(len(table), dtype=np.int64)


def span(table: Table[Any]) -> tuple[int, int]:
    """What a field holds of a table: its address and its length."""
    return table.address, len(table)


def spans(table: Table[Any], counts: ArrayLike) -> Ints:
    """Cuts a table into consecutive ones of these lengths, and gives the span of each."""
    lengths = np.asarray(counts, np.int64)
    if lengths.sum() > len(table):
        raise IndexError(f"{lengths.sum()} elements of a table of {len(table)}")
    starts = table.address + table.array.strides[0] * (lengths.cumsum() - lengths)
    return np.stack([starts, lengths], axis=1)
