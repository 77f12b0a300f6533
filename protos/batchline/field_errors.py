"""How bad input is reported. Internal: shared by the solver, the server and the client."""

from collections.abc import Iterable
from typing import NamedTuple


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
