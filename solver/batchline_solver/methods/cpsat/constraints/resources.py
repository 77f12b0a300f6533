"""Crews, tools and power. Use stays within the supply, except at ticks when all of it is fact."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from batchline_solver.methods.cpsat.candidates import CandidateBatch, Stay, WorkingSpan, paired
from batchline_solver.methods.cpsat.constraints.flow import leaving
from batchline_solver.methods.cpsat.sat import Expr, Interval, Literal, Model
from batchline_solver.methods.cpsat.supply import SupplyStretch, batch_uses, stretches_of
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Tool, Window


class Draw(NamedTuple):
    """Some of a resource is taken for a time, if it is `present`."""

    resource: int
    start: Expr
    length: Expr
    end: Expr
    quantity: Expr
    present: Literal
    fact: Literal  # whether it is a hold that began in a fixed batch, or before the plan


def resources_cover_their_use(variables: Variables) -> None:
    problem, model = variables.problem, variables.model
    if not problem.resources or not variables.runs:
        return
    demands: dict[int, list[Draw]] = defaultdict(list)
    for demand in (*_needs(variables), *_setup_needs(variables), *_holds(variables)):
        demands[demand.resource].append(demand)
    period = variables.scope.period or planned_period(variables)
    known = list(variables.scope.other_uses)
    for run, batch in variables.standing_runs.items():
        if run.fixed:
            known += batch_uses(problem, batch, is_fact=True)
    for number, each in demands.items():
        resource, facts = problem.resources[number], list(_fact_holds(variables, number, period))
        uses = (use for use in known if use.resource == number)
        capacity = max(resource.most, sum(max(0, quantity) for _, quantity in facts))
        limit_use(model, each, stretches_of(resource, uses, facts, period), capacity)


def limit_use(
    model: Model, demands: list[Draw], stretches: list[SupplyStretch], capacity: int
) -> None:
    """A cumulative constraint, in which fillers take up what the supply lacks.

    Holds that are fact may overload the resource. Within a stretch they only end, so the overload
    comes first. Until it is over, the stretch has no filler, and no planned use may be under way.
    """
    intervals = [model.interval(*demand[1:4], demand.present) for demand in demands]
    fillers: list[tuple[Interval, Expr]] = []
    overloads: list[tuple[Interval, Expr]] = []
    for start, end, spare, excusable in stretches:
        over: Expr = start
        if excusable > spare:
            over = model.integer(start, end) if spare else end
            overloads.append((model.interval(start, over - start, over, model.true), capacity))
        if spare < capacity:
            fillers.append((model.interval(over, end - over, end, model.true), capacity - spare))
    model.cumulative(
        [*zip(intervals, (d.quantity for d in demands), strict=True), *fillers], capacity
    )
    if overloads:
        # Only a hold can be fact, and a hold is always present.
        planned = [
            (each if d.fact is model.false else model.interval(*d[1:4], ~d.fact), d.quantity)
            for each, d in zip(intervals, demands, strict=True)
            if d.fact is not model.true
        ]
        model.cumulative([*planned, *overloads], capacity)


def planned_period(variables: Variables) -> Window:
    """Holds every planned use."""
    now = variables.problem.now
    return Window(now, max(now, variables.last_end))


def _needs(variables: Variables) -> Iterator[Draw]:
    """A batch takes the largest quantity that any of its lots needs."""
    model = variables.model
    for run in variables.planned_runs():
        for resource in sorted({need.resource for step in run.steps() for need in step.needs}):
            quantity = _largest_need(model, run, resource)
            whole = WorkingSpan(run.start, run.length, run.end, run.used)
            for start, length, end, present in run.working_spans or [whole]:
                yield Draw(resource, start, length, end, quantity, present, model.false)


def _largest_need(model: Model, run: CandidateBatch, resource: int) -> Expr:
    least = max(dict(step.needs).get(resource, 0) for _, step, _ in run.hosts)
    needs = {guest: dict(guest.rules.needs).get(resource, 0) for guest in run.guests}
    if (most := max(needs.values(), default=0)) <= least:
        return least
    largest = model.integer(least, most)
    for guest, need in needs.items():
        if need > least:
            model.require(largest >= need, run.guests[guest])
    return largest


def _setup_needs(variables: Variables) -> Iterator[Draw]:
    false = variables.model.false
    for run in variables.planned_runs():
        if run.standing and run.standing.settled:
            continue
        for resource, quantity in variables.problem.machines[run.machine].setup_needs:
            for (ticks, _), chosen in run.setups.items():
                if ticks:
                    yield Draw(
                        resource, run.start - ticks, ticks, run.start, quantity, chosen, false
                    )


def _holds(variables: Variables) -> Iterator[Draw]:
    model = variables.model
    for order in (*variables.operations, *variables.carried):
        for tool in variables.problem.orders[order].item.tools:
            for parts, taken, returned in _holders(variables, order, tool):
                start, end, quantity = taken.start, returned.end, parts * tool.quantity
                length = model.integer(
                    0, max(0, model.range_of(end).end - model.range_of(start).start)
                )
                yield Draw(tool.resource, start, length, end, quantity, model.true, taken.fixed)


def _holders(variables: Variables, order: int, tool: Tool) -> Iterator[tuple[int, Stay, Stay]]:
    """For each sublot: its parts, where it takes the tool, and where it gives it back."""
    if order in variables.carried:
        yield from variables.carried_pairs(order, tool.from_step, tool.to_step, by_start=True)
        return
    model = variables.model
    taking, returning = (variables.operations[order][s] for s in (tool.from_step, tool.to_step))
    if not returning:
        return
    long_ago = min(variables.problem.now, *(model.range_of(each.end).start for each in returning))
    takers: list[Stay] = list(taking)
    if in_progress := sum(e.quantity for e in returning) - sum(e.quantity for e in taking):
        takers.insert(0, Stay(in_progress, long_ago, long_ago, model.true))
    # Who returns first changes no total. It only decides how long the use is fact.
    facts = any(taker.fixed is not model.false for taker in takers)
    yield from paired(takers, leaving(variables, returning) if facts else returning)


def _fact_holds(variables: Variables, resource: int, period: Window) -> Iterator[tuple[int, int]]:
    """The most that free orders hold as fact, as ticks and what changes at each."""
    for index in variables.operations:
        order = variables.problem.orders[index]
        for tool in order.item.tools:
            if tool.resource == resource:
                in_progress = order.parts_at(tool.to_step) - order.parts_at(tool.from_step)
                yield period.start, in_progress * tool.quantity
    for run, batch in variables.standing_runs.items():
        lots = (lot for lot in batch.lots if run.fixed and lot.order in variables.operations)
        for order_index, step, parts in lots:
            for tool in variables.problem.orders[order_index].item.tools:
                if tool.resource == resource and tool.from_step == step:
                    yield batch.start, parts * tool.quantity
                # A later return may be that of a planned hold.
                returned = tool.to_step == step and batch.end <= variables.problem.now
                if tool.resource == resource and returned:
                    yield batch.end, -parts * tool.quantity
