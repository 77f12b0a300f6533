"""Writes where a shop stands into an instance, which then needs no history."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from batchline.v1 import instance_pb2
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.resource_pb2 import Need, Tool
from batchline_solver.messages.plan_state import Reservations
from batchline_solver.messages.shop_terms import Scale, whole
from batchline_solver.replanning.inputs import Links
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.reservations import Reserver
from batchline_solver.shop import state
from batchline_solver.shop.agenda import downtime_under
from batchline_solver.shop.blocking import holder_of, holders
from batchline_solver.shop.notices import assume, contradict, load_text, time_text
from batchline_solver.shop.starting import downtime_doubt, overdue_end
from batchline_solver.shop.state import FOREVER, NOTHING, Moment, OrderState, Parts, Shop
from batchline_solver.shop.stock import Stock, total

UNKNOWN_RECIPE = "(unknown)"


class Standing(NamedTuple):
    """A shop as an instance. Only loads that are in their machines are fixed in it."""

    instance: Instance
    finished: list[Order]  # those that have left it because they are finished and due
    left_out: list[Order]
    reasons: dict[str, str]  # for those that are left out only because others are absent
    reservations: Reservations
    notices: list[state.Notice]  # of what was guessed on the way


def standing_of(
    shop: Shop, given: Instance, scale: Scale, left_out: Collection[str] = ()
) -> Standing:
    """`given` has the model and the open orders. Their quantities and progress are the shop's."""
    return _Writer(shop, given, scale, left_out).write()


class _Writer:
    def __init__(
        self, shop: Shop, given: Instance, scale: Scale, left_out: Collection[str]
    ) -> None:
        self._shop, self._given, self._scale = shop.copy(), given, scale
        self._shop.notices = []
        self._links = Links(self._shop, given, scale)
        self._reasons = self._links.left_out_with(left_out)
        self._left_out = {*left_out, *self._reasons}
        self._instance = instance = Instance()
        instance.CopyFrom(given)
        instance.ClearField("fixed_batches")
        instance.ClearField("orders")
        self._now = scale.up(shop.now)
        scale.clock.write_tick(instance, "now", self._now)
        self._items = {item.id: item for item in given.items}
        self._reserver = Reserver(instance, scale, shop.now)
        running = (shop.loads[machine.load] for machine in shop.machines.values() if machine.load)
        self._running = {load.id: load for load in sorted(running, key=lambda load: load.start)}
        self._ends = {name: self._expected_end(load) for name, load in self._running.items()}
        # By running load, the parts that its fixed batch holds of each order and step.
        self._fixed: dict[str, Counter[tuple[str, int]]] = defaultdict(Counter)
        # By machine, the same for the load that has ended in it, as far as its parts are inside.
        self._inside: dict[str, Counter[tuple[str, int]]] = defaultdict(Counter)
        self._holders = holders(shop)

    def write(self) -> Standing:
        finished, left_out = [], []
        for message in self._given.orders:
            (order := Order()).CopyFrom(message)
            is_done = self._write_order(order)
            if order.id in self._left_out:
                left_out.append(order)
            elif is_done:
                finished += [order] if order.quantity else []
            else:
                self._instance.orders.append(order)
        self._links.write(self._instance, self._reserver)
        self._write_machines()
        for name, lots in self._inside.items():
            batch = Load(name, *self._last_run(name), dict(lots))
            batch.write(self._instance.fixed_batches.add(), self._scale.clock)
        for load in self._running.values():
            self._write_load(load)
        for name, known in self._shop.orders.items():
            if known.terms.state is OrderState.ON_HOLD or name in self._left_out:
                self._reserve_held_tools(known)
        made = self._reserver.made()
        return Standing(self._instance, finished, left_out, self._reasons, made, self._shop.notices)

    def _expected_end(self, load: state.Load) -> Moment:
        """Where nothing is assumed, a load runs on until its end is reported."""
        shop = self._shop
        down = next(downtime_under(shop, load), None)
        if down and (down.start > shop.now or not shop.assumes):
            contradict(shop, downtime_doubt(shop, load, down.start), load)
        if load.end > shop.now:
            return load.end
        end = overdue_end(load.account.length if load.account else load.end - load.start, shop.now)
        text = f"{load_text(shop, load)} has no known end. It is taken to end at "
        assume(shop, f"{text}{time_text(shop, end)}.", load)
        return end

    def _write_order(self, order: Order) -> bool:
        """Sets its quantity and its progress. True if it is finished and due, or has no parts."""
        shop, scale, known = self._shop, self._scale, self._shop.orders[order.id]
        item = self._items[order.item]
        steps, decimals = len(item.route), item.quantity_unit.decimals
        stock = Stock(known.parts)
        booked = stock.take(known.terms.booked or NOTHING, lambda parts: not parts.load)
        if known.terms.booked is not None:
            order.booked = whole(total(booked), decimals)
        last_end = max((p.since for p in stock.parts if p.done == steps), default=shop.now)
        counts: Counter[tuple[int, int]] = Counter()
        for parts in stock.parts:
            done, since = parts.done, last_end if parts.done == steps else parts.since
            quantity = whole(parts.quantity, decimals)
            if parts.load and order.id not in self._left_out:
                done, since = self._place_in_load(order, parts, quantity)
            elif parts.last_load in self._holders and order.id not in self._left_out:
                done, since = self._place_in_machine(order, parts, quantity) or (done, since)
            counts[done, min(scale.up(since), self._now)] += quantity
        order.quantity = min(counts.total(), 2**31 - 1)
        order.ClearField("progress")
        for (step, tick), quantity in sorted(counts.items()):
            if step:
                entry = order.progress.add(step=step, quantity=quantity)
                scale.clock.write_tick(entry, "since", tick)
        if known.terms.due is None:
            is_due = not self._links.is_awaited(order.id)
        else:
            is_due = known.terms.due <= shop.now
        return not counts or (all(step == steps for step, _ in counts) and is_due)

    def _place_in_machine(
        self, order: Order, parts: Parts, quantity: int
    ) -> tuple[int, Moment] | None:
        """As progress they would count as stored. In a fixed batch they can block the machine."""
        shop, step = self._shop, parts.done - 1
        name = holder_of(shop, order.id, parts, self._holders)
        if name is None or not self._links.may_fix(order, step):
            return None
        start, end = self._last_run(name)
        if start == end or shop.route_of(order.id)[step].recipe != shop.machines[name].recipe:
            return None
        self._inside[name][order.id, step] += quantity
        others = (each.since for each in shop.orders[order.id].parts if each.done == step)
        return step, min([shop.machines[name].last_start, *others])

    def _last_run(self, name: str) -> tuple[int, int]:
        machine = self._shop.machines[name]
        return self._scale.up(machine.last_start), self._scale.up(machine.free_since)

    def _place_in_load(self, order: Order, parts: Parts, quantity: int) -> tuple[int, Moment]:
        """Returns the steps done, and since when. Parts that no fixed batch can hold must wait."""
        shop, load = self._shop, self._running[parts.load]
        route = shop.route_of(order.id)
        is_fixable = not parts.is_riding and self._is_fixable(load, route[parts.done])
        if is_fixable and self._links.may_fix(order, parts.done):
            self._fixed[load.id][order.id, parts.done] += quantity
            return parts.done, min(parts.since, load.start)
        if parts.next_step < len(route):
            self._reserver.parts(order, parts.next_step, self._ends[load.id])
        return parts.next_step, shop.now

    def _is_fixable(self, load: state.Load, step: state.Step) -> bool:
        """A fixed batch has one recipe, and is at its steps' stage. The floor may do otherwise."""
        shop = self._shop
        routes = (
            (shop.route_of(lot.order), lot.step) for lot in load.lots if shop.is_open(lot.order)
        )
        recipe = next((route[at].recipe for route, at in routes if at < len(route)), step.recipe)
        return step.stage == shop.machines[load.machine].stage and step.recipe == recipe

    def _write_machines(self) -> None:
        shop, scale = self._shop, self._scale
        for stage in self._instance.stages:
            for message in stage.machines:
                machine = shop.machines[message.id]
                load = self._running.get(machine.load)
                recipe = load.recipe if load and load.id not in self._fixed else machine.recipe
                if recipe is not None:
                    message.initial_recipe = recipe or UNKNOWN_RECIPE
                if recipe == "" and stage.changeovers and machine.free_since >= shop.planned_at:
                    text = (
                        f"The recipe of the last load on {message.id} is not known, so its next "
                        "setup is taken to be the usual one. Check the changeover."
                    )
                    assume(shop, text, load or ())
                since = load.start if load else shop.now
                windows = [*message.downtime, *map(scale.window, machine.breakdowns)]
                message.ClearField("downtime")
                message.downtime.extend(each for each in windows if scale.span(each).end >= since)

    def _write_load(self, load: state.Load) -> None:
        """A load holds its machine and its tools until it ends, whatever became of its orders."""
        shop, scale, end = self._shop, self._scale, self._ends[load.id]
        lots = self._fixed.get(load.id, Counter())
        if lots:
            batch = Load(load.machine, scale.up(load.start), scale.up(end), dict(lots))
            batch.write(self._instance.fixed_batches.add(), scale.clock)
        else:
            self._reserver.machine(load.machine, end)
        if not lots and not any(map(shop.is_open, load.orders)):
            text = (
                f"{load_text(shop, load)} holds nothing that is still to be planned, but is taken "
                f"to run on until {time_text(shop, end)}. If it has ended, report it as done."
            )
            assume(shop, text, load)
        tools: Counter[str] = Counter()
        needs: Counter[str] = Counter()
        planned_needs: Counter[str] = Counter()
        for lot, item in self._with_items(load):
            step = Counter({need.resource: _quantity(need) for need in item.route[lot.step].needs})
            needs |= step
            planned_needs |= step if lots[lot.order, lot.step] else Counter()
            rest = whole(lot.quantity, item.quantity_unit.decimals) - lots[lot.order, lot.step]
            for tool in item.tools:
                if tool.from_step <= lot.step <= _last_step(tool, item):
                    kept = self._keeping(tool, item, load, lot)
                    tools[tool.resource] += max(0, rest - kept) * _quantity(tool)
        for resource, quantity in (tools + (needs - planned_needs)).items():
            self._reserver.resource(resource, quantity, end)

    def _keeping(
        self, tool: Tool, item: instance_pb2.Item, load: state.Load, lot: state.Lot
    ) -> int:
        """The lot's parts that are in no fixed batch, and count as holding the tool beyond it."""
        order = self._shop.orders[lot.order]
        is_fixed = self._fixed.get(load.id, Counter())[lot.order, lot.step]
        inside = (p for p in order.parts if p.load == load.id and (p.is_riding or not is_fixed))
        return 0 if order.terms.state is OrderState.CLOSED else _holding(inside, tool, item)

    def _with_items(self, load: state.Load) -> Iterator[tuple[state.Lot, instance_pb2.Item]]:
        for lot in load.lots:
            order = self._shop.orders.get(lot.order)
            item = order and self._items.get(order.terms.item)
            if item and lot.step < len(item.route):
                yield lot, item

    def _reserve_held_tools(self, order: state.Order) -> None:
        """Parts that are not planned keep what they will still need, for as long as that lasts."""
        if (item := self._items.get(order.terms.item)) is None:
            return
        for tool in item.tools:
            if held := _holding(order.parts, tool, item):
                self._reserver.resource(tool.resource, held * _quantity(tool), FOREVER)


def _holding(parts: Iterable[Parts], tool: Tool, item: instance_pb2.Item) -> int:
    """How many of them have the tool, and need it for their next step too."""
    steps = range(tool.from_step + 1, _last_step(tool, item) + 1)
    held = total(each for each in parts if each.next_step in steps)
    return whole(held, item.quantity_unit.decimals)


def _quantity(use: Need | Tool) -> int:
    return use.quantity if use.HasField("quantity") else 1


def _last_step(tool: Tool, item: instance_pb2.Item) -> int:
    return tool.to_step if tool.HasField("to_step") else len(item.route) - 1
