"""How bad input is reported. Internal: shared by the solver, the server and the client."""

from collections.abc import Collection, Iterable
from itertools import islice
from typing import NamedTuple

MOST_ERRORS = 500
_LONGEST_QUOTE = 80
_MOST_CANDIDATES = 2_000
# Suggestions are slow, so one input gets only so many comparisons of a name with another.
_MOST_COMPARISONS = 10_000


class FieldError(NamedTuple):
    field: str  # a path in JSON spelling, such as instance.orders[2].quantity, or a file's cell
    description: str
    reason: str = "INVALID_VALUE"  # a stable code

    def __str__(self) -> str:
        return f"{self.field}: {self.description}" if self.field else self.description


class InvalidInputError(ValueError):
    """The input was refused. `errors` lists everything that is wrong with it."""

    def __init__(self, errors: Iterable[FieldError]) -> None:
        self.errors = tuple(errors)
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


def refusal(field: object, description: str, reason: str = "INVALID_VALUE") -> InvalidInputError:
    return InvalidInputError([FieldError(str(field), description, reason)])


class ErrorList:
    """Collects what is wrong with one input. However much that is, the list stays small."""

    def __init__(self) -> None:
        self.count = 0
        self._listed: list[FieldError] = []
        self._comparisons = 0

    def add(self, field: str, description: str, reason: str) -> None:
        self.count += 1
        if self.count <= MOST_ERRORS:
            self._listed.append(FieldError(field, description, reason))

    def suggest(self, word: str, candidates: Collection[str]) -> str:
        if self._comparisons >= _MOST_COMPARISONS or self.count >= MOST_ERRORS:
            return ""
        self._comparisons += len(candidates)
        return did_you_mean(word, candidates)

    def listed(self) -> list[FieldError]:
        if self.count <= MOST_ERRORS:
            return self._listed
        rest = f"and {self.count - MOST_ERRORS:,} more problems"
        return [*self._listed, FieldError("", rest, "TOO_MANY_ERRORS")]


def quote(text: str) -> str:
    """Someone's text as part of a sentence: short, and with control characters escaped."""
    shown = "".join(
        letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text[:_LONGEST_QUOTE]
    )
    return f'"{shown}..."' if len(text) > _LONGEST_QUOTE else f'"{shown}"'


def did_you_mean(word: str, candidates: Iterable[str]) -> str:
    """A clause that suggests the nearest candidate, or nothing if none is near."""
    from difflib import get_close_matches  # only bad input pays for the import

    by_key = {name[:_LONGEST_QUOTE].lower(): name for name in islice(candidates, _MOST_CANDIDATES)}
    near = get_close_matches(word[:_LONGEST_QUOTE].lower(), by_key, n=1)
    return f"; did you mean {quote(by_key[near[0]])}?" if near else ""
