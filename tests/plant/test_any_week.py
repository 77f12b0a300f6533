"""Drives the RPCs at random against a simulated floor, and holds the record to what is true there.

BATCHLINE_TEST_STEPS sets the slow test's number of steps, and BATCHLINE_TEST_SEED its first seed.
"""

import os
from collections import Counter
from itertools import count
from random import Random

import pytest

from batchline_plant.service import PlantService
from tests.support import floor as simulated
from tests.support import plan_checks
from tests.support.floor import MACHINES, Floor, Order, Part
from tests.support.records import MONDAY, Calls, at

STEPS_OF_A_PLANT = 250


def when(minutes):
    return at(minutes / 60)


class Week:
    """Reports wait in an outbox, and are delivered late, twice and in any order."""

    def __init__(self, path, seed):
        self.random, self.calls = Random(seed), Calls(path)
        self.floor = Floor([rule for rule in simulated.NEW_RULES if self.random.random() < 0.6])
        self.assumes, self.books_steps = seed % 2 == 0, seed % 4 >= 2
        self.outbox, self.delivered, self.false, self.plan = [], [], [], []
        self.numbers, self.touched, self.done = count(1), set(), Counter()
        self.calls.create(self.floor.model(), assumeNothing=not self.assumes)
        # A second process on the same file, whose memory falls behind.
        self.other = PlantService(self.calls.database, self.calls.solve, self._clock)

    def _clock(self):
        return MONDAY + 3600 * self.calls.now

    def step(self):
        weights = {
            self.pass_time: 22,
            self.deliver: 14,
            self.deliver_all: 8,
            self.replan: 7,
            self.add_order: 5,
            self.change_quantity: 3,
            self.change_state: 4,
            self.book: 3,
            self.split: 1,
            self.merge: 1,
            self.change_route: 1,
            self.edit: 1,
            self.pin: 1,
            self.stop: 2,
            self.reject: 4,
            self.break_down: 2,
            self.mend: 5,
            self.improvise: 4,
            self.repeat: 2,
            self.tell_false: 2,
            self.retract: 4,
            self.restart: 1,
            self.swap: 3,
            self.idle_days: 0.3,
        }
        [action] = self.random.choices(list(weights), weights.values())
        self.advance(1)  # no two of the floor's own acts share a time
        action()
        self.done[action.__name__] += 1
        self.check_record()

    @property
    def is_told(self):
        return not self.outbox and not self.false

    def tell(self, kind, **fields):
        report = {"kind": f"REPORT_KIND_{kind}", "time": when(self.floor.now), **fields}
        self.outbox.append(report | {"reportId": str(next(self.numbers))})

    def pick(self, *states):
        names = [name for name, order in self.floor.orders.items() if order.state in states]
        return self.random.choice(names) if names else None

    # The floor.

    def advance(self, length):
        floor, until = self.floor, self.floor.now + length
        while True:
            ends = [(run.end, 0, run.machine) for run in floor.running.values() if run.end <= until]
            starts = [(batch.start, 1, "") for batch in self.plan[:1] if batch.start < until]
            if not (ends or starts):
                break
            floor.now, is_start, machine = min(ends + starts)
            if is_start:
                self.come_due(self.plan.pop(0))
            else:
                self.finish(floor.running[machine])
        floor.now, self.calls.now = until, until / 60

    def pass_time(self):
        self.advance(self.random.choice([10, 45, 120, 400]))

    def idle_days(self):
        self.advance(1440 * self.random.randint(3, 6))

    def come_due(self, batch):
        if batch.load in self.floor.has_run:  # the plan was made before that was told
            return
        lots = [(lot.order, lot.step, lot.quantity) for lot in batch.lots]
        if not self.floor.can_run(batch.machine, lots) or self.random.random() < 0.08:
            if self.assumes:
                self.tell("NOT_STARTED", load=batch.load, time=when(self.floor.now + 1))
            return
        is_routine = self.touched.isdisjoint(name for name, _, _ in lots)
        if batch.machine == "Booth" and "storage" in self.floor.rules:
            is_routine &= self.floor.glazed().total() <= simulated.RACK
        extra = self.random.choice([0, 0, 0, 0, -5, 25, 200])
        run = self.floor.start(batch.load, batch.machine, lots, extra)
        if not (self.assumes and is_routine and not extra and self.random.random() < 0.6):
            self.tell_start(run, None if is_routine else lots)

    def tell_start(self, run, lots):
        contents = [{"order": o, "step": s, "quantity": str(n)} for o, s, n in lots or ()]
        run.told = {"load": run.load, "machine": run.machine}
        late = {"endTime": when(run.end)} if run.end > run.usual_end else {}
        self.tell("STARTED", **run.told, lots=contents, **late)

    def finish(self, run):
        for (name, step), quantity in self.floor.contents(run).items() if self.books_steps else ():
            self.tell("DONE", order=name, step=step, quantity=str(quantity))
        if run.told and (not self.assumes or run.end < run.usual_end or self.random.random() < 0.7):
            self.tell("DONE", load=run.load)
        self.floor.unload(run, is_good=True)

    def improvise(self):
        """A load that is in no plan."""
        floor, machine = self.floor, self.random.choice(list(MACHINES))
        name = self.pick("OPEN")
        if name and MACHINES[machine] in floor.route(name):
            step = floor.route(name).index(MACHINES[machine])
            lots = [(name, step, min(len(floor.waiting(name, step)), self.random.randint(1, 6)))]
            if lots[0][2] and floor.can_run(machine, lots):
                self.touched.add(name)
                self.tell_start(floor.start(f"own {next(self.numbers)}", machine, lots), lots)

    def stop(self):
        if runs := list(self.floor.running.values()):
            run = self.random.choice(runs)
            self.tell("STOPPED", load=run.load, **self.start_of(run))
            self.lose(run)

    def start_of(self, run):
        return {} if run.told else {"startTime": when(run.start)}

    def lose(self, run):
        self.touched.update(name for name, _ in self.floor.contents(run))
        self.floor.unload(run, is_good=False)

    def break_down(self):
        floor, machine = self.floor, self.random.choice(list(MACHINES))
        if machine not in floor.down:
            floor.down[machine] = floor.now
            self.tell("MACHINE_DOWN", machine=machine)
        if run := floor.running.get(machine):
            if not self.assumes:
                self.tell("STOPPED", load=run.load)
            self.lose(run)

    def mend(self):
        if self.floor.down:
            del self.floor.down[machine := self.random.choice(list(self.floor.down))]
            self.tell("MACHINE_UP", machine=machine)

    def reject(self):
        """Of parts that wait after a step, or are in a machine."""
        floor, name = self.floor, self.pick("OPEN")
        order = floor.orders.get(name)
        parts = [p for p in order.parts if p.counts and (p.done or p.run)] if order else []
        if not parts:
            return
        like = self.random.choice(parts)
        parts = [part for part in parts if (part.done, part.run) == (like.done, like.run)]
        spare = len(parts) - (order.booked if like.done == len(floor.route(name)) else 0)
        if spare <= 0:
            return
        parts, step = parts[: self.random.randint(1, spare)], like.done - (not like.run)
        fields = {"order": name, "step": step, "quantity": str(len(parts))}
        fields |= {"load": like.run.load} if like.run else {}
        self.touched.add(name)
        if self.random.random() < 0.5:
            redo = self.random.randint(0, step)
            self.tell("REWORK", redoFrom=redo, **fields)
            for part in parts:
                part.done, part.counts = redo, not part.run
        else:
            self.tell("SCRAP", shipShort=(is_short := self.random.random() < 0.3), **fields)
            order.parts = [part for part in order.parts if part not in parts]
            order.parts += [] if is_short else [Part() for _ in parts]

    # The way to the record.

    def deliver(self, most=3):
        self.random.shuffle(self.outbox)
        for _ in range(min(most, len(self.outbox))):
            # A load that the record has never heard of must first come with its lots.
            first = next(r for r in self.outbox if r.get("lots") or self.is_known(r.get("load")))
            self.outbox.remove(first)
            self.calls("SubmitReports", reports=[first])
            self.delivered.append(first)

    def is_known(self, load):
        return not any(
            report.get("load") == load and report.get("lots")
            for report in self.outbox
            if str(load).startswith("own")
        )

    def deliver_all(self):
        self.deliver(len(self.outbox))

    def repeat(self):
        """By its id any report can come again. A recent one on a load's run needs none."""
        if self.delivered:
            report = dict(self.random.choice(self.delivered[-20:]))
            is_on_run = report.get("load") and "quantity" not in report and not report.get("lots")
            if is_on_run and report["time"] > when(self.floor.now - 3 * 1440):
                del report["reportId"]
            self.calls("SubmitReports", reports=[report])

    def tell_false(self):
        name, loads = self.pick("OPEN"), self.calls.loads(startTime=when(self.floor.now - 3000))
        reports = [{"kind": "MACHINE_DOWN", "machine": self.random.choice(list(MACHINES))}]
        for kind in ("SCRAP", "REWORK", "DONE") if name else ():
            reports.append({"kind": kind, "order": name, "step": 1, "quantity": "2"})
        for kind in ("STARTED", "DONE", "STOPPED", "NOT_STARTED") if loads else ():
            reports.append({"kind": kind, "load": self.random.choice(loads).load_id})
        report = self.random.choice(reports)
        time = max(0, self.floor.now - self.random.randint(0, 600))
        self.false.append(self.calls.report(time=time / 60, **report).receipts[0].event)

    def retract(self):
        if self.false:
            self.calls("RetractReport", name=self.false.pop(self.random.randrange(len(self.false))))

    def restart(self):
        before = self.everything()
        self.calls.service = PlantService(self.calls.database, self.calls.solve, self._clock)
        assert self.everything() == before

    def swap(self):
        before = self.everything()
        self.calls.service, self.other = self.other, self.calls.service
        assert self.everything() == before

    def everything(self):
        return [
            self.calls(name, pageSize=5000) for name in ("ListOrders", "ListLoads", "ListNotices")
        ]

    # The ERP and the planner.

    def send(self, *changed, **options):
        self.touched.update(changed)
        is_whole = self.random.random() < 0.5
        listed = (
            {n: o for n, o in self.floor.orders.items() if o.state != "CLOSED"} if is_whole else {}
        )
        listed |= {
            name: self.floor.orders[name]
            for name in changed
            if not is_whole and name in self.floor.orders
        }
        book = [
            {"orderId": name, "item": order.item, "dueTime": when(order.due)}
            | {"quantity": str(order.ordered), "bookedQuantity": str(order.booked)}
            | {"state": f"ORDER_STATE_{order.state}", "releaseTime": when(order.release)}
            | {"inputs": [{"order": needed, "step": 1} for needed in order.inputs]}
            for name, order in listed.items()
        ]
        self.calls.send(*book, wholeBook=is_whole, confirmClosing=True, **options)

    def new_order(self, item, parts, **more):
        name, due = f"W{next(self.numbers)}", self.floor.now + self.random.randint(400, 2500)
        self.floor.orders[name] = Order(item, due, parts, ordered=len(parts), **more)
        return name

    def add_order(self):
        if sum(order.state != "CLOSED" for order in self.floor.orders.values()) < 7:
            parts = [Part() for _ in range(self.random.randint(1, 10))]
            is_linked = "inputs" in self.floor.rules and self.random.random() < 0.6
            inputs = [needed] if is_linked and (needed := self.pick("OPEN")) else []
            item = self.random.choice(["Jug", "Tile"])
            self.send(self.new_order(item, parts, inputs=inputs, release=self.floor.now))

    def change_quantity(self):
        if name := self.pick("OPEN", "ON_HOLD"):
            order, spare = self.floor.orders[name], self.floor.waiting(name, 0)
            if any(part.run and not part.counts and not part.done for part in order.parts):
                return
            cut = spare[: self.random.randint(0, len(spare))]
            parts = [part for part in order.parts if part not in cut]
            parts += [] if cut else [Part() for _ in range(self.random.randint(1, 4))]
            if len(parts) != order.ordered:
                order.parts, order.ordered = parts, len(parts)
                self.send(name)

    def change_state(self):
        if name := self.pick("OPEN", "ON_HOLD", *["CLOSED"] * (self.random.random() < 0.2)):
            order = self.floor.orders[name]
            is_finished = all(part.done == len(self.floor.route(name)) for part in order.parts)
            states = ["CLOSED"] if is_finished else ["ON_HOLD", "ON_HOLD", "CLOSED"]
            order.state = self.random.choice(states) if order.state == "OPEN" else "OPEN"
            self.send(name)

    def book(self):
        if name := self.pick("OPEN"):
            order, steps = self.floor.orders[name], len(self.floor.route(name))
            order.booked = sum(part.done == steps for part in order.parts)
            self.send(name)

    def plain_orders(self):
        """Those that an ERP could split with no doubt about which parts go where."""
        needed = {name for order in self.floor.orders.values() for name in order.inputs}
        return [
            name
            for name, order in self.floor.orders.items()
            if order.state == "OPEN"
            and not (order.inputs or name in needed)
            and not order.booked
            and len(order.parts) > 1
            and len({part.run for part in order.parts} - {None}) < 2
            and all(part.counts for part in order.parts)
        ]

    def split(self):
        if names := self.plain_orders():
            old = self.floor.orders.pop(name := self.random.choice(names))
            parts = sorted(old.parts, key=lambda part: (-part.done, part.run is None))
            first = self.random.randint(1, len(parts) - 1)
            heirs = [self.new_order(old.item, some) for some in (parts[:first], parts[first:])]
            self.send(name, *heirs, splits=[{"order": name, "into": heirs}])

    def merge(self):
        names = [name for name in self.plain_orders() if self.floor.orders[name].item == "Tile"][:2]
        if len(names) == 2:
            parts = [part for name in names for part in self.floor.orders.pop(name).parts]
            heir = self.new_order("Tile", parts)
            self.send(*names, heir, splits=[{"order": name, "into": [heir]} for name in names])

    def change_route(self):
        self.deliver_all()  # a report counts its steps by the route of the day that it is told
        self.delivered.clear()
        plain, *sanded = simulated.TILE_ROUTES
        self.floor.change_route(
            self.random.choice(sanded) if self.floor.routes["Tile"] == plain else plain
        )
        self.touched.update(self.floor.orders)
        self.calls.update(model=self.floor.model())

    def edit(self):
        if name := self.pick("OPEN"):
            self.calls.edit(name, priority=self.random.randint(1, 9))

    def pin(self):
        if loads := self.calls.loads(state="LOAD_STATE_WAITING"):
            pin = self.random.choice(["UNSPECIFIED", "MACHINE", "TIME"])
            load = {"name": self.random.choice(loads).name, "etag": "*", "pin": f"PIN_KIND_{pin}"}
            self.calls("UpdateLoad", load=load)

    def replan(self):
        if self.random.random() < 0.6:
            self.deliver_all()
        answer = self.calls.replan(minGain=1).answer
        running = {(batch.machine, batch.start) for batch in answer.instance.fixed_batches}
        new = [b for b in answer.schedule.batches if (b.machine, b.start) not in running]
        self.plan = sorted(new, key=lambda batch: batch.start)
        self.touched = set() if self.is_told else set(self.floor.orders)
        assert all(batch.start - batch.setup >= self.floor.now for batch in new)
        if self.is_told:
            self.done["plans checked"] += 1
            plan_checks.check_plan(self.floor, self.plan, answer)

    # What must hold.

    def check_record(self):
        loads = {x.load_id: x for x in self.calls.loads(state="LOAD_STATE_RUNNING")}
        assert len({load.machine for load in loads.values()}) == len(loads)
        orders = {o.terms.order_id: o for o in self.calls("ListOrders", pageSize=5000).orders}
        assert orders.keys() == {n for n, o in self.floor.orders.items() if o.state != "CLOSED"}
        for name, order in orders.items():
            places = Counter()
            for parts in order.parts:
                assert not parts.load or name in [lot.order for lot in loads[parts.load].lots]
                places[parts.steps_done, bool(parts.load)] += int(parts.quantity)
            assert places.total() == int(order.terms.quantity)
            assert not self.is_told or places == self.floor.places(name), name
        if self.is_told:
            self.done["records checked"] += 1
            assert loads.keys() == {run.load for run in self.floor.running.values()}


def play(folder, seed):
    week = Week(folder / f"{seed}.db", seed)
    try:
        for _ in range(STEPS_OF_A_PLANT):
            week.step()
    except Exception as error:
        error.add_note(f"With seed {seed}, at minute {week.floor.now}.")
        raise
    finally:
        week.calls.database.close()
    return week.done


@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in (3, 4))])
def test_the_record_agrees_with_the_floor(tmp_path, seed):
    done = play(tmp_path, seed)
    assert done["records checked"] > 20
    assert done["plans checked"]


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_it_does_so_for_longer(tmp_path):
    first = int(os.environ.get("BATCHLINE_TEST_SEED", "5"))
    plants = int(os.environ.get("BATCHLINE_TEST_STEPS", "3000")) // STEPS_OF_A_PLANT
    done = sum((play(tmp_path, seed) for seed in range(first, first + plants)), Counter())
    print(dict(done))
    assert done["plans checked"] >= plants
