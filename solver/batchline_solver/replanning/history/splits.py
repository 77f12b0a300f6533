"""Orders that go on under other ids."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from batchline.v1 import replan_pb2 as pb
from batchline_solver.replanning.history.opening import KnownOrder
from batchline_solver.replanning.history.stock import Parts, Stock, count
from batchline_solver.replanning.loads import Load, Lots
from batchline_solver.replanning.news import News
from batchline_solver.replanning.notices import Notices
from batchline_solver.support.wording import name_orders


def apply_splits(news: News, known: dict[str, KnownOrder]) -> None:
    """Each heir gets its share of the old order's parts and lots, as if it had always had them."""
    quantities = {order.id: order.quantity for order in news.instance.orders}
    sources = {split.order: known.pop(split.order) for split in news.update.splits}
    shares: dict[str, list[tuple[str, int]]] = {}
    beyond: dict[str, list[tuple[int, int]]] = {}
    for split in news.update.splits:
        source = sources[split.order]
        beyond[split.order] = [(parts.step, parts.quantity) for parts in source.stock]
        shares[split.order] = []
        for name in split.into:
            heir = _as_heir(known.get(name), source, name == split.order, news)
            wanted = quantities[name] - heir.stock.total
            wanted = source.stock.total if name == split.into[-1] else wanted
            parts = source.stock.take(source.stock.furthest_first(), wanted)
            heir.stock.add(parts)
            heir.quantity, known[name] = heir.stock.total, heir
            shares[split.order].append((name, count(parts)))
    for name in sources.keys() - known.keys():
        if name in quantities:  # its id has passed to a new order
            item = sources[name].item
            known[name] = KnownOrder(item, Stock([Parts(0, quantities[name])]), in_plan=False)
    for loads in (news.loads, news.fixed) if shares else ():
        _share_lots(loads, shares, beyond)


def _as_heir(order: KnownOrder | None, source: KnownOrder, is_same: bool, news: News) -> KnownOrder:
    if order and order.in_plan:
        return order
    heir = KnownOrder(source.item or (order.item if order else ""), Stock(), source.due)
    stated = [parts for parts in order.stock if parts.step] if order else []
    if is_same:
        heir.restated = source.restated
    elif stated or news.update.progress_is_current:
        heir.restated = stated
    return heir


def _share_lots(
    loads: Sequence[Load],
    shares: Mapping[str, list[tuple[str, int]]],
    progress: Mapping[str, list[tuple[int, int]]],
) -> None:
    """Parts are numbered from the furthest on, and go through each step in that order."""
    passed: Counter[tuple[str, int]] = Counter()
    for load in sorted(loads, key=lambda load: load.start):
        lots: Lots = Counter()
        for (name, step), quantity in load.lots.items():
            if name not in shares:
                lots[name, step] += quantity
                continue
            first = passed[name, step] + sum(n for at, n in progress[name] if at > step)
            passed[name, step] += quantity
            for heir, parts in _owners(shares[name], first, first + quantity):
                lots[heir, step] += parts
        load.lots = dict(lots)


def _owners(shares: list[tuple[str, int]], first: int, last: int) -> Iterator[tuple[str, int]]:
    begin = 0
    for heir, parts in shares:
        if (common := min(last, begin + parts) - max(first, begin)) > 0:
            yield heir, common
        begin += parts


def point_out_splits(
    news: News, known: Mapping[str, KnownOrder], begun: Collection[str], notices: Notices
) -> None:
    """An order under way is gone or smaller, and new orders for its item look like the rest."""
    quantities = {order.id: order.quantity for order in news.instance.orders}
    fresh = [name for name, order in known.items() if not order.in_plan and name not in begun]
    for name in begun if fresh else ():
        missing = known[name].quantity - quantities.get(name, 0)
        if missing <= 0 or not known[name].in_plan:
            continue
        alike = [other for other in fresh if known[name].item in ("", known[other].item)]
        heirs = [other for other in alike if _extends(other, name)]
        heirs = heirs or [other for other in alike if quantities[other] == missing][:1]
        if not heirs and sum(quantities[other] for other in alike) == missing:
            heirs = alike
        if heirs:
            heirs = [name, *heirs] if name in quantities else heirs
            text = (
                f"Order {name} is under way, and seems to go on as {name_orders(heirs)}. Until "
                "that is given as a split, the new orders start from their first step."
            )
            notices.add(pb.NOTICE_KIND_LIKELY_SPLIT, text, [name, *heirs])


def _extends(name: str, stem: str) -> bool:
    """As "A-001" and "7b" extend "A" and "7", and "71" does not."""
    return name.startswith(stem) and not (stem[-1:] + name[len(stem) :][:1]).isdigit()
