"""Errors and notices that carry, as data, the options that would settle them."""

import re
from collections.abc import Callable
from typing import NamedTuple, Self

from batchline.field_errors import quote


class Cure(NamedTuple):
    """A setting to give. The command line words it as a flag, and the board as a box."""

    option: str  # a field of ReadOptions
    value: str | None = None  # what to give it, if that is known; empty for no column
    field: str = ""  # for `column`, the field of an order


class Sentence(str):
    """Words with cures among them. As plain text, it names each cure by its flag.

    It is a string so that it can stand wherever one does: in a FieldError, or as a notice.
    """

    parts: tuple[str | Cure, ...]

    def __new__(cls, *parts: object) -> Self:
        flat = tuple(each for part in parts for each in _parts_of(part))
        sentence = super().__new__(cls, _joined(flat, as_flag))
        sentence.parts = flat
        return sentence

    def __str__(self) -> str:
        return self


def cures_in(text: str) -> list[Cure]:
    return [part for part in _parts_of(text) if isinstance(part, Cure)]


def worded(text: str, name: Callable[[Cure], str]) -> str:
    """The text with each of its cures as `name` calls it."""
    return _joined(_parts_of(text), name)


def as_flag(cure: Cure) -> str:
    value = cure.value or ""
    if not re.fullmatch(r"[\w.:=/-]{0,80}", value):
        value = quote(value)
    if cure.field:
        value = f"{cure.field}={'HEADER' if cure.value is None else value}"
    return f"--{cure.option.replace('_', '-')} {value}".rstrip()


def _parts_of(part: object) -> tuple[str | Cure, ...]:
    if isinstance(part, Sentence):
        return part.parts
    return (part if isinstance(part, Cure) else str(part),)


def _joined(parts: tuple[str | Cure, ...], name: Callable[[Cure], str]) -> str:
    return "".join(name(part) if isinstance(part, Cure) else part for part in parts)
