"""Gathers what is wrong with a file, and what was assumed, to report it all at once."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches

from batchline.field_errors import ErrorList, InvalidInputError
from batchline_files.cures import Cure, Sentence
from batchline_files.options import ReadOptions


class BadCellError(ValueError):
    """Why a value cannot be read, worded to follow the value itself."""

    def __init__(self, description: str, reason: str = "INVALID_VALUE") -> None:
        super().__init__(description)
        self.reason = reason


def ambiguity(meanings: Mapping[Cure, str]) -> BadCellError:
    """For a value that has a meaning under each of several settings."""
    parts = [
        part for cure, meaning in meanings.items() for part in (" or ", meaning, " (", cure, ")")
    ]
    return BadCellError(Sentence("could be ", *parts[1:], "; say which"), "AMBIGUOUS")


class Findings:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.errors = ErrorList()
        self._assumptions: dict[str, list[object]] = {}

    def error(self, place: object, description: str, reason: str = "INVALID_VALUE") -> None:
        self.errors.add(str(place), description, reason)

    def notice(self, place: object, text: str) -> None:
        self.options.notify(Sentence(place, ": ", text))

    def assume(self, place: object, text: str) -> None:
        """A notice that may hold for many cells, and is given once."""
        self._assumptions.setdefault(text, []).append(place)

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        """Keeps a refusal for later, so that the rest is still looked at."""
        try:
            yield
        except InvalidInputError as refusal:
            for error in self.options.origins.locate(refusal.errors):
                self.errors.add(*error)

    @contextmanager
    def apart(self) -> Iterator[ErrorList]:
        """Gathers the errors of one row by themselves, so that they do not stop the rest."""
        others, self.errors = self.errors, ErrorList()
        try:
            yield self.errors
        finally:
            self.errors = others

    def stop_if_errors(self) -> None:
        if self.errors.count:
            raise InvalidInputError(dict.fromkeys(self.errors.listed()))

    def finish(self) -> None:
        self.stop_if_errors()
        for text, places in self._assumptions.items():
            more = f", and {len(places) - 1} more" if len(places) > 1 else ""
            self.notice(Sentence(places[0], more), text)


def misspelt(key: str, known: Collection[str]) -> str | None:
    """The name that `key` is so like that ignoring it would lose what the user meant."""
    return next(iter(get_close_matches(key, known, n=1, cutoff=0.8)), None)
