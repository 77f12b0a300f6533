"""What an answer says about a plan, besides its batches and metrics."""

from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.explanations.bottleneck import Bottleneck, bottleneck, busiest_stage
from batchline_solver.explanations.cheaper_hours import cheaper_hours
from batchline_solver.explanations.findings import Finding
from batchline_solver.explanations.late import late_reasons
from batchline_solver.explanations.resource_usage import ResourceUsage, resource_usage
from batchline_solver.explanations.storage_usage import StorageUsage, storage_usages
from batchline_solver.explanations.usage import Usage, machine_usage, periods
from batchline_solver.model import Problem
from batchline_solver.support.collector import collector_paused
from batchline_solver.support.wording import Wording
from batchline_solver.timing import slacks


class PlanReport(NamedTuple):
    """The explanations of one audited plan."""

    audit: Audit
    late_reasons: dict[int, Finding]  # by order
    slacks: list[int | None]  # by the batch's position
    usages: list[Usage]  # by machine
    resource_usages: list[ResourceUsage]
    storage_usages: list[StorageUsage]
    prices: list[tuple[int, int]]  # of power, each from its tick on
    cheaper_hours: list[Finding]
    busiest_stage: str
    bottleneck: Bottleneck | None


@collector_paused()
def report_on(problem: Problem, audit: Audit, wording: Wording) -> PlanReport:
    """The plan may break rules. Its batches then have no slack."""
    any_late = any(span and span.lateness for span in audit.orders)
    worked, shown = periods(problem, audit)
    usages = machine_usage(problem, audit, worked, shown)
    shown = shown._replace(start=worked.start)
    resources = [
        resource_usage(resource, uses, worked, shown)
        for resource, uses in zip(problem.resources, audit.uses, strict=True)
    ]
    spare: list[int | None] = [None] * len(audit.plan)
    if not audit.violations:
        spare = slacks(problem, audit.plan)
    changes = (shown.start, *problem.tariff.changes(*shown))
    return PlanReport(
        audit,
        late_reasons(problem, audit, wording) if any_late else {},
        spare,
        usages,
        resources,
        storage_usages(problem, audit, shown),
        list(zip(changes, problem.tariff.prices_between(*shown), strict=True)),
        [] if audit.violations else cheaper_hours(problem, audit, spare, wording),
        busiest_stage(problem, usages),
        bottleneck(problem, usages, resources),
    )
