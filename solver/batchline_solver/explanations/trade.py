"""What fuller loads have cost, and what they have saved."""

from collections import Counter
from typing import NamedTuple

from batchline_solver.checker import Audit
from batchline_solver.model import Problem, Terms
from batchline_solver.support.wording import Wording

NO_TRADE = "Fuller loads: no plan was found that runs the machines less, for so little."


class Trade(NamedTuple):
    """As the schema's message of the same name."""

    objective_percent: float
    batches_saved: int
    machine_time_saved: int
    message: str
    batch_cost_saved: int
    energy_cost_saved: int


def trade_between(problem: Problem, best: Audit, fuller: Audit, wording: Wording) -> Trade:
    """The second plan has a lower running cost than the first."""
    before, after = (problem.objective(each.metrics) for each in (best, fuller))
    percent, loads = 100 * (after - before) / max(1, abs(before)), len(best.plan) - len(fuller.plan)
    saved = Counter[int]()
    for machine, old, new in zip(problem.machines, best.machines, fuller.machines, strict=True):
        saved[machine.stage] += old.machine_time - new.machine_time
    [(stage, most)], total = saved.most_common(1), saved.total()
    is_flow_time = not any(problem.weights._replace(actual_flow_time=0, underload=0))
    what = "time in the shop" if is_flow_time and problem.weights != Terms() else "objective"
    cost = f"{abs(percent):.1f}% {'less' if percent < 0 else 'more'} {what}"
    count = f"{abs(loads):,} {'more' if loads < 0 else 'fewer'} load{'s' * (abs(loads) != 1)}"
    count = count if loads else "as many loads"
    if total > 0:
        where = f", {wording.hours(most)} of them at" if most < total else ", at"
        time = f"{wording.hours(total)} less machine time{where} {problem.stages[stage].id}"
    else:
        time = f"{wording.hours(-total)} more machine time" if total else "as much machine time"
    per_batch = best.metrics.batch_cost - fuller.metrics.batch_cost
    energy = best.metrics.energy_cost - fuller.metrics.energy_cost
    savings = (per_batch, wording.batch_cost, "batches"), (energy, wording.energy_cost, "energy")
    money = [
        f"{text(abs(amount))} {'less' if amount > 0 else 'more'} for {name}"
        for amount, text, name in savings
        if amount
    ]
    message = f"Fuller loads: {'; '.join([cost, count, time, *money])}."
    return Trade(percent, loads, total, message, per_batch, energy)
