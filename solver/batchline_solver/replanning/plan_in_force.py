"""Brings an outdated plan in force up to date before a promise, with the repair of a replan."""

from collections.abc import Sequence
from dataclasses import replace

from batchline.v1.instance_pb2 import Instance
from batchline_solver.checker import check
from batchline_solver.engine.call import Stopwatch
from batchline_solver.engine.date_search import PARAMS, REPAIRED_NOTE
from batchline_solver.engine.holds import Hold, places_in
from batchline_solver.engine.solving import Request
from batchline_solver.methods import heuristic
from batchline_solver.model import LAST_TICK, Problem
from batchline_solver.replanning.loads import as_load
from batchline_solver.replanning.repair.holds import firmness_of
from batchline_solver.replanning.repair.repairing import Repairer
from batchline_solver.replanning.situation import Situation


def up_to_date(
    request: Request, holds: Sequence[Hold], stopwatch: Stopwatch
) -> tuple[Request, list[Hold]]:
    """The request with a legal plan in force as its start, and the holds as they stand in that.

    If no repair is found, the start stays as it is, and every hold is given up.
    """
    if request.start is None:
        return request, []
    # Nothing refers to the new order yet, so it can be left out under any rule.
    taken = replace(request.problem, orders=request.problem.orders[:-1])
    waiting = sorted(set(request.start).difference(taken.fixed))
    ahead = [batch for batch in waiting if batch.start >= taken.now]
    if not check(taken, plan := (*taken.fixed, *ahead)):  # what lies before now has been done
        return replace(request, start=plan), [*places_in(plan, holds)]
    loads = {batch: as_load(batch, taken) for batch in waiting}
    holds = [hold for hold in holds if not _is_done(hold, taken)]
    held = {loads[hold.batch]: hold for hold in holds if hold.batch in loads}
    situation = Situation(
        Instance(),  # a repair reads only the problem
        waiting=list(held),
        pins={load: hold.keeps for load, hold in held.items() if hold.pin},
        ahead={taken.orders[index].id for index in taken.begun_orders},
    )
    firmness = firmness_of(situation, frozen=range(taken.now, LAST_TICK))
    batches = {load: batch for batch, load in loads.items()}
    repairer = Repairer(taken, situation, batches, firmness, (), request.wording)
    budget = stopwatch.budget(request.seconds_to_answer).share(PARAMS.quick_plan_share)
    repair = None if repairer.obstacles() else repairer.repair(budget, heuristic.solve)
    if repair is None:
        why = "The plan in force could not be repaired."
        return request, [replace(hold, given_up=why) for hold in holds]
    kept = {hold.load: batch for hold, batch in repair.held.items()}

    def after_repair(hold: Hold) -> Hold:
        if (load := loads.get(hold.batch)) is None:  # the batch is a fixed one
            return hold
        if load in kept and hold.allows(kept[load]):
            return replace(hold, batch=kept[load])
        return replace(hold, given_up=repairer.reasons.get(load, "Its parts have changed."))

    request = replace(request, start=repair.plan, notes=(*request.notes, REPAIRED_NOTE))
    return request, [after_repair(hold) for hold in holds]


def _is_done(hold: Hold, problem: Problem) -> bool:
    """Whether the batch lies in the past, and its steps have no parts left to plan."""
    _, start, _, lots = hold.batch
    is_needed = any(problem.parts_to_plan[order][step] for order, step, _ in lots)
    return start < problem.now and not is_needed and hold.batch not in problem.fixed
