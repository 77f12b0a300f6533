"""ComparePlans: ranks plans that may be for unlike plants and orders, and says what is proven."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from batchline.field_errors import quote, refusal
from batchline.ticks import MILLISECOND, Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1 import scheduler_service_pb2 as service
from batchline_files.presentation.metrics import CriterionTexts
from batchline_files.presentation.provenance import criterion_name, value_of
from batchline_files.presentation.wording import counted, listed
from batchline_plant.service.proposals import find_plan, plan_message
from batchline_plant.service.record import Record
from batchline_plant.service.release_check import GRACE
from batchline_plant.store.plans import PlanRow

_MOST_PLANS = 20


class _Score(NamedTuple):
    """The lower, the better. Times are in milliseconds, and weighted by priority."""

    unplanned: int
    lateness: int
    shortfall: int
    objective: int


class _Plan:
    def __init__(self, record: Record, row: PlanRow) -> None:
        bulk, name = record.plans.bulk(row.number), row.summary.display_name
        self.row, self.answer, self.outlooks = row, bulk.answer, bulk.outlooks
        self.name = quote(name) if name else f"plan {row.number}"
        self.fault = ""  # why it cannot be ranked
        if row.state == pb.PLAN_STATE_SOLVING:
            self.fault = "It is still being solved."
        elif not self.answer.HasField("schedule"):
            self.fault = row.summary.failure or "It has no schedule."
        elif bulk.violations:
            self.fault = f"It breaks {counted(len(bulk.violations), 'rule')}."

    def work(self) -> object:
        """Objectives compare only where this is equal: flow time adds up over the parts."""
        instance = self.answer.instance
        costs = {item.id: (item.holding_cost, item.quantity_unit) for item in instance.items}
        orders = {
            o.id: (o.quantity, costs[o.item], [(p.step, p.quantity) for p in o.progress])
            for o in instance.orders
        }
        return orders, instance.objective, instance.clock

    def score(self, *, with_objective: bool) -> _Score:
        """As in a solve, what the objective weighs does not count a second time before it."""
        weights, outlooks = self.answer.instance.objective, self.outlooks
        weighs_lateness = with_objective and bool(weights.tardiness or weights.late_orders)
        weighs_shortfall = weighs_lateness or (with_objective and bool(weights.shortfall))
        return _Score(
            self.row.summary.totals.not_planned,
            0
            if weighs_lateness
            else sum(x.priority * x.lateness.ToMilliseconds() for x in outlooks),
            0
            if weighs_shortfall
            else sum(x.priority * x.shortfall.ToMilliseconds() for x in outlooks),
            self.answer.metrics.objective if with_objective else 0,
        )

    def length(self, milliseconds: int) -> str:
        timeline = Timeline.of(self.answer.instance)
        text = timeline.duration_text(-(-milliseconds * MILLISECOND // timeline.scale.unit))
        return text if timeline.has_clock else f"{text} ticks"

    def lateness(self) -> str:
        totals = self.row.summary.totals
        length = self.length(totals.lateness.ToMilliseconds())
        late = f"{counted(totals.late, 'order')} late, by {length} in all."
        return late if totals.late else "No order is late."

    def proof(self) -> str:
        answer, texts = self.answer, CriterionTexts(self.answer.instance)
        if answer.status == service.STATUS_OPTIMAL:
            return "It is proven the best for its own plant and orders."
        for bound in answer.bounds:
            if (value := value_of(answer.metrics, bound.criterion)) > bound.value:
                own, least = (texts.amount(bound.criterion, each) for each in (value, bound.value))
                name = criterion_name(bound.criterion)
                return f"It is not proven the best: its {name} is {own}, and the bound is {least}."
        return "Nothing is proven of it."


def compare_plans(record: Record, request: rpc.ComparePlansRequest) -> rpc.ComparePlansResponse:
    """Orders that have finished late count in every plan, however late that was made."""
    if not 2 <= len(set(request.plans)) == len(request.plans) <= _MOST_PLANS:
        raise refusal("plans", f"must be 2 to {_MOST_PLANS} different plans", "OUT_OF_RANGE")
    rows = (find_plan(record, name, f"plans[{at}]") for at, name in enumerate(request.plans))
    plans = [_Plan(record, row) for row in rows]
    sound = [plan for plan in plans if not plan.fault]
    works = [plan.work() for plan in sound]
    is_same_work = all(work == works[0] for work in works)
    scores = {plan: plan.score(with_objective=is_same_work) for plan in sound}
    ranked = sorted(sound, key=scores.__getitem__)
    response = rpc.ComparePlansResponse(message=" ".join(_verdict(ranked, scores, is_same_work)))
    for plan in plans:
        entry = response.plans.add(plan=plan_message(record, plan.row), message=plan.fault)
        if not plan.fault:
            entry.rank = 1 + sum(other < scores[plan] for other in scores.values())
            behind = _behind(plan, scores[plan], scores[ranked[0]])
            said = behind and f"It has {behind} than the best.", plan.lateness(), plan.proof()
            entry.message = " ".join(filter(None, said))
    return response


def _verdict(
    ranked: Sequence[_Plan], scores: dict[_Plan, _Score], is_same_work: bool
) -> Iterator[str]:
    if len(ranked) < 2:
        yield f"Only {ranked[0].name} can be run." if ranked else "None of them can be run."
        return
    best = scores[ranked[0]]
    winners = [plan.name for plan in ranked if scores[plan] == best]
    yield f"The best is {winners[0]}." if len(winners) == 1 else f"A tie between {listed(winners)}."
    for second in ranked[len(winners) :][:1]:
        yield f"The next, {second.name}, has {_behind(second, scores[second], best)}."
    if not is_same_work:
        yield "They plan different work or weigh it differently, so only their dates are compared."
    times = [plan.row.summary.now_time.ToMilliseconds() for plan in ranked]
    if max(times) - min(times) > GRACE:
        yield f"They were made {ranked[0].length(max(times) - min(times))} apart."


def _behind(plan: _Plan, own: _Score, best: _Score) -> str:
    """In the first thing that it is worse in. Empty if there is none."""
    by_priority = " x priority" * any(outlook.priority != 1 for outlook in plan.outlooks)
    if own.unplanned > best.unplanned:
        return f"{counted(own.unplanned - best.unplanned, 'more order')} left out"
    if own.lateness > best.lateness:
        return f"{plan.length(own.lateness - best.lateness)} more lateness{by_priority}"
    if own.shortfall > best.shortfall:
        return f"{plan.length(own.shortfall - best.shortfall)} more shortfall{by_priority}"
    if own.objective > best.objective:
        share = (own.objective - best.objective) / max(1, abs(best.objective))
        return f"{f'{share:.1%}' if share >= 0.0005 else 'under 0.1%'} more cost in the objective"
    return ""
