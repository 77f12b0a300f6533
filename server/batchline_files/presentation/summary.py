"""An answer's verdict and headline figures."""

from datetime import timedelta
from typing import NamedTuple, TypeAlias

from batchline.power_units import PowerUnits
from batchline.ticks import Timeline
from batchline.v1.instance_pb2 import Instance
from batchline.v1.report_pb2 import Bottleneck, MachineReport, OrderReport
from batchline.v1.scheduler_service_pb2 import (
    CRITERION_OBJECTIVE,
    CompareResponse,
    EvaluateResponse,
    SolveResponse,
    Status,
)
from batchline_files.presentation.loads import Loads
from batchline_files.presentation.metrics import CriterionTexts
from batchline_files.presentation.provenance import bounds_of, criterion_name, method_name, value_of
from batchline_files.presentation.wording import counted, listed, number

Outcome: TypeAlias = SolveResponse | EvaluateResponse  # about one plan
Answer: TypeAlias = Outcome | CompareResponse


class Verdict(NamedTuple):
    text: str
    good: bool


class Figure(NamedTuple):
    label: str
    value: str
    detail: str
    good: bool = True


_VERDICTS = {
    Status.STATUS_OPTIMAL: Verdict("Proven optimal", True),
    Status.STATUS_FEASIBLE: Verdict("Obeys every rule", True),
    Status.STATUS_INFEASIBLE: Verdict("No plan exists", False),
    Status.STATUS_NOT_FOUND: Verdict("No plan found", False),
}


def verdict(outcome: Outcome) -> Verdict:
    if isinstance(outcome, SolveResponse):
        if outcome.concessions and outcome.HasField("schedule"):
            return Verdict(f"A plan with {counted(len(outcome.concessions), 'concession')}", False)
        return _VERDICTS.get(outcome.status, Verdict("Not solved", False))
    if outcome.feasible:
        return _VERDICTS[Status.STATUS_FEASIBLE]
    return Verdict(counted(len(outcome.violations), "violation"), False)


def figures(instance: Instance, outcome: Outcome) -> list[Figure]:
    """The headline figures of an outcome that has batches, the most telling first."""
    timeline, batches = Timeline.of(instance), outcome.schedule.batches
    first_start = min(batch.start for batch in batches)
    fill = sum(machine.fill * machine.batches for machine in outcome.machines) / len(batches)
    found = [
        _punctuality(instance, outcome, timeline),
        _risk(outcome),
        _time_in_the_shop(instance, outcome, timeline),
        _margins(instance, outcome, timeline),
        Figure(
            "Last batch ends",
            timeline.tick_text(max(batch.end for batch in batches)),
            f"first starts at {timeline.tick_text(first_start)}",
        ),
        Figure("Batches", number(len(batches)), f"{fill:.0%} full on average"),
        _energy(instance, outcome),
        _blocked(outcome, timeline),
        _least_slack(outcome, timeline),
        _bottleneck(outcome),
    ]
    return [figure for figure in found if figure]


def scores(instance: Instance, outcome: Outcome) -> list[Figure]:
    """Any tardiness and shortfall that come first, and last the objective, each with its bound."""
    if isinstance(outcome, EvaluateResponse):
        return [Figure("Objective", number(outcome.metrics.objective), "lower is better")]
    texts, found = CriterionTexts(instance), []
    earlier: list[str] = []
    for bound in bounds_of(outcome):
        criterion, value = bound.criterion, value_of(outcome.metrics, bound.criterion)
        if not value and criterion != CRITERION_OBJECTIVE:
            continue
        among = f" with the least {listed(earlier)}" if earlier else ""
        by = f", by {method_name(bound.method)}" if bound.method else ""
        if outcome.status == Status.STATUS_OPTIMAL:
            detail = f"no plan{among} is better"
        elif bound.value:
            detail = f"the best{among} is at least {texts.amount(criterion, bound.value)}{by}"
        else:
            detail = "lower is better; no bound above 0 is known"
        found.append(Figure(texts.label(criterion), texts.amount(criterion, value), detail))
        earlier.append(criterion_name(criterion))
    return found


def bottleneck_of(outcome: Outcome) -> Bottleneck:
    """A server of release 1 names only a stage."""
    if outcome.HasField("bottleneck_detail"):
        return outcome.bottleneck_detail
    uses = [each.utilisation for each in outcome.machines if each.stage == outcome.bottleneck]
    return Bottleneck(stage=outcome.bottleneck, utilisation=sum(uses) / len(uses) if uses else 0)


def chance_text(report: OrderReport) -> str:
    """A simulation proves nothing, so no order is shown as certain."""
    return f"{min(report.on_time_percent, 99):.0f}%" if report.HasField("on_time_percent") else ""


def _risk(outcome: Outcome) -> Figure | None:
    reports = [report for report in outcome.orders if report.HasField("on_time_percent")]
    if not reports:
        return None
    count = sum(report.at_risk for report in reports)
    worst = min(reports, key=lambda report: report.on_time_percent)
    detail = f"the least chance of being on time is {chance_text(worst)}, for {worst.order}"
    return Figure("Orders at risk", number(count), detail, good=not count)


def _punctuality(instance: Instance, outcome: Outcome, timeline: Timeline) -> Figure:
    """An input with no due date of its own is neither on time nor late."""
    undated = {order.id for order in instance.orders if not order.WhichOneof("due_at")}
    dated = sum(report.order not in undated for report in outcome.orders)
    delays = [order.lateness for order in outcome.orders if order.lateness]
    value = f"{number(dated - len(delays))} of {number(dated)}"
    if not delays:
        return Figure("Orders on time", value, "none late")
    detail = f"{number(len(delays))} late, by up to {timeline.duration_text(max(delays))}"
    return Figure("Orders on time", value, detail, good=False)


def _time_in_the_shop(instance: Instance, outcome: Outcome, timeline: Timeline) -> Figure | None:
    """Actual flow time for each part, with no holding costs. A kilogram counts as a part."""
    loads, now = Loads(instance), timeline.field_tick(instance, "now", "up")
    ships = {report.order: report.due + report.lateness for report in outcome.orders}
    entries = [
        (lot.order, lot.quantity, ships[lot.order] - batch.start)
        for batch in outcome.schedule.batches
        for lot in batch.lots
        if lot.step == 0 and lot.order in ships
    ]
    entries += [
        (order.id, entry.quantity, max(0, ships[order.id] - now))
        for order in instance.orders
        for entry in order.progress
        if order.id in ships
    ]
    stays = [(n / 10 ** loads.unit_of(order).decimals, ticks) for order, n, ticks in entries]
    if not stays:
        return None
    mean = sum(parts * ticks for parts, ticks in stays) / sum(parts for parts, _ in stays)
    minute = max(1, timedelta(minutes=1) // timeline.unit)
    ticks = round(mean / minute) * minute if mean >= 10 * minute else round(mean)
    value = timeline.duration_text(ticks) if timeline.has_clock else f"{mean:,.1f} ticks"
    return Figure("Mean time in the shop", value, "from a part's first step to shipping")


def _margins(instance: Instance, outcome: Outcome, timeline: Timeline) -> Figure | None:
    guarded = {
        order.id
        for order in instance.orders
        if (order.margin if order.HasField("margin") else instance.margin)
    }
    losses = [report.shortfall for report in outcome.orders if report.order in guarded]
    if not losses:
        return None
    value = f"{number(losses.count(0))} of {number(len(losses))}"
    if not any(losses):
        return Figure("Margins kept", value, "no order uses its safety time")
    return Figure("Margins kept", value, f"short by up to {timeline.duration_text(max(losses))}")


def _energy(instance: Instance, outcome: Outcome) -> Figure | None:
    if not outcome.HasField("energy"):
        return None
    units, cost = PowerUnits.of(instance), outcome.metrics.energy_cost
    detail = f"for {units.energy_cost_text(cost)}" if instance.tariffs else "no tariff"
    return Figure("Energy", units.energy_text(outcome.energy.energy), detail)


def blocked_time(machine: MachineReport) -> int:
    return sum(window.end - window.start for window in machine.blocked)


def _blocked(outcome: Outcome, timeline: Timeline) -> Figure | None:
    if not (total := sum(map(blocked_time, outcome.machines))):
        return None
    worst = max(outcome.machines, key=blocked_time)
    detail = f"for lack of storage; {worst.machine} for longest"
    return Figure("Machines blocked", timeline.duration_text(total), detail)


def _least_slack(outcome: Outcome, timeline: Timeline) -> Figure | None:
    slacks = [batch.slack for batch in outcome.schedule.batches if batch.HasField("slack")]
    if not slacks:
        return None
    least = min(slacks)
    tightest = counted(slacks.count(least), "batch", "batches")
    detail = f"{tightest} with that little" if least else f"{tightest} must not overrun"
    return Figure("Least slack", timeline.duration_text(least), detail)


def _bottleneck(outcome: Outcome) -> Figure:
    busiest = bottleneck_of(outcome)
    if busiest.resource:
        return Figure("Bottleneck", busiest.resource, f"{busiest.utilisation:.0%} of it is in use")
    detail = f"in use {busiest.utilisation:.0%} of open time" if busiest.stage else ""
    return Figure("Bottleneck", busiest.machine or busiest.stage or "none", detail)
