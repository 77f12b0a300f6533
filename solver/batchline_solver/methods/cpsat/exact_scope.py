"""The smallest scope that still holds a best plan for some orders."""

from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate, pairwise

from batchline_solver.methods.cpsat.filling import cuts_of_full_batches, filled_steps
from batchline_solver.methods.cpsat.grouping import alike_orders
from batchline_solver.methods.cpsat.params import MODEL
from batchline_solver.methods.cpsat.scope import OrderGroup, Scope, Standing
from batchline_solver.methods.cpsat.sharing import Sharing
from batchline_solver.methods.cpsat.sublots import cuts_of_progress, sublots_between
from batchline_solver.model import Problem, Window


def exact_scope(problem: Problem, ends: Mapping[int, int]) -> Scope | None:
    """For the orders in `ends`, each of which must end by its tick. None if it is far too large."""
    spans = {
        index: Window(max(problem.now, problem.orders[index].release), end)
        for index, end in ends.items()
    }
    for index in problem.begun_orders.intersection(spans):
        spans[index] = Window(problem.now, ends[index])  # a release binds only the first step
    sharing = Sharing(problem, ends, max(ends.values(), default=problem.now))
    alike = alike_orders(sharing, spans)
    keys = [orders[0] for orders in alike]
    groups, room = [], MODEL.most_operations
    for orders in alike:
        group = _group(sharing, orders, tuple(spans[index] for index in orders), keys, room)
        if group is None:
            return None
        groups.append(group)
        room -= sum(map(len, group.sublots))
    fixed = (Standing(b, Window(b.start, b.start), fixed=True) for b in sorted(problem.fixed))
    return Scope(tuple(groups), tuple(fixed))


def _group(
    sharing: Sharing,
    orders: Sequence[int],
    spans: tuple[Window, ...],
    keys: Collection[int],
    room: int,
) -> OrderGroup | None:
    """Works out the cuts from the last step back. None if there are more than `room`."""
    problem = sharing.problem
    members = [problem.orders[index] for index in orders]
    route = members[0].item.route
    filled = frozenset[int]()
    if sum(order.quantity for order in members) > 1:
        filled = filled_steps(sharing, orders[0], Window(spans[0].start, spans[-1].end), keys)
    cuts: Collection[int] = cuts_of_progress(members[0]) if members[0].progress else set()
    behind = accumulate(order.quantity for order in reversed(members))
    deadlines = pairwise(span.end for span in reversed(spans))
    cuts = {*cuts, *(cut for cut, (a, b) in zip(behind, deadlines, strict=False) if a != b)}
    sublots = []
    for index in reversed(range(len(route))):
        parts = sum(order.parts_at(index) for order in members)
        if index in filled:
            full_lots = list(problem.full_lots(route[index]).values())
            cuts = cuts_of_full_batches(cuts, full_lots, parts, room)
        else:
            cuts = range(parts)
        if (room := room - len(cuts)) < 0:
            return None
        sublots.append(sublots_between(cuts, parts))
    overtaking = frozenset(i for i, step in enumerate(route) if sharing.may_overtake(step))
    return OrderGroup(tuple(orders), spans, tuple(reversed(sublots)), filled, overtaking - filled)
