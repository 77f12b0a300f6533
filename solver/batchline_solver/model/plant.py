"""What seldom changes: machines, stages, and the items with their routes."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from batchline_solver.model.calendar import Calendar
from batchline_solver.model.resources import Need, Tool
from batchline_solver.model.setups import Setup


@dataclass(frozen=True, slots=True)
class Machine:
    """A machine that runs one batch at a time. `setup` applies where no changeover is listed."""

    id: str
    stage: int
    capacity: int
    setup: int
    initial_recipe: int | None
    calendar: Calendar
    min_load: int = 0
    limits: Mapping[str, int] = field(default_factory=dict)  # by measure, for one batch
    setup_needs: tuple[Need, ...] = ()  # each resource at most once
    batch_cost: int = 0
    power: int = 0
    idle_power: int = 0


@dataclass(frozen=True)
class Stage:
    """Machines that do one kind of work. Changed copies of a problem share their stages."""

    id: str
    machines: tuple[int, ...]
    changeovers: Mapping[tuple[int, int], Setup]  # by recipe before and recipe after
    storage: int | None = None

    @cached_property
    def changeovers_into(self) -> dict[int, dict[int, Setup]]:
        """The same, by recipe after and then by recipe before."""
        into: dict[int, dict[int, Setup]] = defaultdict(dict)
        for (before, after), setup in self.changeovers.items():
            into[after][before] = setup
        return dict(into)

    @cached_property
    def longest_changeovers(self) -> dict[int, int]:
        """By recipe after, the longest of the changeovers into it."""
        return {after: max(each.values()).duration for after, each in self.changeovers_into.items()}


@dataclass(frozen=True, slots=True)
class Step:
    """One visit of a route to a stage. Its waits are those since the step before."""

    stage: int
    recipe: int
    size: int  # the room that one part takes
    # By allowed machine, even one that the part does not fit. Time per part comes on top.
    durations: Mapping[int, int]
    max_duration: int | None
    min_wait: int  # 0 on a first step
    max_wait: int | None  # None on a first step
    duration_per_part: int = 0
    measures: Mapping[str, int] = field(default_factory=dict)  # of one part; none is 0
    keep_whole: bool = False
    alone: bool = False
    needs: tuple[Need, ...] = ()  # each resource at most once


@dataclass(frozen=True, slots=True, eq=False)
class Item:
    """An order with waived waits has its own copy without them, so key by item, never by id."""

    id: str
    holding_cost: int
    route: tuple[Step, ...]
    tools: tuple[Tool, ...] = ()
    start_within: int | None = None  # only the reader needs it, for `Order.start_by`
