"""What must hold of a plan for the simulated floor. `plan` has the batches yet to start."""

from collections import Counter
from itertools import pairwise

from tests.support import floor as simulated
from tests.support.floor import MACHINES


def check_plan(floor, plan, answer):
    left_out = {order.id for order in answer.left_out_orders}
    for check in check_work, check_machines_and_tools, check_inputs, check_rack:
        check(floor, plan, left_out)


def check_work(floor, plan, left_out):
    """Each step is planned for just the parts that have yet to start it."""
    planned = Counter()
    is_held_up = any(order.state == "ON_HOLD" for order in floor.orders.values())
    is_held_up &= "inputs" in floor.rules
    assert not left_out or floor.down or floor.moulds_waiting() or is_held_up
    for lot in (lot for batch in plan for lot in batch.lots):
        planned[lot.order, lot.step] += lot.quantity
    assert planned == Counter(
        (name, step)
        for name, order in floor.orders.items()
        if order.state == "OPEN" and name not in left_out
        for part in order.parts
        for step in range(
            part.done + (part.run is not None and part.counts), len(floor.route(name))
        )
    )


def check_machines_and_tools(floor, plan, left_out):
    changes = {"Mould": Counter({0: floor.moulds_waiting()}), "Saggar": Counter()}
    for run in floor.running.values():
        assert all(b.start >= run.end for b in plan if b.machine == run.machine)
        stays = sum(
            part.done + part.counts == 1
            for order in floor.orders.values()
            if order.item == "Jug" and order.state != "CLOSED"
            for part in order.parts
            if part.run is run
        )
        saggars = run.size * (MACHINES[run.machine] == "Fire")
        changes["Mould"].update({0: run.moulds, run.end: stays - run.moulds})
        changes["Saggar"].update({0: saggars, run.end: -saggars})
    takes = []
    for batch in plan:
        assert batch.machine not in floor.down
        for lot in batch.lots:
            assert lot.order not in left_out
            if MACHINES[batch.machine] == "Fire":
                changes["Saggar"].update({batch.start: lot.quantity, batch.end: -lot.quantity})
                takes.append(("Saggar", batch.start, simulated.SAGGARS))
            elif floor.orders[lot.order].item == "Jug" and lot.step == 0:
                changes["Mould"][batch.start] += lot.quantity
                takes.append(("Mould", batch.start, simulated.MOULDS))
            elif floor.orders[lot.order].item == "Jug":
                changes["Mould"][batch.end] -= lot.quantity
    for tool, time, most in takes:
        assert sum(n for since, n in changes[tool].items() if since <= time) <= most, tool


def check_inputs(floor, plan, left_out):
    lots = [(batch, lot) for batch in plan for lot in batch.lots]
    for batch, lot in ((batch, lot) for batch, lot in lots if lot.step == 1):
        for needed in floor.unmade_inputs(lot.order):
            assert floor.orders[needed].state == "OPEN"
            assert needed not in left_out
            ends = [part.run.end for part in floor.orders[needed].parts if part.run]
            ends += [other.end for other, each in lots if each.order == needed]
            assert max(ends) <= batch.start


def check_rack(floor, plan, left_out):
    """The booth is not loaded while what it last glazed has nowhere to go."""
    booth = [batch for batch in plan if batch.machine == "Booth"]
    for first, second in pairwise(booth if "storage" in floor.rules else ()):
        waiting = floor.glazed()
        if run := floor.running.get("Booth"):
            waiting.update({o: n for (o, _), n in floor.contents(run).items() if o in waiting})
        for batch in (batch for batch in plan if batch.start <= second.start):
            for lot in batch.lots:
                steps_on = lot.step - floor.route(lot.order).index("Glaze")
                waiting[lot.order] += lot.quantity * (steps_on == 0 and batch is not second)
                waiting[lot.order] -= lot.quantity * (steps_on == 1)
        if any(waiting[lot.order] for lot in first.lots):
            assert sum(n for name, n in waiting.items() if name not in left_out) <= simulated.RACK
