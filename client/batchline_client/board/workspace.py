"""All that a planner has on the board: scenarios, their histories, and a few habits."""

from dataclasses import dataclass, field
from typing import Any

from batchline.field_errors import refusal
from batchline_client.board.version import Version

MOST_UNDOS = 50
MOST_SCENARIOS = 8

Data = dict[str, Any]  # ready for JSON


@dataclass
class Scenario:
    name: str
    versions: list[Version]
    position: int = 0

    @property
    def version(self) -> Version:
        return self.versions[self.position]

    @property
    def previous(self) -> Version | None:
        return self.versions[self.position - 1] if self.position else None

    @property
    def undone(self) -> Version | None:
        return next(iter(self.versions[self.position + 1 :]), None)

    def add(self, version: Version) -> None:
        self.versions = [*self.versions[: self.position + 1][-MOST_UNDOS:], version]
        self.position = len(self.versions) - 1

    def undo(self) -> None:
        self.position -= self.previous is not None

    def redo(self) -> None:
        self.position += self.undone is not None


@dataclass(frozen=True)
class Proposal:
    """A solver's answer that waits for the planner. Without a version there was no plan."""

    version: Version | None
    account: Data  # its title, what was assumed, and what moved


@dataclass
class Habits:
    file_name: str = "plant.xlsx"
    source: str = ""  # a digest of the plant's file, as last read
    saved: str = ""  # names what was last read or saved
    save_as: dict[str, str] = field(default_factory=dict)
    written: dict[str, int] = field(default_factory=dict)  # by name, when the board wrote a file
    solver: str = "auto"
    seconds: float = 10
    export: Data = field(default_factory=dict)  # how the last one was read
    port: int = 0


@dataclass
class Workspace:
    scenarios: list[Scenario] = field(default_factory=list)
    current: int = 0
    proposal: Proposal | None = None
    habits: Habits = field(default_factory=Habits)

    @property
    def scenario(self) -> Scenario:
        if not self.scenarios:
            raise refusal("", "Open a plant first.")
        return self.scenarios[self.current]

    def copy(self, name: str) -> None:
        if len(self.scenarios) >= MOST_SCENARIOS:
            raise refusal("", f"The board holds {MOST_SCENARIOS} scenarios. Delete one first.")
        self.scenarios.append(Scenario(self._free(name), [self.scenario.version]))
        self.current = len(self.scenarios) - 1

    def rename(self, name: str) -> None:
        if name.strip() != self.scenario.name:
            self.scenario.name = self._free(name)

    def switch(self, index: int) -> None:
        if not 0 <= index < len(self.scenarios):
            raise refusal("", "That scenario is gone.")
        self.current = index

    def delete(self) -> None:
        if len(self.scenarios) < 2:
            raise refusal("", "The last scenario cannot be deleted.")
        del self.scenarios[self.current]
        self.current = 0

    def _free(self, name: str) -> str:
        if not name.strip() or any(name.strip() == each.name for each in self.scenarios):
            raise refusal("Name", "give one that no other scenario has")
        return name.strip()
