"""Orders whose parts are interchangeable, and so can keep one order through the whole route.

The model numbers a group's parts as if they were one order's, and gives the j-th to finish the
j-th deadline. docs/researcher/proofs.md has the argument.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence

from batchline_solver.methods.cpsat.scope import OrderGroup
from batchline_solver.methods.cpsat.sharing import Sharing
from batchline_solver.model import SHOP_FLOOR, Batch, Lot, Order, Problem, Window
from batchline_solver.model.pairing import first_in_first_out

# `_may_trade_parts` looks at the rules that name an order. The others cannot tell parts apart.
_COVERED = SHOP_FLOOR


def alike_orders(sharing: Sharing, spans: Mapping[int, Window]) -> list[list[int]]:
    """Divides the orders into groups, each in the order in which its members finish.

    `spans` holds each order's release, and the tick by which it must end.
    """
    problem = sharing.problem
    groups: list[list[int]] = []
    open_to_others: list[list[int]] = []
    for index in sorted(spans, key=lambda index: (spans[index].end, spans[index].start, index)):
        if not _may_trade_parts(problem, index, spans[index].end):
            groups.append([index])
            continue
        hosts = [g for g in open_to_others if _may_follow(sharing, spans, g[-1], index)]
        if hosts:
            max(hosts, key=lambda group: spans[group[-1]].start).append(index)
        else:
            groups.append([index])
            open_to_others.append(groups[-1])
    return sorted(groups)


def _may_trade_parts(problem: Problem, index: int, end: int) -> bool:
    """Whether it matters to no rule and no cost which parts are this order's, if it ends then."""
    order = problem.orders[index]
    return (
        problem.features in _COVERED
        and end <= problem.goal(order)
        and index not in problem.begun_orders
        and not any(step.alone or step.keep_whole for step in order.item.route)
    )


def _may_follow(sharing: Sharing, spans: Mapping[int, Window], ahead: int, index: int) -> bool:
    """Whether the order's parts can always be the ones that start and finish after the other's."""
    one, other = sharing.problem.orders[ahead], sharing.problem.orders[index]
    if not _same_item(one, other):
        return False
    if any(map(sharing.may_overtake, one.item.route)):
        return spans[ahead].start == spans[index].start
    return spans[ahead].start <= spans[index].start


def _same_item(one: Order, other: Order) -> bool:
    """Items that differ only in name count as one."""
    return one.item is other.item or all(
        getattr(one.item, name) == getattr(other.item, name)
        for name in one.item.__dataclass_fields__
        if name != "id"
    )


def share_out(
    problem: Problem, groups: Iterable[OrderGroup], batches: Sequence[Batch]
) -> list[Batch]:
    """The batches with each group's parts, which go by its first order, given to their own."""
    merged = {group.key: group for group in groups if len(group.orders) > 1}
    if not merged:
        return list(batches)
    lots: list[Counter[tuple[int, int]]] = [Counter() for _ in batches]
    visits: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)  # place, parts
    for place, batch in enumerate(batches):
        for order, step, parts in batch.lots:
            if order in merged:
                visits[order, step].append((place, parts))
            else:
                lots[place][order, step] = parts
    for key, group in merged.items():
        # Who leaves a step in which order follows from who enters the next.
        owners = deque((order, problem.orders[order].quantity) for order in group.orders)
        for step in reversed(range(len(group.sublots))):
            leaving = deque(sorted(visits[key, step], key=lambda each: batches[each[0]].end))
            shares = list(first_in_first_out([leaving, owners]))
            shares.sort(key=lambda share: batches[share[1][0]].start)
            for parts, (place, order) in shares:
                lots[place][order, step] += parts
            owners = deque((order, parts) for parts, (_, order) in shares)
    return [
        batch._replace(lots=tuple(sorted(Lot(*lot, parts) for lot, parts in held.items())))
        for batch, held in zip(batches, lots, strict=True)
    ]
