"""What a diagnosis is made of."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from batchline_solver.model import Plan


class Code(Enum):
    """The kinds of cause, the most basic first, named as in the schema's FindingCode."""

    PART_FITS_NO_MACHINE = auto()
    STEP_EXCEEDS_MAX_DURATION = auto()
    STEP_LONGER_THAN_OPEN_TIME = auto()
    RESOURCE_TOO_SMALL = auto()
    RESOURCE_OFF_SHIFT = auto()
    BELOW_MIN_LOAD = auto()
    DUE_BEFORE_ROUTE_ENDS = auto()
    INPUT_LATE = auto()
    WAIT_LIMIT_PASSED = auto()
    WAIT_LIMIT_UNREACHABLE = auto()
    ORDERS_CONFLICT = auto()
    KEPT_WHOLE_OR_ALONE = auto()
    FIXED_BATCHES = auto()
    RESOURCE_BUSY = auto()
    STORAGE_FULL = auto()
    STAGE_BUSY = auto()
    CHEAPER_HOUR = auto()
    OBJECTIVE_TRADE_OFF = auto()
    NOT_FOUND = auto()


@dataclass(frozen=True, slots=True)
class Finding:
    """One cause, in a sentence, with the ids of what it concerns."""

    code: Code
    message: str
    orders: tuple[str, ...] = ()
    item: str = ""
    stage: str = ""
    machine: str = ""
    resource: str = ""


class Delay(NamedTuple):
    """A later due date for one order."""

    order: int
    due: int  # the new one


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """Why there is no plan, and the later due dates with which there is one."""

    findings: tuple[Finding, ...]
    delays: tuple[Delay, ...] = ()
    proven: bool = False  # no plan exists
    # A checked plan for the new due dates, unless the paper's closed form gave the date. With no
    # delays, it is a plan for the problem as it is.
    plan: Plan | None = None
