"""Makes records and tables from Python, a column at a time."""

from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from batchline_solver.methods.search.compiled.records import (
    WORD,
    Record,
    Table,
    fields_of,
    words_in,
)

Kind = TypeVar("Kind", bound=Record)
Words: TypeAlias = NDArray[np.int64]

_CACHE_LINE = 64


class Records(Table[Kind], Generic[Kind]):
    """Records as Python sees them. They make up one table, or several that follow each other."""

    def __init__(self, kind: type[Kind], words: Words, counts: Words) -> None:
        self._kind, self._words, self._counts, self._size = kind, words, counts, words_in(kind)
        firsts = np.arange(1, len(counts) + 1) + self._size * (np.cumsum(counts) - counts)
        words[firsts - 1] = counts
        self.tables: Words = words.ctypes.data + WORD * firsts  # their addresses
        super().__init__(words.ctypes.data + WORD)

    def addresses(self) -> Words:
        return self._words.ctypes.data + WORD * self._firsts(int(self._counts.sum()))

    def fill(self, **columns: ArrayLike) -> None:
        """Sets fields of the first records. A field of two sides takes a row of two for each."""
        for name, column in columns.items():
            word, kind = fields_of(self._kind)[name]
            values = np.asarray(column, dtype=np.float64 if kind is float else np.int64)
            places = word + self._firsts(len(values) if values.ndim else int(self._counts.sum()))
            if values.ndim == 2:
                places = places[:, None] + np.arange(2)
            self._words[places] = values.view(np.int64)

    def column(self, name: str, count: int | None = None) -> NDArray[Any]:
        """A copy of one field of the first records."""
        word, kind = fields_of(self._kind)[name]
        values = self._words[
            word + self._firsts(int(self._counts.sum()) if count is None else count)
        ]
        return values.view(np.float64) if kind is float else values

    def _firsts(self, count: int) -> Words:
        if count > self._counts.sum():
            raise IndexError(f"{count} values for {self._counts.sum()} of {self._kind.__name__}")
        if len(self._counts) == 1:
            return 1 + self._size * np.arange(count)
        headers = np.repeat(np.arange(1, len(self._counts) + 1), self._counts)[:count]
        return headers + self._size * np.arange(count)


class Numbers(Table[Any]):
    """A table of numbers, or of tables of them, and the same memory as an array."""

    def __init__(self, address: int, array: NDArray[Any], rows: Words) -> None:
        super().__init__(address)
        self.array, self.rows = array, rows  # the rows' addresses


class Memory:
    """Owns what it makes, so it must outlive every use of it. All starts as zero."""

    def __init__(self) -> None:
        self._blocks: list[Words] = []

    def record(self, kind: type[Kind], /, **fields: Any) -> Kind:
        words = self._allocate(1 + words_in(kind))
        words[0] = words_in(kind)  # for `as_table`
        record = kind(words.ctypes.data + WORD)
        for name, value in fields.items():
            setattr(record, name, value)
        return record

    def table(self, kind: type[Kind], count: int, /, **columns: ArrayLike) -> Records[Kind]:
        return self.tables(kind, [count], **columns)

    def tables(self, kind: type[Kind], counts: ArrayLike, /, **columns: ArrayLike) -> Records[Kind]:
        lengths = np.asarray(counts, dtype=np.int64)
        words = self._allocate(1 + len(lengths) + words_in(kind) * int(lengths.sum()))
        records = Records(kind, words, lengths)
        records.fill(**columns)
        return records

    def word_tables(self, counts: ArrayLike, values: ArrayLike) -> Words:
        """The addresses of tables of whole numbers, or of references."""
        return self.tables(_Word, counts, value=values).tables

    def numbers(self, values: ArrayLike, kind: type[np.generic] = np.int64) -> Numbers:
        """A table, or with two dimensions a table of rows. Each starts on a cache line."""
        source = np.asarray(values, dtype=kind)
        rows, width = np.atleast_2d(source).shape
        line = _CACHE_LINE // WORD
        stride = line * (1 + -(-width * source.itemsize // _CACHE_LINE))
        words = self._allocate(rows * stride + line)
        skipped = -words.ctypes.data % _CACHE_LINE // WORD
        grid = words[skipped : skipped + rows * stride].reshape(rows, stride)
        grid[:, line - 1] = width
        array = grid[:, line:].view(kind)[:, :width]
        array[:] = source
        addresses = grid.ctypes.data + WORD * (line + stride * np.arange(rows))
        if source.ndim == 1:
            return Numbers(int(addresses[0]), array[0], addresses)
        return Numbers(int(self.word_tables([rows], addresses)[0]), array, addresses)

    def _allocate(self, words: int) -> Words:
        self._blocks.append(np.zeros(words, dtype=np.int64))
        return self._blocks[-1]


class _Word(Record):
    value: int
