"""Rows gathered in Python, which become the columns of the kernel's tables."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from batchline_solver.methods.search.memory import Ints


class Rows:
    """The rows of several tables that follow each other. `names` lists their columns."""

    def __init__(self, names: str, tables: Iterable[Sequence[Sequence[Any]]]) -> None:
        listed, self._names = list(tables), names.split()
        self.counts = np.array(list(map(len, listed)), dtype=np.int64)
        rows = [row for table in listed for row in table]
        self._values = np.array(rows, dtype=np.int64).reshape(len(rows), len(self._names))

    def __getitem__(self, name: str) -> Ints:
        return self._values[:, self._names.index(name)]

    def columns(self, **replacing: Any) -> dict[str, Any]:
        """All columns by name, with those given here in place of its own."""
        return {name: self[name] for name in self._names} | replacing
