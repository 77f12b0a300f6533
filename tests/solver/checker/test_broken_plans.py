"""Optimal plans under every mix of rules, each broken in one way at one batch."""

import random
from dataclasses import replace
from functools import cache

import pytest

from batchline_solver.checker import Rule, audit, check
from batchline_solver.model import (
    FIRST_TICK,
    LAST_TICK,
    Calendar,
    Input,
    Lot,
    Need,
    Progress,
    Resource,
    Setup,
    Tool,
    Window,
)
from tests.support.brute_force import best_plan
from tests.support.builders import problem_from
from tests.support.strategies import MIXED, tiny_instance


class NotApplicableError(Exception):
    """This batch cannot be broken in this way."""


def require(condition):
    if not condition:
        raise NotApplicableError


class Breaker:
    """Changes a legal plan or its problem so that the plan's last batch breaks a given rule."""

    def __init__(self, problem, plan):
        self.problem, self.plan, self.batch = problem, list(plan), plan[-1]
        self.lot = self.batch.lots[0]
        self.order = problem.orders[self.lot.order]
        self.step = self.order.item.route[self.lot.step]

    def set_machine(self, **fields):
        machines = list(self.problem.machines)
        machines[self.batch.machine] = replace(machines[self.batch.machine], **fields)
        self.problem = replace(self.problem, machines=tuple(machines))

    def set_order(self, **fields):
        orders = list(self.problem.orders)
        orders[self.lot.order] = replace(self.order, **fields)
        self.problem = replace(self.problem, orders=tuple(orders))

    def set_step(self, **fields):
        route = list(self.order.item.route)
        route[self.lot.step] = replace(self.step, **fields)
        self.set_order(item=replace(self.order.item, route=tuple(route)))

    def move(self, ticks):
        start, end = self.batch.start + ticks, self.batch.end + ticks
        self.plan[-1] = self.batch._replace(start=start, end=end)

    def add_stranger(self):
        stranger = Lot(len(self.problem.orders), self.lot.step, 1)
        self.problem = replace(self.problem, orders=(*self.problem.orders, self.order))
        self.plan[-1] = self.batch._replace(lots=(*self.batch.lots, stranger))

    def add_resource(self, closed):
        """Plenty of it, except in the closed window."""
        windows = [Window(FIRST_TICK, closed.start), Window(closed.end, LAST_TICK)]
        resources = (*self.problem.resources, Resource.of("new", [(99, windows)], LAST_TICK))
        self.problem = replace(self.problem, resources=resources)
        return len(resources) - 1

    def earlier_on_machine(self):
        earlier = [other for other in self.plan if other.machine == self.batch.machine]
        earlier = [other for other in earlier if other.start < self.batch.start]
        require(earlier)
        return max(earlier)

    def ends_of_step_before(self):
        require(self.lot.step and not self.order.progress)
        visit = (self.lot.order, self.lot.step - 1)
        return [b.end for b in self.plan for lot in b.lots if lot[:2] == visit]

    def recipe(self):
        self.set_step(recipe=len(self.problem.recipes))
        self.add_stranger()

    def machine(self):
        self.set_step(durations={})

    def capacity(self):
        sizes = [self.problem.step_of(lot).size * lot.quantity for lot in self.batch.lots]
        self.set_machine(capacity=sum(sizes) - 1)

    def duration(self):
        calendar = self.problem.machines[self.batch.machine].calendar
        self.plan[-1] = self.batch._replace(end=calendar.end_of(self.batch.end, 1))

    def max_duration(self):
        self.set_step(max_duration=self.problem.machine_time_of(self.batch) - 1)

    def overlap(self):
        require(self.earlier_on_machine().end - self.earlier_on_machine().start > 1)
        self.move(self.earlier_on_machine().end - 1 - self.batch.start)

    def setup(self):
        too_long = Setup(self.batch.start - self.earlier_on_machine().end + 1, 0)
        pairs = {
            (before, self.step.recipe): too_long for before in range(len(self.problem.recipes))
        }
        stages = tuple(replace(stage, changeovers=pairs) for stage in self.problem.stages)
        self.problem = replace(self.problem, stages=stages)

    def open_time(self):
        self.set_machine(calendar=Calendar(open=(Window(-99, self.batch.end - 1),)))

    def downtime(self):
        self.set_machine(calendar=Calendar(downtime=(Window(self.batch.end - 1, 999),)))

    def quantity(self):
        self.set_order(quantity=self.order.quantity + 1)

    def step_order(self):
        self.move(min(self.ends_of_step_before()) - 1 - self.batch.start)

    def min_wait(self):
        longest = self.batch.start - min(self.ends_of_step_before())
        self.set_step(min_wait=longest + 1, max_wait=None)

    def max_wait(self):
        self.move(max(self.ends_of_step_before()) + 99 - self.batch.start)
        self.set_step(max_wait=98)

    def now(self):
        self.problem = replace(self.problem, now=self.batch.start + 1)

    def release(self):
        require(self.lot.step == 0)
        self.set_order(release=self.batch.start + 1)

    def start_within(self):
        require(self.lot.step == 0)
        self.set_order(start_by=self.batch.start - 1)

    def input(self):
        """The other order has its only part finished, too late."""
        done = Progress(len(self.order.item.route), self.problem.now, 1)
        other = replace(self.order, quantity=1, progress=(done,), inputs=())
        needed = Input(len(self.problem.orders), self.lot.step, self.batch.start - done.since + 1)
        self.problem = replace(self.problem, orders=(*self.problem.orders, other))
        self.set_order(inputs=(needed,))

    def storage(self):
        """The parts wait for long, and their machine is loaded again."""
        require(len(self.ends_of_step_before()) == 1 and not self.problem.stores)
        visit = self.lot.order, self.lot.step - 1
        source = next(b for b in self.plan for lot in b.lots if lot[:2] == visit)
        self.problem = replace(self.problem, orders=(*self.problem.orders, self.order))
        other = Lot(len(self.problem.orders) - 1, visit[1], 1)
        self.plan.insert(0, source._replace(start=500, end=501, lots=(other,)))
        stages = list(self.problem.stages)
        stage = self.order.item.route[visit[1]].stage
        stages[stage] = replace(stages[stage], storage=0)
        self.problem = replace(self.problem, stages=tuple(stages))
        self.move(999)

    def due(self):
        require(self.lot.step == len(self.order.item.route) - 1)
        self.set_order(due=self.batch.end - 1, allow_late=False)

    def fixed_batch(self):
        self.problem = replace(self.problem, fixed=(*self.problem.fixed, self.batch))
        self.move(1)

    def limit(self):
        self.set_step(measures={"new": 3})
        self.set_machine(limits={"new": 3 * self.lot.quantity - 1})

    def min_load(self):
        require(not self.problem.weights.underload)
        self.set_machine(min_load=self.problem.load_of(self.batch.lots) + 1)

    def alone(self):
        self.set_step(alone=True)
        self.add_stranger()

    def keep_whole(self):
        require(
            self.lot.quantity > 1
            and self.problem.parts_to_plan[self.lot.order][self.lot.step] == self.lot.quantity
        )
        self.set_step(keep_whole=True)
        self.plan[-1] = self.batch._replace(lots=(self.lot._replace(quantity=1),))
        rest = self.lot._replace(quantity=self.lot.quantity - 1)
        self.plan.append(self.batch._replace(start=999, end=1000, lots=(rest,)))

    def resource(self):
        resource = self.add_resource(Window(self.batch.end - 1, self.batch.end))
        self.set_step(needs=(Need(resource, 1),))

    def setup_crew(self):
        require(audit(self.problem, tuple(self.plan)).setups[-1])
        resource = self.add_resource(Window(self.batch.start - 1, self.batch.start))
        self.set_machine(setup_needs=(Need(resource, 1),))

    def tool(self):
        resource = self.add_resource(Window(self.batch.start, self.batch.start + 1))
        tool = Tool(resource, 1, self.lot.step, len(self.order.item.route) - 1)
        self.set_order(item=replace(self.order.item, tools=(tool,)))

    def time_per_part(self):
        self.set_step(duration_per_part=self.step.duration_per_part + 1)

    def step_size(self):
        self.set_step(size=self.problem.machines[self.batch.machine].capacity + 1)

    def work_done_twice(self):
        done = Progress(self.lot.step + 1, self.problem.now, 1)
        self.set_order(progress=(*self.order.progress, done))

    def wait_in_progress(self):
        require(self.lot.step and self.lot.quantity == self.order.quantity)
        old = Progress(self.lot.step, self.problem.now - 100, self.order.quantity)
        self.order = replace(self.order, progress=(old,))
        self.set_step(max_wait=99)


WAYS = {rule.name.lower(): rule for rule in Rule} | {
    "setup_crew": Rule.RESOURCE,
    "tool": Rule.RESOURCE,
    "time_per_part": Rule.DURATION,
    "step_size": Rule.CAPACITY,
    "work_done_twice": Rule.QUANTITY,
    "wait_in_progress": Rule.MAX_WAIT,
}


@cache
def legal_plans():
    """Each once for every planned batch, with that batch last."""
    instances = (tiny_instance(random.Random(seed), MIXED) for seed in range(60))
    return [
        (problem, sorted(plan, key=chosen.__eq__))
        for problem in map(problem_from, instances)
        if len(problem.machines) < 4 and problem.horizon <= 70  # these are the quickest to solve
        for plan in [best_plan(problem) or ()]
        for chosen in plan
        if chosen not in problem.fixed
    ]


@pytest.mark.parametrize(("way", "rule"), WAYS.items())
def test_a_plan_broken_in_each_way_is_rejected_at_that_batch(way, rule):
    broken = 0
    for problem, plan in legal_plans():
        breaker = Breaker(problem, plan)
        try:
            getattr(breaker, way)()
        except NotApplicableError:
            continue
        broken += 1
        violations = check(breaker.problem, tuple(breaker.plan))
        blamed = [violation.batch for violation in violations if violation.rule is rule]
        if rule in (Rule.QUANTITY, Rule.FIXED_BATCH):
            assert None in blamed
        elif rule is Rule.STORAGE:  # the batch that puts the parts out is blamed
            assert blamed
        elif rule is Rule.RESOURCE:  # of batches that take it at one time, any may be blamed
            batch = breaker.batch
            assert any(plan[at].start <= batch.end and batch.start <= plan[at].end for at in blamed)
        else:
            assert len(breaker.plan) - 1 in blamed
    assert broken >= 5
