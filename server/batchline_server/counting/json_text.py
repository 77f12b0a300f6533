"""Counts lists in JSON from its punctuation, with NumPy: no Python runs for each entry."""

import json
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchline.strict_json import parse_message
from batchline.v1.scheduler_service_pb2 import Budget
from batchline_server.counting.rules import Place, Tally, is_budget, leads_to_a_limit

PIECE_BYTES = 1 << 18
LONGEST_BUDGET = 1000

_OPEN, _CLOSE, _COMMA, _COLON, _QUOTE = range(1, 6)
_MARKS = dict(zip(b'[{]},:"', (_OPEN, _OPEN, _CLOSE, _CLOSE, _COMMA, _COLON, _QUOTE), strict=True))
_MARK_OF_BYTE = bytes(_MARKS.get(byte, 0) for byte in range(256))

_Numbers = NDArray[Any]


class _Marks(NamedTuple):
    """Where marks of one kind stand in the text."""

    positions: _Numbers
    depths: _Numbers  # of the container that they open or lie in; 1 for the outermost


class _Punctuation:
    def __init__(self, text: bytes, max_entries: float) -> None:
        """Reads no further than where the text has too many entries, or cannot be JSON."""
        self.entries = 0
        self._text = np.frombuffer(text + b" ", np.uint8)
        self._opens: list[_Marks] = []
        self._commas: list[_Marks] = []
        self._depth, self._in_string = 0, 0
        for start in range(0, len(text), PIECE_BYTES):
            self._read(text[start : start + PIECE_BYTES], start)
            # Until its colon has been read, a value of an object passes for an entry.
            if not 0 <= self.entries <= max_entries + 1 or self._depth < 0:
                break

    def _read(self, piece: bytes, start: int) -> None:
        marks = np.frombuffer(piece.translate(_MARK_OF_BYTE), np.uint8)
        at: _Numbers = np.flatnonzero(marks != 0)
        marks = marks[at]
        is_quote = marks == _QUOTE
        quoted = np.bitwise_xor.accumulate(is_quote) ^ bool(self._in_string)
        self._in_string ^= int(np.count_nonzero(is_quote)) & 1
        outside = np.flatnonzero(~(quoted | is_quote))
        marks, at = marks[outside], at[outside].astype(np.int32) + start
        opens, commas = marks == _OPEN, marks == _COMMA
        steps = opens.view(np.int8) - (marks == _CLOSE).view(np.int8)
        depths = np.cumsum(steps, dtype=np.int32) + self._depth
        self._depth += int(steps.sum())
        self._opens.append(_Marks(at[opens], depths[opens]))
        self._commas.append(_Marks(at[commas], depths[commas]))
        # Each value follows a comma or opens its container, and those of objects have a colon.
        values = np.count_nonzero(commas) + self.count_filled(at[opens])
        self.entries += int(values - np.count_nonzero(marks == _COLON))

    def count_filled(self, opens: _Numbers) -> int:
        after = self._text[opens + 1]
        return int(np.count_nonzero((after != ord("]")) & (after != ord("}"))))

    def budget_at(self, position: int) -> Budget:
        with suppress(ValueError, RecursionError):  # the parser will say what is wrong with it
            text = self._text[position : position + LONGEST_BUDGET].tobytes().decode("latin-1")
            return parse_message(json.JSONDecoder().raw_decode(text)[0], Budget())
        return Budget()

    def level(self, depth: int) -> tuple[_Numbers, _Numbers]:
        """Where the containers of this depth open, and where their commas are."""
        opens, commas = (
            np.concatenate([np.empty(0, np.int32), *(at[deep == depth] for at, deep in pieces)])
            for pieces in (self._opens, self._commas)
        )
        return opens, commas

    def with_key(self, opens: _Numbers, field: Any) -> _Numbers:
        """Those of the containers that are this field's value, in either spelling."""
        found = []
        for name in {field.name, field.json_name}:
            key = f'"{name}":'.encode()
            matching = opens[opens > len(key)]
            for back, letter in enumerate(reversed(key), 1):
                matching = matching[self._text[matching - back] == letter]
            found.append(matching)
        return np.sort(np.concatenate(found))


class _Descent:
    """Follows the schema down to each list that has a limit."""

    def __init__(self, punctuation: _Punctuation, tally: Tally) -> None:
        self._punctuation, self._tally = punctuation, tally
        self._levels: dict[int, tuple[_Numbers, _Numbers]] = {}

    def visit(self, place: Place, descriptor: Any, objects: _Numbers, depth: int) -> None:
        children = self._children(objects, depth)
        for field in filter(leads_to_a_limit, descriptor.fields):
            values, below = self._punctuation.with_key(children, field), depth + 1
            if len(values) and is_budget(field):
                self._tally.check_budget(self._punctuation.budget_at(values[0]))
            if len(values) and field.is_repeated:
                commas = self._inside(values, below, self._level(below)[1])
                filled = self._punctuation.count_filled(values)
                self._tally.add(place.below(field), len(commas) + filled)
                if not any(map(leads_to_a_limit, field.message_type.fields)):
                    continue
                values, below = self._children(values, below), below + 1
            if len(values):
                self.visit(place.below(field), field.message_type, values, below)

    def _level(self, depth: int) -> tuple[_Numbers, _Numbers]:
        if depth not in self._levels:
            self._levels[depth] = self._punctuation.level(depth)
        return self._levels[depth]

    def _children(self, containers: _Numbers, depth: int) -> _Numbers:
        return self._inside(containers, depth, self._level(depth + 1)[0])

    def _inside(self, containers: _Numbers, depth: int, positions: _Numbers) -> _Numbers:
        """A position lies in the container of this depth that opened last before it."""
        siblings = self._level(depth)[0]
        chosen = np.zeros(len(siblings) + 1, bool)
        chosen[np.searchsorted(siblings, containers, "right")] = True
        inside: _Numbers = positions[chosen[np.searchsorted(siblings, positions, "right")]]
        return inside


def count_json(text: bytes, message_type: Any, tally: Tally) -> None:
    """Takes UTF-8. What is not valid JSON is left for the parser to refuse."""
    # Without these, each quote ends or begins a string, and a key lies just before its value.
    if b"\\" in text:
        text = text.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    punctuation = _Punctuation(text.translate(None, b" \t\r\n"), tally.max_entries)
    _Descent(punctuation, tally).visit(Place(), message_type, punctuation.level(1)[0][:1], 1)
    tally.check_all_entries(punctuation.entries)
