"""Collects everything that is wrong with a request, so that it can be reported at once."""

from collections.abc import Collection, Container, Iterable

from batchline.field_errors import ErrorList, InvalidInputError, quote
from batchline_solver.engine.limits import LIMIT_EXCEEDED, LimitExceededError, Limits

LONGEST_ID = 500
SLOW_TO_READ = 20_000  # orders


class Errors(ErrorList):
    """A list of field errors, with the checks that add to it. Paths are in JSON spelling."""

    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self.limits = limits

    def missing(self, field: str, description: str = "is required") -> None:
        """Report a required field that is not set."""
        self.add(field, description, "REQUIRED")

    def at_least(self, least: int, value: int, path: str, name: str) -> int:
        """The value, or `least` in its place so that reading can go on."""
        if value >= least:
            return value
        self.add(f"{path}.{name}", f"must be {least} or more, not {value}", "OUT_OF_RANGE")
        return least

    def between(self, least: int, most: int, value: int, path: str, name: str) -> int:
        """The value, or the nearest in the range in its place."""
        if not least <= value <= most:
            self.add(f"{path}.{name}", f"must be {least} to {most}, not {value}", "OUT_OF_RANGE")
        return min(max(value, least), most)

    def unknown(self, field: str, kind: str, name: str, known: Collection[str]) -> None:
        """Report an id that names no `kind` of thing, and suggest the nearest known one."""
        if not name:
            self.missing(field)
            return
        hint = self.suggest(name, known)
        self.add(field, f"there is no {kind} {quote(name)}{hint}", "UNKNOWN_ID")

    def refuse_unknown_items(
        self, items: Iterable[tuple[int, str]], path: str, known: Collection[str]
    ) -> None:
        """Raise at once for a long list's commonest fault. `items` go by their orders' indices."""
        for index, item in items:
            if item not in known:
                self.unknown(f"{path}[{index}].item", "item", item, known)
        self.raise_if_any()

    def is_new_id(self, name: str, taken: Container[str], path: str, kind: str) -> bool:
        """Whether the id is given and not yet taken. If not, that is reported."""
        if not name:
            self.missing(f"{path}.id")
        elif name in taken:
            self.add(f"{path}.id", f"another {kind} has the id {quote(name)}", "DUPLICATE_ID")
        else:
            if len(name) > LONGEST_ID:
                self.add(f"{path}.id", f"has more than {LONGEST_ID} characters", "OUT_OF_RANGE")
            return True
        return False

    def within(self, limit: str, amount: float, field: str, what: str) -> bool:
        """Whether the amount keeps to the limit of this name. `what` follows the amount."""
        most = getattr(self.limits, limit)
        if amount <= most:
            return True
        description = f"{amount:,.15g} {what}, but the limit {limit} is {most:,.15g}"
        self.add(field, description, LIMIT_EXCEEDED)
        return False

    def raise_if_any(self) -> None:
        """Raise LimitExceededError if only limits are passed, else InvalidInputError."""
        if not self.count:
            return
        errors = self.listed()
        if all(error.reason == LIMIT_EXCEEDED for error in errors):
            raise LimitExceededError(errors)
        raise InvalidInputError(errors)
