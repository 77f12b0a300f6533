"""What seldom changes: machines, stages, and the items with their routes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from batchline_solver.model.calendar import Calendar
from batchline_solver.model.resources import Need, Tool
from batchline_solver.model.setups import Setup


@dataclass(frozen=True, slots=True)
class Machine:
    id: str
    stage: int
    capacity: int
    setup: int
    initial_recipe: int | None
    calendar: Calendar
    min_load: int = 0
    limits: Mapping[str, int] = field(default_factory=dict)  # by measure, for one batch
    setup_needs: tuple[Need, ...] = ()  # each resource at most once


@dataclass(frozen=True, slots=True)
class Stage:
    id: str
    machines: tuple[int, ...]
    changeovers: Mapping[tuple[int, int], Setup]  # by recipe before and recipe after


@dataclass(frozen=True, slots=True)
class Step:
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
