"""Chooses the orders' margins for a chance of being on time, before a solve and after it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from batchline.v1.instance_pb2 import Instance
from batchline_solver.chances import margins
from batchline_solver.chances.params import MARGINS, SIMULATION
from batchline_solver.engine.call import Stopwatch
from batchline_solver.engine.guard import Guard
from batchline_solver.engine.methods import Solver
from batchline_solver.model import Plan
from batchline_solver.model.plan import completions
from batchline_solver.replanning.first_plan import FirstPlan, find_first_plan
from batchline_solver.replanning.parameters import TIME
from batchline_solver.replanning.repair.repairing import Repair
from batchline_solver.replanning.request import Request


class Margins(NamedTuple):
    """A plan, and by order id the margin for the chance. Unless it is a trial, it keeps them."""

    plan: Plan
    by_order: Mapping[str, int]


def with_trial_margins(
    request: Request, given: Instance, stopwatch: Stopwatch, guard: Guard
) -> Request:
    """The request with the margins that a quick plan turns out to need.

    Those of the plan in force are only raised, unless the plan is to be made anew.
    """

    def having(chosen: Mapping[str, int]) -> Request:
        instance = with_margins(request.situation.instance, given, chosen)
        return replace(request, situation=replace(request.situation, instance=instance))

    if request.min_gain == 0:
        request = having({order.id: 0 for order in given.orders})
    trial = find_first_plan(
        replace(request, solver=Solver.HEURISTIC), stopwatch.share(TIME.trial_share), guard
    )
    if trial.repair is None:
        return request
    fitting = stopwatch.share(TIME.fitting_share)
    return having(fitted(trial, trial.repair, fitting, is_trial=True).by_order)


def fitted(
    first: FirstPlan, repair: Repair, stopwatch: Stopwatch, *, is_trial: bool = False
) -> Margins:
    """The plan with its orders moved forward where they lack the chance.

    To keep a replan calm, that is only for those at risk; and in a trial, for those that are new.
    """
    problem, (_, aim, variation, _) = first.repairer.with_fixed(repair.held), first.reading.aims
    if aim is None or variation is None:
        return Margins(repair.plan, {})
    situation, held = first.situation, set(repair.held.values())
    settled = {
        index
        for index, order in enumerate(problem.orders)
        if situation.waiting and not (is_trial and order.id in situation.changed)
    }
    expired = stopwatch.budget(0).expired
    plan, wanted, most = margins.fit(problem, repair.plan, variation, aim, held, settled, expired)
    if first.repairer.audit(plan, repair.held).violations:
        plan = repair.plan  # Parts may pair otherwise once their batches have moved.
    ends, chosen = completions(plan), {}
    for n, margin in wanted.items():
        order = problem.orders[n]
        # A trial may ask for more than its sequences give, since the solve can change them.
        beyond = (order.margin if n in settled else most) if is_trial else 0
        chosen[order.id] = min(max(margin, order.margin), max(beyond, order.due - ends[n]))
    return Margins(plan, chosen)


def seconds_to_fit(plan: Plan) -> float:
    """About the most that `fitted` takes, with the chances for the answer."""
    return (len(MARGINS.steps) + 3) * SIMULATION.seconds_per_batch * len(plan)


def with_margins(instance: Instance, given: Instance, chosen: Mapping[str, int]) -> Instance:
    """A copy with these margins. The one that an order was `given` is the least that it gets."""
    least = {o.id: o.margin if o.HasField("margin") else given.margin for o in given.orders}
    (changed := Instance()).CopyFrom(instance)
    for order in (order for order in changed.orders if order.id in chosen):
        order.margin = max(least[order.id], chosen[order.id])
    return changed
