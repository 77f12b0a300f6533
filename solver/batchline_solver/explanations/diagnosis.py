"""The whole answer to "why is there no plan, and what would help?"."""

from collections import Counter
from dataclasses import replace

from batchline_solver.bounds.availability import Availability
from batchline_solver.bounds.remaining import remaining_of
from batchline_solver.checker import audit
from batchline_solver.explanations.conflict import conflict, tightest_stage
from batchline_solver.explanations.delays import find_delays
from batchline_solver.explanations.findings import Code, Delay, Diagnosis, Finding
from batchline_solver.explanations.late import late_reasons
from batchline_solver.explanations.obstacles import Obstacles
from batchline_solver.explanations.parameters import DIAGNOSIS
from batchline_solver.explanations.proofs import in_brief, prove_infeasible
from batchline_solver.explanations.relaxations import rule_in_the_way
from batchline_solver.methods.contract import Budget, Method
from batchline_solver.methods.paper import recognise
from batchline_solver.model import Plan, Problem, Terms
from batchline_solver.model.variants import CHANGING_WEIGHTS, DROPPING_ORDERS, with_weights
from batchline_solver.support.wording import IN_TICKS, Wording, name_orders

_BEYOND_ANY_DUE_DATE = {
    Code.PART_FITS_NO_MACHINE,
    Code.STEP_EXCEEDS_MAX_DURATION,
    Code.WAIT_LIMIT_PASSED,
    Code.RESOURCE_TOO_SMALL,
    Code.BELOW_MIN_LOAD,
}
_NOT_FOUND = "No plan was found, and none was ruled out."


def diagnose(
    problem: Problem,
    relaxed: Problem | None,
    budget: Budget,
    wording: Wording,
    quick: Method,
    exact: Method | None = None,
    *,
    proven: bool = False,
) -> Diagnosis:
    """Explains a problem for which no plan is at hand. There is always at least one finding.

    `relaxed` is the same instance with every order allowed to be late; without it no delays are
    searched for. `proven` says that a method has shown there is no plan.
    """
    findings = prove_infeasible(problem, wording)
    if any(finding.code in _BEYOND_ANY_DUE_DATE for finding in findings):
        return Diagnosis(findings, proven=True)
    if problem.features not in DROPPING_ORDERS & CHANGING_WEIGHTS:  # the trials below do both
        return Diagnosis(findings or (Finding(Code.NOT_FOUND, _NOT_FOUND),), proven=proven)
    line = recognise(with_weights(problem, Terms()))
    if line and not line.feasible:
        # The closed form proves the date. Its plan could take longer to build than the time limit.
        findings = findings or (conflict(problem, budget, None, wording),)
        return Diagnosis(findings, (Delay(0, line.earliest_due),), proven=True)
    methods = filter(None, (quick, exact))
    share = budget.share(DIAGNOSIS.rules_share)
    rule = None if findings else rule_in_the_way(problem, share, methods, wording)
    leads: tuple[Finding, ...] = () if rule is None else (rule,)
    share = budget.share(DIAGNOSIS.delays_share)
    if proven and not findings:
        share = budget.share(DIAGNOSIS.delays_share_before_conflict)
    delays, plan = find_delays(problem, relaxed, share, quick, exact) or ((), None)
    if findings:
        return Diagnosis(findings, delays, True, plan)
    if plan is not None and not delays:
        # A checked plan outranks a method's verdict.
        message = "The solver found no plan, but the search for later due dates needed none."
        return Diagnosis((Finding(Code.NOT_FOUND, message),), plan=plan)
    if proven:
        if rule is None or rule.code is not Code.BELOW_MIN_LOAD:
            leads += (conflict(problem, budget, exact, wording),)
        return Diagnosis(leads, delays, True, plan)
    if plan is None:
        return Diagnosis(leads + _without_any_plan(problem, wording))
    extended = replace(relaxed or problem, orders=problem.orders)
    return Diagnosis((*leads, _from_closest_plan(extended, plan, delays)), delays, False, plan)


def _from_closest_plan(problem: Problem, plan: Plan, delays: tuple[Delay, ...]) -> Finding:
    reasons = late_reasons(problem, audit(problem, plan), IN_TICKS)
    stages = Counter(reasons[delay.order].stage for delay in delays)
    stage = max(filter(None, stages), key=stages.__getitem__, default="") or tightest_stage(problem)
    ids = tuple(problem.orders[delay.order].id for delay in delays)
    message = f"{_NOT_FOUND} The closest plan is late for {name_orders(ids)}, "
    message += f"and tightest at stage {stage}."
    return Finding(Code.NOT_FOUND, message, ids, stage=stage)


def _without_any_plan(problem: Problem, wording: Wording) -> tuple[Finding, ...]:
    """Shifts repeat for ever, so an order that does not fit the horizon is a lead, not a proof."""
    plant = Availability(problem)
    obstacles = Obstacles(plant, wording)
    stuck = [work for work in remaining_of(plant) if work.free_end > problem.horizon]
    if stuck:
        ids = tuple(work.order.id for work in stuck)
        message = f"{_NOT_FOUND} No plan can finish {name_orders(ids)} by "
        message += f"{wording.tick(problem.horizon)}, which is as far as planning looks."
        return *in_brief(map(obstacles.cause, stuck)), Finding(Code.NOT_FOUND, message, ids)
    stage = tightest_stage(problem)
    message = f"{_NOT_FOUND} The work is tightest at stage {stage}. "
    message += "A longer time limit or another solver may find one."
    return (Finding(Code.NOT_FOUND, message, stage=stage),)
