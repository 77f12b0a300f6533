"""What one run of a connector did, or would do."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Line(NamedTuple):
    order: str  # its id in the plant
    text: str


@dataclass
class Outcome:
    added: list[str] = field(default_factory=list)
    changed: list[str] = field(default_factory=list)
    closed: list[str] = field(default_factory=list)
    renamed: list[Line] = field(default_factory=list)
    booked: list[Line] = field(default_factory=list)  # work that was reported or taken back
    not_taken: list[Line] = field(default_factory=list)  # so the record differs from the ERP
    written: list[Line] = field(default_factory=list)
    not_written: list[Line] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @property
    def has_changes(self) -> bool:
        changes = self.added, self.changed, self.closed, self.renamed, self.booked, self.written
        return any(changes)
