"""Five days of a shop that keeps its productions in Tryton, and books its work there."""

from collections import Counter, defaultdict
from datetime import timedelta
from decimal import Decimal

import pytest

from batchline.v1 import plant_pb2 as pb
from batchline_client import Client
from tests.support.tryton_office import FRI, MON, SAT, THU, TUE, WED, ZONE, at

pytestmark = pytest.mark.tryton

CHANGES = ("added", "changed", "closed", "renamed", "booked", "written")


class Week:
    """Knows the truth apart from both sides: what was ordered, when it is due, and what has run."""

    def __init__(self, tryton, office):
        self.tryton, self.office = tryton, office
        self.open, self.made = {}, defaultdict(Counter)
        self.running = {}  # by load id, the load and its cycles

    def order(self, product, quantity, due, unit=None, amount=None):
        production = self.tryton.produce(product, quantity, due, unit)
        self.open[production] = {"amount": Decimal(amount or quantity), "due": due}
        return production

    def name(self, production):
        return self.tryton.read("production", production, "number") or f"draft-{production}"

    def plan(self):
        self.office.sync()
        self.office.replan()
        return self.office.sync()

    def work_until(self, end):
        """The floor follows the plan in force, and books a cycle for each order of each load."""
        with self.office.record() as plant:
            waiting = plant.list_loads(state=pb.LOAD_STATE_WAITING)
        productions = {self.name(production): production for production in self.open}
        for load in waiting:
            if (start := load.start_time.ToDatetime(ZONE)) < end:
                lots = [(productions[lot.order], lot) for lot in load.lots]
                cycles = [self._start(production, lot.step, start) for production, lot in lots]
                self.running[load.load_id] = load, lots, cycles
        for load, lots, cycles in list(self.running.values()):
            start, finish = load.start_time.ToDatetime(ZONE), load.end_time.ToDatetime(ZONE)
            if finish <= end:
                del self.running[load.load_id]
                for (production, lot), cycle in zip(lots, cycles, strict=True):
                    self.tryton.end_cycle(cycle, finish, finish - start)
                    self.made[production][lot.step] += Decimal(lot.quantity)
        for production, truth in list(self.open.items()):
            last = len(self.tryton.works(production)) - 1
            if self.made[production][last] == truth["amount"]:
                self.tryton.press(production, "do")
                del self.open[production]
        self.office.now = end

    def _start(self, production, step, time):
        if self.tryton.read("production", production, "state") != "running":
            self.tryton.begin(production)
        return self.tryton.start_cycle(self.tryton.works(production)[step]["id"], time)

    def check(self):
        orders, dues = self.office.orders(), self.office.dues()
        assert set(orders) == set(map(self.name, self.open))
        with self.office.record() as plant:
            operations, sequence = plant.list_operations(), plant.get().sequence
            plan = plant.get_plan(pb.PlantPlan(name=plant.get().released_plan))
            running = {load.load_id for load in plant.list_loads(state=pb.LOAD_STATE_RUNNING)}
        assert running == set(self.running)
        for production, truth in self.open.items():
            name = self.name(production)
            assert (Decimal(orders[name].terms.quantity), dues[name]) == tuple(truth.values())
            steps = [each for each in operations if each.order == name]
            for step in range(len(steps)):
                through = [parts for parts in orders[name].parts if parts.steps_done > step]
                assert (
                    sum(Decimal(each.quantity) for each in through) == self.made[production][step]
                )
            self._check_written(production, steps)
        with Client.local() as client:
            assert client.evaluate(plan.answer.instance, plan.answer.schedule).feasible
        before, again = self.tryton.contents(), self.office.sync()
        assert not any(again[kind] for kind in CHANGES)
        assert self.tryton.contents() == before
        with self.office.record() as plant:
            assert plant.get().sequence == sequence

    def _check_written(self, production, steps):
        assert steps
        if self.tryton.read("production", production, "state") == "draft":
            start = steps[0].start_time.ToDatetime(ZONE)
            end = steps[-1].end_time.ToDatetime(ZONE) - timedelta(seconds=1)
            assert self.tryton.read("production", production, "planned_start_date") == start.date()
            assert self.tryton.read("production", production, "planned_date") == end.date()
        for work, step in zip(self.tryton.works(production), steps, strict=False):
            if work["state"] in ("request", "draft"):
                assert work["work_center."]["name"] == step.machines[0]


def test_five_days(tryton, office):
    week = Week(tryton, office)
    office.set_up()

    # Monday: the first orders, in pieces, dozens, kilograms and grams. One cannot be on time.
    late = week.order("Gear", 200, MON)
    dozens = week.order("Gear", 4, WED, "Dozen", 48)
    shafts = week.order("Shaft", 25, THU)
    doomed = week.order("Shaft", 10, FRI)
    powder = week.order("Powder", 12_500, THU, "Gram", "12.5")
    tryton.press(dozens, "wait")
    tryton.press(shafts, "wait")
    before, trial = tryton.contents(), office.sync("--dry-run")
    assert len(trial["added"]) == 5
    assert not office.orders()
    office.sync()
    office.replan()
    trial = office.sync("--dry-run")
    assert tryton.contents() == before
    assert office.sync()["written"] == trial["written"] != []
    assert tryton.read("production", late, "planned_date") > MON
    week.check()

    # Tuesday: work is booked. One order is raised, one is cancelled, and one is new.
    week.work_until(at(TUE, 0.5))
    assert week.running
    tryton.press(shafts, "draft")
    tryton.change(shafts, quantity=40)
    tryton.press(shafts, "wait")
    week.open[shafts]["amount"] = 40
    tryton.press(doomed, "cancel")
    del week.open[doomed]
    rush = week.order("Gear", 70, THU)
    news = office.sync()
    assert (news["added"], news["changed"]) == ([f"draft-{rush}"], [week.name(shafts)])
    assert news["closed"] == [f"draft-{doomed}"]
    assert news["renamed"] == [{"order": week.name(late), "text": f"was draft-{late}"}]
    assert news["booked"]
    week.plan()
    week.check()

    # Wednesday: the large furnace breaks down, and its work goes to the small one.
    week.work_until(at(WED, 6))
    office.sync()
    office.plant("report", "down", "Furnace 1", "--until", f"{FRI} 12:00")
    tryton.press(rush, "wait")
    week.plan()
    week.check()
    assert tryton.works(shafts)[0]["work_center."]["name"] == "Furnace 2"

    # Thursday: a run is killed when Tryton has just taken its dates, and a due date is moved.
    week.work_until(at(THU, 6))
    hurried = week.order("Shaft", 90, THU)
    tryton.change(powder, planned_date=SAT)
    week.open[powder]["due"] = SAT
    office.sync()
    office.replan()
    with office.syncing() as process:

        def kill(method, body):
            return process.kill() if method == "model.production.write" else body

        office.proxy.alter = kill
        assert process.wait() == -9
    office.proxy.alter = lambda _, body: body
    assert tryton.read("production", hurried, "planned_date") > THU
    assert office.sync()["changed"] == []
    week.check()

    # Friday: Tryton is lost in the middle of a run, and comes back.
    week.work_until(at(FRI, 9))
    office.proxy.alter = lambda method, body: None if "ir.note" in method else body
    assert "did not answer" in office.run(status=3).stderr
    office.proxy.alter = lambda _, body: body
    week.plan()
    week.check()
    assert not {late, dozens} & set(week.open)
    with office.record() as plant:
        done = plant.get_order(week.name(dozens))
    assert (done.state, done.terms.booked_quantity) == (pb.ORDER_STATE_CLOSED, "48")
