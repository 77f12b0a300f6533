"""What becomes of the links between orders, as a shop finishes, holds or loses some of them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from batchline.v1.instance_pb2 import Input, Instance, Order
from batchline_solver.messages.shop_terms import Scale
from batchline_solver.replanning.reservations import Reserver
from batchline_solver.shop.inputs import awaits, is_made, made_at
from batchline_solver.shop.notices import contradict
from batchline_solver.shop.state import LONG_AGO, Moment, Shop


def left_out_with(
    orders: Iterable[Order],
    left_out: Collection[str],
    is_missing: Callable[[Order, Input], bool],
    has_work: Callable[[Order], bool],
) -> dict[str, str]:
    """The orders that cannot be planned without these, or are not needed then, each with why.

    `is_missing` says whether an order still lacks that input.
    """
    by_id, consumers = {order.id: order for order in orders}, defaultdict[str, list[str]](list)
    for order in by_id.values():
        for needed in order.inputs:
            consumers[needed.order].append(order.id)
    present, reasons = by_id.keys() - left_out, {}
    doubtful = [name for name, o in by_id.items() if o.inputs or not o.WhichOneof("due_at")]
    while doubtful:
        if (name := doubtful.pop()) not in present:
            continue
        order = by_id[name]
        lacking = [i.order for i in order.inputs if i.order not in present and is_missing(order, i)]
        is_wanted = order.WhichOneof("due_at") or not present.isdisjoint(consumers[name])
        if lacking:
            reasons[name] = f"Its input {lacking[0]} is on hold or left out."
        elif not is_wanted and has_work(order):
            reasons[name] = "It has no due date, and feeds no order that is planned."
        else:
            continue
        present.remove(name)
        doubtful += [*consumers[name], *(needed.order for needed in order.inputs)]
    return reasons


def without_links_to(instance: Instance, names: Collection[str]) -> None:
    """Takes these orders out of the others' inputs."""
    for order in (order for order in instance.orders if order.inputs):
        _set_inputs(order, [needed for needed in order.inputs if needed.order not in names])


class Links:
    """The inputs of the open orders in `given`, as the shop stands."""

    def __init__(self, shop: Shop, given: Instance, scale: Scale) -> None:
        self._shop, self._given, self._scale = shop, given, scale
        self._consumers: dict[str, list[tuple[str, Input]]] = defaultdict(list)
        for order in given.orders:
            for needed in order.inputs:
                self._consumers[needed.order].append((order.id, needed))

    def left_out_with(self, left_out: Collection[str]) -> dict[str, str]:
        """As the function of the same name."""
        shop = self._shop
        return left_out_with(
            self._given.orders,
            left_out,
            lambda order, i: awaits(shop, order.id, i.step) and not is_made(shop, i.order),
            lambda order: not shop.is_finished(order.id),
        )

    def is_awaited(self, name: str) -> bool:
        """Whether a step has yet to sit out its least wait after this order, which is finished."""
        links = self._consumers.get(name, ())
        return any(self._ready(each, needed) > self._shop.now for each, needed in links)

    def may_fix(self, order: Order, step: int) -> bool:
        """A fixed batch cannot come before an input's planned end, while the link is needed."""
        shop, needs = self._shop, (needed for needed in order.inputs if needed.step == step)
        return all(is_made(shop, each.order) for each in needs) or not awaits(shop, order.id, step)

    def write(self, instance: Instance, reserver: Reserver) -> None:
        """Keeps the links that the instance can hold, and gives a date to inputs that lose all."""
        planned, fed = {order.id for order in instance.orders}, set[str]()
        for order in (order for order in instance.orders if order.inputs):
            kept = []
            for needed in order.inputs:
                if needed.order in planned and not self._is_overtaken(order.id, needed):
                    kept.append(needed)
                elif (ready := self._ready(order.id, needed)) > self._shop.now:
                    reserver.parts(order, needed.step, ready)
            fed.update(needed.order for needed in kept)
            _set_inputs(order, kept)
        for order in instance.orders:
            if order.id not in fed and not order.WhichOneof("due_at"):
                self.give_date(order)

    def give_date(self, order: Order) -> None:
        """That of its consumers, for an input that no longer feeds any in its instance."""
        shop = self._shop
        dues = (shop.orders[name].terms.due for name, _ in self._consumers.get(order.id, ()))
        due = min((due for due in dues if due is not None), default=shop.now)
        self._scale.clock.write_tick(order, "due", self._scale.down(due))
        order.allow_late = True

    def _is_overtaken(self, name: str, needed: Input) -> bool:
        """All the order's parts have entered the step, though the input has work left."""
        shop = self._shop
        if awaits(shop, name, needed.step) or is_made(shop, needed.order):
            return False
        text = (
            f"Order {name} has begun step {needed.step + 1}, but its input {needed.order} is not "
            "finished. Both are planned as if they were not linked; check the parts."
        )
        contradict(shop, text, [name, needed.order])
        return True

    def _ready(self, name: str, needed: Input) -> Moment:
        made = made_at(self._shop, needed.order)
        if made is None or not awaits(self._shop, name, needed.step):
            return LONG_AGO
        return made + needed.min_wait * self._scale.unit


def _set_inputs(order: Order, inputs: list[Input]) -> None:
    if len(inputs) < len(order.inputs):
        order.ClearField("inputs")
        order.inputs.extend(inputs)
