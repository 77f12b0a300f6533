"""How orders fare against their due dates: one rule for plans and for the order list."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from batchline.duration_text import duration_text
from batchline.ticks import MILLISECOND, Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Order as OrderMessage
from batchline.v1.replan_pb2 import CONCESSION_KIND_ORDER_LEFT_OUT
from batchline.v1.report_pb2 import OrderReport
from batchline.v1.schedule_pb2 import Batch
from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_plant.service import fields
from batchline_plant.service.terms import duration
from batchline_plant.store.plans import Finish, Origin
from batchline_solver.shop.state import Moment, Order

_BY_BOOKING = "It is taken to have ended when it was booked as made, and may have ended sooner."


class Outlooks:
    """Judges orders with what one plan says of them."""

    def __init__(self, answer: SolveResponse, over: Collection[str] = ()) -> None:
        """`over` has the ids of its loads that have ended since."""
        self._answer, self._timeline = answer, Timeline.of(answer.instance)
        self._unit = self._timeline.scale.unit // MILLISECOND
        self._reports = {report.order: report for report in answer.orders}
        self._left_out = {
            each.order: each.message.removeprefix(f"Order {each.order} is left out. ")
            for each in answer.concessions
            if each.kind == CONCESSION_KIND_ORDER_LEFT_OUT
        }
        ahead = (b for b in answer.schedule.batches if b.HasField("slack") and b.load not in over)
        loosest_first = sorted(ahead, key=lambda batch: -batch.slack)
        self._tightest = {lot.order: batch for batch in loosest_first for lot in batch.lots}

    def finished(self, name: str, finish: Finish) -> pb.OrderOutlook:
        """Of an order whose parts have all finished."""
        outlook = _timed(name, finish.due, finish.completion, finish.priority)
        outlook.finished = True
        if outlook.state == pb.OUTLOOK_LATE:
            outlook.reason = _BY_BOOKING if finish.is_by_booking else "It finished late."
        return outlook

    def unplanned(self, name: str, due: Moment | None, priority: int, why: str) -> pb.OrderOutlook:
        """Of an order that the plan does not finish."""
        outlook = _timed(name, due, None, priority)
        outlook.state, outlook.reason = pb.OUTLOOK_NOT_PLANNED, self._left_out.get(name, why)
        return outlook

    def planned(
        self, name: str, due: Moment | None, completion: Moment, priority: int, margin: int
    ) -> pb.OrderOutlook:
        """Of an order that is to end at this time."""
        outlook, tightest = _timed(name, due, completion, priority), self._tightest.get(name)
        report = self._reports.get(name, OrderReport())
        if report.HasField("on_time_percent"):
            outlook.on_time_percent = report.on_time_percent
        if tightest:
            outlook.slack.FromMilliseconds(tightest.slack * self._unit)
        if (shortfall := completion + margin - due if margin and due is not None else 0) > 0:
            outlook.shortfall.FromMilliseconds(shortfall)
        if outlook.state == pb.OUTLOOK_LATE:
            planned_reason = report.late_reason.message
            outlook.reason = planned_reason or "Its date or its loads have changed since the plan."
        elif shortfall > 0:
            outlook.state = pb.OUTLOOK_SHORT
            outlook.reason = f"It uses {self._length(shortfall)} of its safety time."
        elif report.at_risk:
            outlook.state = pb.OUTLOOK_AT_RISK
            outlook.reason = f"Its chance of being on time is {report.on_time_percent:.0f}%."
            if tightest:
                outlook.reason += f" {self._risk(tightest)}"
        return outlook

    def of_plan(self, origin: Origin, broken: Collection[str]) -> list[pb.OrderOutlook]:
        """The gravest first. `broken` has the orders that its batches do not see through."""
        found = [self.finished(name, finish) for name, finish in origin.finished.items()]
        found += self._unfinished(origin, broken)
        for outlook in (each for each in found if each.order in origin.previous):
            state, completion = origin.previous[outlook.order]
            outlook.previous_state = pb.Outlook.ValueType(state)
            if completion is not None:
                outlook.previous_completion_time.FromMilliseconds(completion)
        return sorted(found, key=_gravity)

    def _unfinished(self, origin: Origin, broken: Collection[str]) -> Iterator[pb.OrderOutlook]:
        instance = self._answer.instance
        for order in (*instance.orders, *self._answer.left_out_orders):
            if order.id in origin.finished:
                continue
            due, report = self._due(order), self._reports.get(order.id)
            priority = order.priority if order.HasField("priority") else 1
            margin = order.margin if order.HasField("margin") else instance.margin
            if report is None or order.id in broken:
                why = "The plan's loads do not hold all its parts."
                yield self.unplanned(order.id, due, priority, why)
            else:
                completion = self._moment(report.completion)
                yield self.planned(order.id, due, completion, priority, margin * self._unit)

    def _due(self, order: OrderMessage) -> Moment | None:
        if not order.WhichOneof("due_at"):
            return None
        return self._moment(self._timeline.field_tick(order, "due", "down"))

    def _moment(self, tick: int) -> Moment:
        return self._timeline.scale.moment(tick) // MILLISECOND

    def _length(self, length: int) -> str:
        return (
            duration_text(length) if self._timeline.has_clock else f"{length // self._unit} ticks"
        )

    def _risk(self, batch: Batch) -> str:
        slack = batch.slack * self._unit
        limit = f"may overrun by only {self._length(slack)}" if slack else "must not overrun"
        return f"Its load on {batch.machine} at {self._timeline.tick_text(batch.start)} {limit}."


def finish_of(order: Order) -> Finish:
    """Of a finished order."""
    last = max(order.parts, key=lambda parts: parts.since, default=None)
    end, is_by_booking = (last.since, last.booked_from is not None) if last else (None, False)
    return Finish(order.terms.due, end, order.terms.priority, is_by_booking)


def totals_of(outlooks: Iterable[pb.OrderOutlook]) -> pb.OutlookTotals:
    """Each order counts once."""
    counts, lateness = Counter[int](), 0
    for outlook in outlooks:
        counts[outlook.state] += 1
        lateness += outlook.lateness.ToMilliseconds()
    return pb.OutlookTotals(
        on_time=counts[pb.OUTLOOK_ON_TIME],
        at_risk=counts[pb.OUTLOOK_AT_RISK],
        short_of_margin=counts[pb.OUTLOOK_SHORT],
        late=counts[pb.OUTLOOK_LATE],
        not_planned=counts[pb.OUTLOOK_NOT_PLANNED],
        lateness=duration(lateness),
    )


def _timed(name: str, due: Moment | None, end: Moment | None, priority: int) -> pb.OrderOutlook:
    lateness = 0 if due is None or end is None else end - due
    return pb.OrderOutlook(
        order=name,
        state=pb.OUTLOOK_LATE if lateness > 0 else pb.OUTLOOK_ON_TIME,
        due_time=fields.timestamp(due),
        completion_time=fields.timestamp(end),
        lateness=duration(lateness) if lateness > 0 else None,
        priority=priority,
    )


def _gravity(outlook: pb.OrderOutlook) -> tuple[int, bool, int, int, int, str]:
    """Within a state, what can still be helped comes first."""
    chance = int(outlook.on_time_percent) if outlook.state == pb.OUTLOOK_AT_RISK else 0
    missed = outlook.lateness.seconds or outlook.shortfall.seconds
    return (
        -outlook.state,
        outlook.finished,
        -missed,
        chance,
        outlook.due_time.seconds,
        outlook.order,
    )
