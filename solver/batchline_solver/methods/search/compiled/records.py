"""Records with named, typed fields, which compiled code and Python both read in place.

A record class declares its fields as annotations, one 64-bit word each. A value of the class is
an address, and the record at address 0 stands for none and is false. mypy and Numba both reject a
field that the class does not have. `lowering` teaches Numba all this.
"""

import ctypes
from collections.abc import Hashable, Iterator
from functools import cache
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    NamedTuple,
    Self,
    TypeAlias,
    TypeVar,
    cast,
    get_origin,
    get_type_hints,
)

Element = TypeVar("Element")

WORD = 8
# Narrow numbers, for tables that are swept with vector instructions.
Int32: TypeAlias = Annotated[int, "int32"]
Float32: TypeAlias = Annotated[float, "float32"]
# A table of records holds the records themselves, and a table of `Ref`s their addresses.
Ref: TypeAlias = Annotated[Element, "reference"]


class MemoryFullError(Exception):
    """A journal or a pool has no room. The write that found it so was not made."""


class Field(NamedTuple):
    word: int
    kind: Any  # its annotation


class Record:
    __slots__ = ("address",)
    if TYPE_CHECKING:
        address: int

    def __init__(self, address: int) -> None:
        object.__setattr__(self, "address", address)

    def __bool__(self) -> bool:
        return self.address != 0

    @classmethod
    def none(cls) -> Self:
        return cls(0)

    if not TYPE_CHECKING:  # mypy would take these to allow any field

        def __getattr__(self, name):
            if name not in fields_of(type(self)):
                raise AttributeError(name)
            kind, value = fields_of(type(self))[name].kind, _cell(self, name).value
            return (get_origin(kind) or kind)(value)

        def __setattr__(self, name, value):
            _cell(self, name).value = getattr(value, "address", value)


class Table(Generic[Element]):
    """A fixed number of elements. The word before the first holds how many."""

    def __init__(self, address: int) -> None:
        self.address = address

    if TYPE_CHECKING:  # in compiled code only

        def __len__(self) -> int: ...

        def __iter__(self) -> Iterator[Element]: ...

        def __getitem__(self, index: int) -> Element: ...

        def __setitem__(self, index: int, value: Element) -> None: ...


class Sides(Generic[Element]):
    """A field of two words, one for each direction of time: read it at -1 or at 1."""

    if TYPE_CHECKING:  # in compiled code only

        def __getitem__(self, side: int) -> Element: ...

        def __setitem__(self, side: int, value: Element) -> None: ...


class JournalEntry(Record):
    address_changed: int
    old_word: int


class Journal(Record):
    """The words that `edit` has changed, oldest first."""

    entries: Table[JournalEntry]
    length: int


def fields_of(kind: type[Record]) -> dict[str, Field]:
    return _layout(cast(Hashable, kind))


@cache
def _layout(kind: Any) -> dict[str, Field]:
    fields, word = {}, 0
    for name, annotation in get_type_hints(kind, include_extras=True).items():
        fields[name] = Field(word, annotation)
        word += 2 if get_origin(annotation) is Sides else 1
    return fields


def words_in(kind: type[Record]) -> int:
    return sum(2 if get_origin(field.kind) is Sides else 1 for field in fields_of(kind).values())


def _cell(record: Record, name: str) -> ctypes.c_double | ctypes.c_int64:
    word, kind = fields_of(type(record))[name]
    if not record:
        raise ValueError(f"{name} of no {type(record).__name__}")
    number = ctypes.c_double if kind is float else ctypes.c_int64
    return number.from_address(record.address + WORD * word)
