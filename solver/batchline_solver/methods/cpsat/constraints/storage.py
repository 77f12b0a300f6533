"""Parts wait in their machine until its next setup, and from then on in the stage's storage.

The model may put a batch's parts out sooner than its machine asks, which never helps a plan. So it
needs only that each batch keeps its machine until then: see `machines`.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from batchline_solver.methods.cpsat.candidates import CandidateBatch, PutOut, Stay, paired
from batchline_solver.methods.cpsat.constraints.flow import leaving
from batchline_solver.methods.cpsat.constraints.resources import Draw, limit_use, planned_period
from batchline_solver.methods.cpsat.sat import Expr, Literal, Model
from batchline_solver.methods.cpsat.supply import stretches_of
from batchline_solver.methods.cpsat.variables import Variables
from batchline_solver.model import Resource, Window


class _Wait(NamedTuple):
    stage: int
    put_out: PutOut
    goes_on: Expr
    room: int


def lots_are_put_out_with_their_batch(variables: Variables) -> None:
    """Fills in the `put_out` of each operation that has a next step."""
    model = variables.model
    for steps in variables.operations.values():
        for operations in steps[:-1]:
            for rank, operation in enumerate(operations):
                places = [
                    (run.put_out, chosen) for run, chosen in operation.places() if run.put_out
                ]
                if operation.follows is not None and (ahead := operations[rank - 1].put_out):
                    places.append((ahead, operation.follows))
                if operation.rules.stage in variables.problem.stores:
                    operation.put_out = _chosen(model, places)


def _chosen(model: Model, places: list[tuple[PutOut, Literal]]) -> PutOut:
    if len(places) == 1:
        return places[0][0]
    ranges = [model.range_of(each.tick) for each, _ in places] or [Window(0, 0)]
    tick = model.integer(min(each.start for each in ranges), max(each.end for each in ranges))
    may_be_fact = any(each.as_fact is not model.false for each, _ in places)
    as_fact = model.boolean() if may_be_fact else model.false
    for each, chosen in places:
        model.require(tick == each.tick, chosen)
        if may_be_fact:
            model.require(as_fact == each.as_fact, chosen)
    return PutOut(tick, as_fact)


def storage_holds_the_parts_put_out(variables: Variables) -> None:
    problem, model = variables.problem, variables.model
    if not problem.stores:
        return
    period = variables.scope.period or planned_period(variables)
    facts, waits = _facts(variables), list(_waits(variables))
    draws: dict[int, list[Draw]] = defaultdict(list)
    for stage, (put_out, as_fact), goes_on, room in waits:
        if room > problem.stores[stage]:
            model.require(goes_on <= put_out, *([] if as_fact is model.false else [~as_fact]))
            if as_fact is model.false or not problem.stores[stage]:
                continue
        first, last = (
            min(model.range_of(t).start for t in (put_out, goes_on)),
            model.range_of(goes_on).end,
        )
        since, length = model.integer(first, last), model.integer(0, last - first)
        model.require(since <= put_out)
        draws[stage].append(Draw(stage, since, length, goes_on, room, model.true, as_fact))
    for stage, each in draws.items():
        storage, most = (
            Resource.always("", problem.stores[stage]),
            sum(wait.room for wait in waits if wait.stage == stage),
        )
        known = (use for use in variables.scope.other_stored if use.resource == stage)
        begun = [(tick, most) for tick in facts[stage]]
        capacity = max(storage.most, most if begun else 0)
        limit_use(model, each, stretches_of(storage, known, begun, period), capacity)


def _facts(variables: Variables) -> dict[int, list[int]]:
    """By stage, the ticks at which parts may enter storage as a fact. It ties each to its cause."""
    problem, model, ticks = variables.problem, variables.model, defaultdict[int, list[int]](list)
    for index in variables.operations:
        route = problem.orders[index].item.route
        for step, since, _ in problem.orders[index].progress:
            ticks[route[step - 1].stage].append(since)
    for machine, runs in variables.runs.items():
        for run, after in pairwise([*runs, runs[-1]]):
            if run.put_out and run.put_out.as_fact is not model.false:
                tick = (
                    run.put_out.tick
                    if isinstance(run.put_out.tick, int)
                    else _next_setup(variables, run, after)
                )
                model.require(
                    run.put_out.tick == min(tick, model.range_of(run.put_out.tick).end),
                    run.put_out.as_fact,
                )
                ticks[problem.machines[machine].stage].append(tick)
    return ticks


def _next_setup(variables: Variables, fixed: CandidateBatch, after: CandidateBatch) -> int:
    setup = variables.problem.setups[fixed.machine].between(fixed.recipe, after.recipe).duration
    return max(fixed.starts.start + fixed.shortest, after.starts.start - setup)


def _waits(variables: Variables) -> Iterator[_Wait]:
    problem, model = variables.problem, variables.model
    for index, steps in variables.operations.items():
        order = problem.orders[index]
        for number, (before, entering) in enumerate(pairwise(steps), 1):
            if (step := order.item.route[number - 1]).stage not in problem.stores:
                continue
            left = [
                Stay(e.quantity, e.since, e.since, model.true, put_out=PutOut(e.since, model.true))
                for e in order.progress
                if e.step == number
            ]
            left += leaving(variables, before) if before else ()
            for parts, one, other in paired(left, entering):
                assert one.put_out
                yield _Wait(step.stage, one.put_out, other.start, parts * step.size)
    for index in variables.carried:
        yield from _carried_waits(variables, index)
    for batch, goes_on, room in variables.scope.other_waits:
        if (run := variables.standing_run(batch)) and run.put_out:
            yield _Wait(problem.machines[run.machine].stage, run.put_out, goes_on, room)


def _carried_waits(variables: Variables, index: int) -> Iterator[_Wait]:
    """Its batches end and start in the same order as before, so its parts pair as they did."""
    problem, model = variables.problem, variables.model
    for number, step in enumerate(problem.orders[index].item.route[:-1]):
        if step.stage in problem.stores:
            pairs = list(variables.carried_pairs(index, number, number + 1, by_start=False))
            for (_, left, entered), (_, next_left, next_entered) in pairwise(pairs):
                model.require(entered.start <= next_entered.start)
                if left is not next_left:
                    model.require(left.end < next_left.end)
            for parts, left, entered in pairs:
                if left.put_out:
                    yield _Wait(step.stage, left.put_out, entered.start, parts * step.size)
