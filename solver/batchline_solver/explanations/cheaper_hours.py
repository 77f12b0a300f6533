"""For the batches that pay most for power: a cheaper hour nearby, and what it costs in time."""

import heapq
from bisect import bisect_right
from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.parameters import REPORT
from batchline_solver.model import Batch, Problem, Window
from batchline_solver.support.wording import Wording, name_orders
from batchline_solver.timing.cheapest import turning_points


class _Option(NamedTuple):
    saving: int  # of the energy cost
    position: int
    start: int


def cheaper_hours(
    problem: Problem, audit: Audit, slacks: list[int | None], wording: Wording
) -> list[Finding]:
    """Each batch is looked at alone, in its machine's open time. The largest saving comes first."""
    if not problem.weights.energy_cost or problem.tariff.is_flat:
        return []
    least = min(problem.tariff.prices_between(problem.now, problem.horizon))
    fixed, excess = set(problem.fixed), {}
    for position, batch in enumerate(audit.plan):
        if (machine := problem.machines[batch.machine]).power and batch not in fixed:
            paid = problem.price_of_running(*batch[:3])
            length = machine.calendar.length_between(batch.start, batch.end)
            excess[position] = machine.power * (paid - least * length)
    dearest = heapq.nlargest(REPORT.dear_batches_looked_at, excess, key=excess.__getitem__)
    options = filter(None, (_option(problem, audit, position) for position in dearest))
    return [
        _finding(problem, audit, option, slacks[option.position] or 0, wording)
        for option in heapq.nlargest(REPORT.cheaper_hours, options, key=lambda each: each.saving)
    ]


def _option(problem: Problem, audit: Audit, position: int) -> _Option | None:
    """The nearest start that gives most of the saving to be had."""
    index, start, end, lots = audit.plan[position]
    machine, ticks = problem.machines[index], problem.tariff.ticks
    calendar, setup = machine.calendar, audit.setups[position]
    length, paid = calendar.length_between(start, end), problem.price_of_running(index, start, end)
    here, reach = bisect_right(ticks, start), REPORT.price_changes_looked_at
    releases = (problem.orders[lot.order].release for lot in lots)
    first = max(problem.now + setup, *releases, ticks[max(0, here - reach)])
    last = min(problem.horizon, ticks[min(here + reach, len(ticks) - 1)])
    savings = {}
    for wanted in turning_points(problem, index, length, Window(first, max(first, last))):
        found = (
            calendar.earliest_start(wanted, setup, length)
            if wanted > start
            else calendar.latest_start(wanted, setup, length)
        )
        if found is not None and first <= found <= last:
            price = problem.price_of_running(index, found, calendar.end_of(found, length))
            savings[found] = machine.power * (paid - price)
    if (most := max(savings.values(), default=0)) <= 0:
        return None
    good = (tick for tick, saving in savings.items() if saving >= REPORT.saving_share * most)
    nearest = min(good, key=lambda tick: abs(tick - start))
    return _Option(savings[nearest], position, nearest)


def _finding(
    problem: Problem, audit: Audit, option: _Option, slack: int, wording: Wording
) -> Finding:
    batch = audit.plan[option.position]
    machine, shift = problem.machines[batch.machine], option.start - batch.start
    ids = tuple(dict.fromkeys(problem.orders[lot.order].id for lot in batch.lots))
    if shift < 0:
        cost = f"Its parts would spend up to {wording.duration(-shift)} longer in the shop"
    elif shift > slack:
        cost = f"It would end {wording.duration(shift - slack)} later than the work after it allows"
    else:
        cost = f"Its parts would wait {wording.duration(shift)} longer for it"
    if _is_taken(audit, batch, shift):
        cost += ", and other batches have the machine then"
    message = (
        f"The batch on {machine.id} at {wording.tick(batch.start)}, with {name_orders(ids)}, would "
        f"cost {wording.energy_cost(option.saving)} less from {wording.tick(option.start)}. {cost}."
    )
    stage = problem.stages[machine.stage].id
    return Finding(Code.CHEAPER_HOUR, message, ids, stage=stage, machine=machine.id)


def _is_taken(audit: Audit, batch: Batch, shift: int) -> bool:
    start, end = batch.start + shift, batch.end + shift
    others = (audit.plan[position] for position in audit.machines[batch.machine].positions)
    return any(other.start < end and start < other.end and other != batch for other in others)
