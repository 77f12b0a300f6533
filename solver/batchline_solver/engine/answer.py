"""What a solve says, before it becomes a message."""

from enum import Enum, auto
from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.engine.call import StopReason
from batchline_solver.explanations.findings import Diagnosis
from batchline_solver.explanations.plan_report import PlanReport
from batchline_solver.methods.contract import Bounds
from batchline_solver.model import Criterion


class Status(Enum):
    """As the schema's enum of the same name."""

    OPTIMAL = auto()
    FEASIBLE = auto()
    INFEASIBLE = auto()
    NOT_FOUND = auto()


class Answer(NamedTuple):
    """A status with its evidence: a checked plan and its bounds, or a diagnosis."""

    status: Status
    audit: Audit | None  # of a plan that obeys every rule
    bounds: Bounds  # one for each of the problem's criteria, in their order
    method: str  # what found the plan
    notes: tuple[str, ...]
    stop_reason: StopReason = StopReason.UNSPECIFIED
    diagnosis: Diagnosis | None = None
    report: PlanReport | None = None  # on the audited plan, once the answer is ready to leave
    methods_run: tuple[str, ...] = ()
    started_from: str = ""  # what found the plan that the solver asked for was given

    @property
    def lower_bound(self) -> int:
        """The bound on the objective."""
        return self.bounds[Criterion.OBJECTIVE].value

    @property
    def proven(self) -> bool:
        """Whether more time could change nothing."""
        return self.status in (Status.OPTIMAL, Status.INFEASIBLE)
