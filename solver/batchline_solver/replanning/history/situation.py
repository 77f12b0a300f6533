"""Puts the pieces together: where the plant stands now, and what is left of the plan."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import OrderBasis
from batchline_solver.replanning.history.corrections import OrderCorrection
from batchline_solver.replanning.history.fixed_batches import absorb_fixed
from batchline_solver.replanning.history.folding import fold
from batchline_solver.replanning.history.opening import KnownOrder, known_orders
from batchline_solver.replanning.history.recipes import label_loads, restore_setups
from batchline_solver.replanning.history.replay import Replay
from batchline_solver.replanning.history.splits import apply_splits, point_out_splits
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import News
from batchline_solver.replanning.notices import Notices
from batchline_solver.support.wording import name_orders


@dataclass
class Situation:
    instance: Instance  # only running batches are fixed in it
    waiting: list[Load] = field(default_factory=list)  # the loads that have yet to run, as planned
    staying: Collection[Load] = ()  # those that the instance had fixed
    missed: Mapping[Load, str] = field(default_factory=dict)  # those that should have run, and why
    set_up_from: Mapping[Load, int] = field(default_factory=dict)  # those whose setup has begun
    changed: Collection[str] = ()  # orders that are new, or have other parts left than planned
    ahead: Collection[str] = ()  # orders that no longer need their next loads
    dues: Mapping[str, int | None] = field(default_factory=dict)  # of orders, as planned
    completions: Mapping[str, int] = field(default_factory=dict)  # of orders, as planned
    finished: Collection[OrderBasis] = ()  # orders that have left `instance`, as nothing is to do
    notices: Collection[pb.Notice] = ()


def situation_after(news: News) -> Situation:
    notices = Notices()
    known = known_orders(news, notices)
    apply_splits(news, known)
    label_loads(news, known, notices)
    restore_setups(news)
    completions = {name: load.end for load in sorted(news.loads, key=_end) for name in load.orders}
    staying = absorb_fixed(news)
    replay = Replay(news, known, notices)
    replay.run(staying)
    begun = [name for name, order in known.items() if any(parts.step for parts in order.stock)]
    point_out_splits(news, known, begun, notices)
    _mention_gone(news, known, notices)
    _mention_revenants(news, known, notices)
    corrections = _correct(news, known, replay, notices)
    _settle_empty_runs(news, known, replay, corrections.values())
    instance, finished = fold(news, known, replay, notices)
    waiting = [load for load in news.loads if load not in replay.runs]
    left = {order.id for order in instance.orders}
    for load in waiting:
        load.lots = {lot: parts for lot, parts in load.lots.items() if lot[0] in left}
    waiting = sorted((load for load in waiting if load.lots), key=lambda load: load.start)
    return Situation(
        instance,
        waiting,
        staying,
        replay.missed,
        _setups_begun(news, replay, waiting),
        {name for name, c in corrections.items() if c.has_changed or not known[name].in_plan},
        replay.ahead | {name for name, correction in corrections.items() if correction.is_ahead},
        {name: order.due for name, order in known.items()},
        completions,
        finished,
        notices.listed(),
    )


def _end(load: Load) -> int:
    return load.end


def _mention_gone(news: News, known: Mapping[str, KnownOrder], notices: Notices) -> None:
    planned = {name for load in news.loads for name in load.orders}
    if gone := [name for name in known if name in planned and not news.order(name)]:
        text = f"No longer in the instance, so taken as shipped or cancelled: {name_orders(gone)}."
        notices.add(pb.NOTICE_KIND_ORDERS_LEFT, text, gone)


def _mention_revenants(news: News, known: Mapping[str, KnownOrder], notices: Notices) -> None:
    """A plan forgets an order that is finished and due, once an instance has come without it."""
    if news.planned_at is None or not news.is_instance_older:
        return
    overdue = (order.id for order in news.reading.book.orders if order.due <= news.planned_at)
    if names := [name for name in overdue if not known[name].in_plan]:
        text = (
            f"Due before the last plan was made, but not in it, so planned as new: "
            f"{name_orders(names)}. If that work is finished, take it out of the instance."
        )
        notices.contradiction(text, names)


def _correct(
    news: News, known: Mapping[str, KnownOrder], replay: Replay, notices: Notices
) -> dict[str, OrderCorrection]:
    corrections = {
        order.id: OrderCorrection(news, order.id, known[order.id], order.quantity, notices)
        for order in news.instance.orders
    }
    reported = {run for load, run in replay.runs.items() if load in news.actuals}
    for name, correction in corrections.items():
        if (stated := known[name].restated) is not None:
            correction.take_progress(stated, reported)
    for index, reject in enumerate(news.update.rejects):
        corrections[reject.order].reject(reject, replay.rejected[index])
    for correction in corrections.values():
        correction.fit_quantity()
    return corrections


def _settle_empty_runs(
    news: News,
    known: Mapping[str, KnownOrder],
    replay: Replay,
    corrections: Collection[OrderCorrection],
) -> None:
    """A load that progress has emptied is not running: it has ended, or it never started."""
    holding = {parts.load for order in known.values() for parts in order.stock}
    outrun = {run for correction in corrections for run in correction.outrun}
    denied = {run for correction in corrections for run in correction.denied} - outrun
    for load, run in list(replay.runs.items()):
        if run not in holding and (run in outrun or run in denied):
            run.end = min(run.end, news.now)
            if run in denied:
                del replay.runs[load]
                replay.missed[load] = "By its orders' progress, it cannot have started."


def _setups_begun(news: News, replay: Replay, waiting: list[Load]) -> dict[Load, int]:
    """The next load of a machine that has come free gets credit for its setup so far."""
    begun, seen = {}, set()
    for load in waiting:
        before = replay.last.get(load.machine)
        since = max(load.start - load.setup, before.end if before else load.start - load.setup)
        is_next = load.machine not in seen and load not in replay.missed
        if is_next and load.setup and since < news.now:
            begun[load] = since
        seen.add(load.machine)
    return begun
