"""What an answer says about a plan, besides its batches and metrics."""

from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.explanations.findings import Finding
from batchline_solver.explanations.late import late_reasons
from batchline_solver.explanations.usage import Usage, bottleneck, machine_usage
from batchline_solver.model import Problem
from batchline_solver.support.wording import Wording


class PlanReport(NamedTuple):
    audit: Audit
    late_reasons: dict[int, Finding]  # by order
    usages: list[Usage]  # by machine
    bottleneck: str


def report_on(problem: Problem, audit: Audit, wording: Wording) -> PlanReport:
    any_late = any(span and span.lateness for span in audit.orders)
    reasons = late_reasons(problem, audit.plan, wording) if any_late else {}
    usages = machine_usage(problem, audit)
    return PlanReport(audit, reasons, usages, bottleneck(problem, usages))
