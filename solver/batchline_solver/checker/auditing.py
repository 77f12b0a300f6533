"""One pass over a plan that finds every violation and counts every metric."""

import time
from collections import Counter
from typing import NamedTuple
from weakref import WeakKeyDictionary

from batchline_solver.checker.machines import check_machine
from batchline_solver.checker.orders import check_order
from batchline_solver.checker.resources import check_resource, check_storage
from batchline_solver.checker.state import CheckState, MachineUse, OrderSpan, Use, Visit, Wait
from batchline_solver.checker.violation import Rule, Violation
from batchline_solver.model import Plan, Problem, Terms
from batchline_solver.support.collector import collector_paused
from batchline_solver.support.wording import IN_TICKS, Wording


class Audit(NamedTuple):
    """Everything that checking a plan finds out. The plan is legal if it has no violations."""

    plan: Plan
    violations: list[Violation]
    metrics: Terms
    setups: list[int]  # by the batch's position in the plan
    machines: list[MachineUse]
    orders: list[OrderSpan | None]  # None for an order that the plan does not hold
    uses: list[list[Use]]  # by resource
    visits: list[list[list[Visit]]]  # by order and step, then by machine and start
    waits: dict[int, list[Wait]]  # by stage that limits its storage
    seconds: float  # that it took, which tells how long the next will


# A plan goes from a method to the engine and on to the next method, and each has it checked.
_LAST_LEGAL = WeakKeyDictionary[Problem, Audit]()


def check(problem: Problem, plan: Plan) -> list[Violation]:
    """Every way in which the plan breaks a rule."""
    return audit(problem, plan).violations


def measure(problem: Problem, plan: Plan) -> Terms:
    """The plan's metrics, counted over the batches it has."""
    return audit(problem, plan).metrics


def audit(problem: Problem, plan: Plan, wording: Wording = IN_TICKS) -> Audit:
    """The result may be shared, and must not be changed."""
    found = _LAST_LEGAL.get(problem)
    if found is None or found.plan is not plan:
        found = _audit(problem, plan, wording)
        if not found.violations:
            _LAST_LEGAL[problem] = found
    return found


@collector_paused()
def _audit(problem: Problem, plan: Plan, wording: Wording) -> Audit:
    began = time.monotonic()
    state = CheckState(
        problem,
        plan,
        wording,
        visits=[[[] for _ in order.item.route] for order in problem.orders],
        setups=[0] * len(plan),
        uses=[[] for _ in problem.resources],
        waits={at: [] for at, stage in enumerate(problem.stages) if stage.storage is not None},
    )
    positions: list[list[int]] = [[] for _ in problem.machines]
    for position in sorted(range(len(plan)), key=plan.__getitem__):
        positions[plan[position].machine].append(position)
    fixed = frozenset(problem.fixed)
    machines = [
        check_machine(state, machine, sequence, fixed)
        for machine, sequence in zip(problem.machines, positions, strict=True)
    ]
    orders = [check_order(state, index) for index in range(len(problem.orders))]
    for resource, uses in zip(problem.resources, state.uses, strict=True):
        check_resource(state, resource, uses)
    for stage, waits in state.waits.items():
        check_storage(state, problem.stages[stage], waits)
    if fixed:
        _check_fixed_are_kept(state)
    metrics = _total(problem, plan, machines, orders)
    return Audit(
        plan,
        state.violations,
        metrics,
        state.setups,
        machines,
        orders,
        state.uses,
        state.visits,
        state.waits,
        time.monotonic() - began,
    )


def _check_fixed_are_kept(state: CheckState) -> None:
    for batch in Counter(state.problem.fixed) - Counter(state.plan):
        machine = state.problem.machines[batch.machine].id
        start = state.wording.tick(batch.start)
        message = f"The fixed batch on {machine} at {start} is missing or changed."
        state.violations.append(Violation(Rule.FIXED_BATCH, message, machine=batch.machine))


def _total(
    problem: Problem, plan: Plan, machines: list[MachineUse], spans: list[OrderSpan | None]
) -> Terms:
    flow_time = tardiness = late_orders = shortfall = lead_time = 0
    for order, span in zip(problem.orders, spans, strict=True):
        if span is not None:
            flow_time += order.item.holding_cost * span.flow_time
            tardiness += order.priority * span.lateness
            late_orders += order.priority if span.lateness else 0
            shortfall += order.priority * span.shortfall
            lead_time += order.priority * span.lead_time
    return Terms(
        actual_flow_time=flow_time,
        tardiness=tardiness,
        late_orders=late_orders,
        makespan=max([batch.end for batch in plan], default=0),
        machine_time=sum([use.machine_time for use in machines]),
        setup_time=sum([use.setup_time for use in machines]),
        setup_cost=sum([use.setup_cost for use in machines]),
        underload=sum([use.underload for use in machines]),
        shortfall=shortfall,
        lead_time=lead_time,
        batch_cost=sum(
            [
                m.batch_cost * len(u.positions)
                for m, u in zip(problem.machines, machines, strict=True)
            ]
        ),
        energy_cost=sum([use.energy_cost for use in machines]),
    )
