"""Turns today's instance and an `Update` into events, and folds them into the plan's shop."""

from collections import Counter
from collections.abc import Collection, Iterable
from decimal import Decimal

from msgspec.structs import replace

from batchline.v1 import replan_pb2 as pb
from batchline_solver.messages import shop_terms
from batchline_solver.messages.working_time import WorkingTime
from batchline_solver.replanning.fixed_batches import absorb_fixed
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import PINS, Actual, News
from batchline_solver.replanning.opening import add_downtime, open_shop, run_of, stated_progress
from batchline_solver.replanning.situation import Situation, situation_of
from batchline_solver.shop import events
from batchline_solver.shop.fold import advance, apply
from batchline_solver.shop.notices import contradict
from batchline_solver.shop.state import NOTHING, Account, LoadState, Moment, Progress
from batchline_solver.support.wording import name_orders

_STATES = {
    pb.BATCH_STATE_NOT_STARTED: LoadState.WAITING,
    pb.BATCH_STATE_RUNNING: LoadState.RUNNING,
    pb.BATCH_STATE_DONE: LoadState.DONE,
    pb.BATCH_STATE_STOPPED: LoadState.STOPPED,
}


def situation_after(news: News) -> Situation:
    """What nobody reports on has run as planned. Changes to orders and routes count from now."""
    return _Updater(news).situation()


class _Updater:
    def __init__(self, news: News) -> None:
        self._news, self._scale, self._now = news, news.scale, news.scale.moment(news.now)
        self._terms = shop_terms.terms_of(news.reading, news.instance)
        self._staying = absorb_fixed(news)
        self._shop, self._ids = open_shop(news)
        split = {name for each in news.update.splits for name in (each.order, *each.into)}
        self._planned_progress = {
            order.order: [
                Progress(entry.step, shop_terms.amount(entry.quantity, order.decimals))
                for entry in order.progress
            ]
            for order in news.update.plan.basis.orders
            if order.progress and order.order not in split
        }

    def situation(self) -> Situation:
        news, shop, now = self._news, self._shop, self._now
        self._split()
        restated = {name for name in self._terms if self._has_new_progress(name)}
        self._mention_revenants()
        # A new order's fixed batches need its parts.
        early = {name for load in news.restocked for name in load.orders} - shop.orders.keys()
        self._import([name for name in self._terms if name in early], restated)
        # A load that is running already may have survived downtime that was not known then.
        running = {machine.load for machine in shop.machines.values()}
        self._report_loads([load for load, name in self._ids.items() if name in running])
        add_downtime(news, shop)
        self._keep_survivors()
        self._report_loads([load for load, name in self._ids.items() if name not in running])
        for load, kind in news.pins.items():
            apply(shop, events.LoadPinned(shop.now, self._ids[load], PINS[kind]))
        late = restated | (self._terms.keys() - shop.orders.keys())
        self._reject([reject for reject in news.update.rejects if reject.order not in late])
        advance(shop, now)
        apply(shop, shop_terms.machines_changed(news.reading, now, {}))
        apply(shop, events.ItemsChanged(now, shop_terms.items_of(news.reading)))
        gone = [name for name in shop.orders if name not in self._terms and shop.is_open(name)]
        self._import(self._terms, restated, gone)
        self._reject([reject for reject in news.update.rejects if reject.order in late])
        indices = {name: load.index for load, name in self._ids.items() if load.index is not None}
        staying = {self._ids[load] for load in self._staying}
        result = situation_of(shop, news.instance, self._scale, indices, staying, news.replans + 1)
        assert result.memory is not None
        result.memory = replace(result.memory, earlier=news.reserved)
        return result

    def _split(self) -> None:
        if splits := self._news.update.splits:
            heirs = {split.order: tuple(split.into) for split in splits}
            terms = {name: self._terms[name] for split in splits for name in split.into}
            apply(self._shop, events.OrdersSplit(self._shop.now, heirs, terms))

    def _has_new_progress(self, name: str) -> bool:
        """Progress from an older instance, or of an order that is back, is news only if ahead."""
        news, known = self._news, self._shop.orders.get(name)
        if not news.messages[name].progress:
            return news.update.progress_is_current
        terms = self._terms[name]
        if news.update.progress_is_current or known is None or known.terms.item != terms.item:
            return True
        # What the plan's basis has is no news, however the shop has come to differ from it.
        then = self._planned_progress.get(name)
        if then is None:
            then = [Progress(parts.done, parts.quantity) for parts in known.parts if parts.done]
        else:
            then = [*then, Progress(self._shop.steps_of(name), known.terms.booked or NOTHING)]
        booked = known.terms.booked if terms.booked is None else terms.booked
        stated = stated_progress(news, news.messages[name])
        stated.append(Progress(self._shop.steps_of(name), booked or NOTHING))
        levels = {each.steps for each in (*stated, *then)}
        leads = [_through(stated, steps) - _through(then, steps) for steps in levels]
        may_be_stale = news.is_instance_older or not self._shop.is_open(name)
        return any(lead > 0 if may_be_stale else lead for lead in leads)

    def _mention_revenants(self) -> None:
        """A plan without a state forgets an order that is finished and due."""
        news = self._news
        if news.memory or news.planned_at is None or not news.is_instance_older:
            return
        overdue = (order.id for order in news.reading.book.orders if order.due <= news.planned_at)
        if names := [name for name in overdue if name not in self._shop.orders]:
            text = (
                "Due before the last plan was made, but not in it, so planned as new: "
                f"{name_orders(names)}. If that work is finished, take it out of the instance."
            )
            contradict(self._shop, text, names)

    def _import(
        self, names: Collection[str], restated: set[str], gone: Collection[str] = ()
    ) -> None:
        """Also states the progress of those that are `restated`, which they then no longer are."""
        shop = self._shop
        progress = {n: self._progress(n) for n in names if n in restated}
        terms = {n: replace(self._terms[n], progress=progress.get(n, ())) for n in names}
        apply(shop, events.OrdersImported(shop.now, terms, tuple(gone)))
        for name, stated in progress.items():
            apply(shop, events.ProgressStated(shop.now, name, stated))
        restated.difference_update(progress)

    def _progress(self, name: str) -> tuple[Progress, ...]:
        """Where it has no time, parts that the shop knows have waited as long as it says."""
        news = self._news
        stated = stated_progress(news, news.messages[name])
        if name in self._shop.orders:
            return tuple(stated)
        since = self._now if news.update.progress_is_current else self._scale.moment(news.stated_at)
        return tuple(replace(p, since=since if p.since is None else p.since) for p in stated)

    def _report_loads(self, loads: Iterable[Load]) -> None:
        news, shop = self._news, self._shop
        for load in loads:
            name = self._ids[load]
            running, actual = shop.loads.get(name), news.actuals.get(load)
            if running and running.state is LoadState.RUNNING and actual is None:
                was = self._scale.up(running.start), self._scale.up(running.end)
                if was != (load.start, load.end):  # its times were changed in the plan
                    actual = Actual(pb.BATCH_STATE_UNSPECIFIED, "", load.start, load.end)
            if actual:
                apply(shop, events.LoadReported(shop.now, name, self._account(load, actual)))

    def _keep_survivors(self) -> None:
        """A plan without a state that runs a load through downtime was told that it went on."""
        news, scale, planned_at = self._news, self._scale, self._news.planned_at
        if news.memory or planned_at is None:
            return
        then, plant = scale.moment(planned_at), news.reading.plant
        for load in news.loads:
            if load.start < planned_at < load.end and load.machine in plant.machine_index:
                downtime = plant.hours[plant.machine_index[load.machine]].downtime
                is_under = any(start <= planned_at and load.start < end for start, end in downtime)
                if is_under and load not in news.actuals:
                    start, end = scale.moment(load.start), scale.moment(load.end)
                    seen = Account(LoadState.RUNNING, then, start, end - start, True, end, then)
                    apply(self._shop, events.LoadReported(self._shop.now, self._ids[load], seen))

    def _account(self, load: Load, actual: Actual) -> Account:
        news, scale, now = self._news, self._scale, self._now
        planned = scale.moment(load.start), scale.moment(load.end)
        length = WorkingTime(news.reading, load.machine).length(*planned)
        hours = WorkingTime(news.reading, actual.machine or load.machine)
        lots: Counter[tuple[str, int]] = Counter()
        for (name, step), parts in load.lots.items():
            lots[news.messages[name].item if name in news.messages else "", step] += parts
        usual = shop_terms.usual_length(news.reading, actual.machine or load.machine, lots)
        # A running load's times in the plan may be an earlier report's, and not its usual ones.
        is_as_planned = actual.machine in ("", load.machine) and load not in news.restocked
        if usual and (not is_as_planned or self._shop.loads[self._ids[load]].account):
            length = usual
        end = None if actual.end is None else scale.moment(actual.end)
        start = scale.moment(min(load.start, news.now) if actual.start is None else actual.start)
        ended = now if end is None and actual.state == pb.BATCH_STATE_DONE else end
        if actual.start is None and ended is not None and ended <= start:
            start = max(hours.start(ended, length), scale.moment(scale.clock.ticks.start))
        has_ended = (hours.end(start, length) if end is None else end) <= now
        state = _STATES.get(actual.state, LoadState.DONE if has_ended else LoadState.RUNNING)
        return Account(
            state,
            as_of=now,
            start=start,
            length=length,
            is_start_known=actual.start is not None,
            end=end,
            running_at=now if state is LoadState.RUNNING else None,
            machine=actual.machine,
            lots=run_of(news, self._shop, load).lots if load in news.restocked else None,
            fills_up=True,
            pauses=hours.pauses(start, now, length),
        )

    def _reject(self, rejects: Iterable[pb.Reject]) -> None:
        """Each counts from the end of its load, so that later loads ran without those parts."""
        shop, pending = self._shop, [(reject, self._load_of(reject)) for reject in rejects]

        def time(entry: tuple[pb.Reject, str]) -> Moment:
            return min(shop.loads[entry[1]].end, self._now) if entry[1] else self._now

        while pending:
            reject, load = entry = min(pending, key=time)
            advance(shop, time(entry))
            if time(entry) <= shop.now:
                pending.remove(entry)
                quantity = self._news.amount(reject.order, reject.quantity)
                how = not reject.redo_from, reject.redo_from, reject.ship_short
                apply(
                    shop,
                    events.PartsRejected(shop.now, reject.order, reject.step, quantity, load, *how),
                )

    def _load_of(self, reject: pb.Reject) -> str:
        if reject.HasField("batch"):
            return self._ids[self._news.loads[reject.batch]]
        loads = (self._shop.loads[name] for name in self._ids.values())
        begun = (
            load
            for load in loads
            if load.is_reported or (load.start < self._now and not load.missed)
        )
        place = reject.order, reject.step
        ids = [load.id for load in begun if any((x.order, x.step) == place for x in load.lots)]
        return ids[0] if len(ids) == 1 else ""


def _through(progress: Iterable[Progress], steps: int) -> Decimal:
    return sum((each.quantity for each in progress if each.steps >= steps), NOTHING)
