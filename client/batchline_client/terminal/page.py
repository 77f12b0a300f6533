"""A page of output that fits the terminal's width. Everything put on it is text, never markup."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from batchline_client.terminal.streams import emit, plain

_WIDTH_OF_FILES = 100
_GAP = 2
_LEAST_WRAPPED_WIDTH = 16

_Entry = TypeVar("_Entry")


class Page:
    def __init__(self, everything: bool = False) -> None:
        self._console = Console()
        if self._console.legacy_windows:  # it would show the codes of captured colours as text
            self._console = Console(color_system=None)
        if not sys.stdout.isatty() and "COLUMNS" not in os.environ:
            self._console.width = _WIDTH_OF_FILES
        self.width = self._console.width = max(self._console.width, 20)
        self.unicode = not self._console.options.ascii_only
        self.colour = self._console.color_system is not None and not self._console.no_color
        self._everything = everything
        self._blocks: list[RenderableType] = []

    def heading(self, title: str, style: str = "bold") -> None:
        if self._blocks:
            self.add(Text())
        self.line(title, style)

    def line(self, text: str, style: str = "") -> None:
        self.add(Text(plain(text), style))

    def add(self, block: RenderableType) -> None:
        self._blocks.append(block)

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        grid = Table.grid(padding=(0, _GAP))
        grid.add_column(style="dim", overflow="fold")
        grid.add_column(overflow="fold")
        for name, value in pairs:
            grid.add_row(Text(plain(name)), Text(plain(value)))
        self.add(_indented(grid))

    def bullets(self, entries: Sequence[_Entry], word: Callable[[_Entry], str], limit: int) -> None:
        for entry in self.first(entries, limit):
            self._bullet(plain(word(entry)))
        self.rest(entries, limit)

    def table(
        self,
        headers: Sequence[str],
        entries: Sequence[_Entry],
        cells: Callable[[_Entry], Sequence[str]],
        limit: int,
    ) -> None:
        """A header that starts with ">" aligns its column right. Only the last column wraps."""
        names = [header.removeprefix(">") for header in headers]
        rows = [[plain(cell) for cell in cells(entry)] for entry in self.first(entries, limit)]
        widths = [max(map(cell_len, column)) for column in zip(names, *rows, strict=True)]
        needed = sum(widths[:-1]) + min(widths[-1], _LEAST_WRAPPED_WIDTH) + _GAP * len(names)
        if needed <= self.width:
            self.add(_indented(_columns(headers, rows)))
        else:
            for row in rows:
                pairs = zip(names[1:], row[1:], strict=True)
                rest = ", ".join(f"{name.lower()} {cell}" for name, cell in pairs if cell)
                self._bullet(f"{row[0]}: {rest}")
        self.rest(entries, limit)

    def first(self, entries: Sequence[_Entry], limit: int) -> Sequence[_Entry]:
        """Cuts a list to the limit, unless that would save only a few lines."""
        return entries if self._everything or len(entries) <= 1.5 * limit else entries[:limit]

    def rest(self, entries: Sequence[object], limit: int) -> None:
        """Owns up to what `first` left out."""
        if left_out := len(entries) - len(self.first(entries, limit)):
            self.add(_indented(Text(f"and {left_out:,} more; --all shows them", "dim")))

    def show(self) -> None:
        with self._console.capture() as captured:
            for block in self._blocks:
                self._console.print(block)
        emit("\n".join(line.rstrip() for line in captured.get().splitlines()))

    def _bullet(self, text: str) -> None:
        grid = Table.grid()
        grid.add_column(width=2)
        grid.add_column(overflow="fold")
        grid.add_row("-", Text(text))
        self.add(_indented(grid))


def _columns(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=None, padding=(0, _GAP // 2), pad_edge=False, header_style="dim")
    for position, header in enumerate(headers, 1):
        table.add_column(
            Text(header.removeprefix(">")),
            justify="right" if header.startswith(">") else "left",
            no_wrap=position < len(headers),
            overflow="fold",
        )
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _indented(block: RenderableType) -> Padding:
    return Padding(block, (0, 0, 0, _GAP), expand=False)
