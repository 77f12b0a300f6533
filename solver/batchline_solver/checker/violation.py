"""The rules, and how a broken one is reported."""

from enum import Enum, auto
from typing import NamedTuple


class Rule(Enum):
    """As the schema's enum of the same name, which explains each."""

    RECIPE = auto()
    MACHINE = auto()
    CAPACITY = auto()
    DURATION = auto()
    MAX_DURATION = auto()
    OVERLAP = auto()
    SETUP = auto()
    OPEN_TIME = auto()
    DOWNTIME = auto()
    QUANTITY = auto()
    STEP_ORDER = auto()
    MIN_WAIT = auto()
    MAX_WAIT = auto()
    NOW = auto()
    RELEASE = auto()
    DUE = auto()
    FIXED_BATCH = auto()
    LIMIT = auto()
    MIN_LOAD = auto()
    ALONE = auto()
    KEEP_WHOLE = auto()
    RESOURCE = auto()
    START_WITHIN = auto()
    STORAGE = auto()
    INPUT = auto()


class Violation(NamedTuple):
    """One broken rule, with a sentence for people and the indices of what it concerns."""

    rule: Rule
    message: str
    batch: int | None = None  # its position in the plan
    order: int | None = None
    machine: int | None = None
