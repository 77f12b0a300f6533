"""Quick proofs that a problem has no plan."""

from collections.abc import Iterable
from dataclasses import replace

from batchline_solver import bounds
from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.pools import pools_of
from batchline_solver.bounds.remaining import remaining_of
from batchline_solver.explanations.findings import Finding
from batchline_solver.explanations.min_loads import below_min_loads
from batchline_solver.explanations.obstacles import Obstacles
from batchline_solver.explanations.overload import overload, tool_overloads
from batchline_solver.explanations.parameters import DIAGNOSIS
from batchline_solver.model import WORKS, Problem
from batchline_solver.support.collector import collector_paused
from batchline_solver.support.wording import Wording

# What the arguments here hold for. They build on those of the bounds.
_COVERED = bounds.COVERED & WORKS


@collector_paused()
def prove_infeasible(problem: Problem, wording: Wording) -> tuple[Finding, ...]:
    """Causes, each enough to rule out every plan. Finding none proves nothing."""
    if problem.features not in _COVERED:
        return ()
    plant = Availability(problem)
    works = remaining_of(plant)
    obstacles = Obstacles(plant, wording)
    stopped = {work.index: finding for work in works if (finding := obstacles.proof(work))}
    firm = [work for work in works if not work.order.allow_late and work.index not in stopped]
    pools = (pool for pool in pools_of(plant, firm) if len(pool.workloads) > 1)
    overloads: list[Finding] = []
    found = filter(None, (overload(pool, wording) for pool in pools))
    for finding in sorted(found, key=lambda finding: len(finding.orders)):
        if not any(set(smaller.orders) <= set(finding.orders) for smaller in overloads):
            overloads.append(finding)
    others = *below_min_loads(problem, wording), *tool_overloads(problem, firm, wording)
    return in_brief([*stopped.values(), *overloads, *others])


def in_brief(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Joins findings that differ only in their orders, and puts the most basic causes first."""
    orders: dict[Finding, list[str]] = {}
    for finding in findings:
        orders.setdefault(replace(finding, orders=()), []).extend(finding.orders)
    causes = sorted(orders, key=lambda cause: cause.code.value)[: DIAGNOSIS.most_findings]
    return tuple(replace(cause, orders=tuple(dict.fromkeys(orders[cause]))) for cause in causes)
