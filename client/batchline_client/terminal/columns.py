"""Which ticks each column of a chart stands for, and the labels above them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from batchline.ticks import Timeline
from batchline_files.presentation.rulers import Mark, rulers


@dataclass(frozen=True)
class Axis:
    first: int
    last: int
    columns: int

    @property
    def ticks_per_column(self) -> float:
        return (self.last - self.first) / self.columns

    def position(self, tick: float) -> float:
        return min(max((tick - self.first) / self.ticks_per_column, 0), self.columns)

    def cells(self, start: int, end: int) -> range:
        """The columns whose middle lies in the stretch."""
        return range(int(self.position(start) + 0.5), int(self.position(end) + 0.5))

    def coverage(self, stretches: Iterable[tuple[int, int]]) -> list[float]:
        """The share of each column that the stretches take."""
        shares = [0.0] * self.columns
        for start, end in stretches:
            left, right = self.position(start), self.position(end)
            for column in range(int(left), math.ceil(right)):
                shares[column] += min(right, column + 1) - max(left, column)
        return shares

    def ruler(self, timeline: Timeline, pointer: str) -> str:
        """The finest set of round times that fits, each after a pointer to its column."""
        for ruler in rulers(timeline, self.first, self.last):
            labels = _labels(ruler.marks)
            if ruler.step >= self.ticks_per_column * (max(map(len, labels), default=0) + 3):
                break
        line = ""
        for mark, label in zip(ruler.marks, labels, strict=True):
            column = int(self.position(mark.tick) + 0.5)
            if len(line) <= column < self.columns - len(label):
                line = f"{line:{column}}{pointer}{label} "
        return line.rstrip()


def _labels(marks: list[Mark]) -> list[str]:
    """There is one line for labels, so midnight gives way to its day."""
    return [mark.context if mark.label == "00:00" else mark.label for mark in marks]
