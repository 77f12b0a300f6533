"""Properties of replans on tiny random shops, under every rule."""

from collections import Counter
from contextlib import suppress
from copy import deepcopy

import pytest
from google.protobuf.json_format import MessageToDict
from hypothesis import assume, given
from hypothesis import strategies as st

from batchline.field_errors import InvalidInputError
from batchline.v1 import replan_pb2 as pb
from tests.support.builders import problem_from
from tests.support.replans import actual, checked, next_day, replan
from tests.support.solving import first_plan, solve
from tests.support.strategies import MIXED, examples, tiny_instances

RANDOM = st.randoms(use_true_random=True)


def places(batches, now):
    return sorted((b.machine, b.start, b.end) for b in batches if b.end > now)


def undisturbed_plan_stays(instance, random):
    instance.pop("fixedBatches", None)  # at random they contradict each other, which is news
    assume(first_plan(problem_from(instance)))
    first = solve(instance)
    now, plan, today = instance.get("now", 0), MessageToDict(first.schedule), instance
    keeps_instance, keeps_state = (random.random() < 0.5 for _ in range(2))
    for _ in range(3):
        now += random.randint(0, 5)
        if not keeps_state:  # as in a plan of release 2
            del plan["state"]
        answer = replan(today if keeps_instance else instance, now, plan)
        assert places(answer.schedule.batches, now) == places(first.schedule.batches, now)
        assert not answer.revision.moves
        today, plan = next_day(answer)


def random_news(random, instance, plan, now):
    news = {"actuals": [], "pins": [], "rejects": [], "frozenPeriod": random.choice([0, 0, 5])}
    for index, batch in enumerate(plan.batches):
        if random.random() < 0.3:
            state = random.choice(["DONE", "RUNNING", "STOPPED", "NOT_STARTED"])
            start = {"start": now - random.randint(0, 4)} if random.random() < 0.5 else {}
            news["actuals"].append(actual(index, state, **({} if "NOT" in state else start)))
        elif random.random() < 0.3:
            news["pins"].append({"batch": index, "kind": random.randrange(3)})
        if random.random() < 0.1:
            lot = batch.lots[0]
            reject = {"order": lot.order, "step": lot.step, "quantity": 1}
            news["rejects"].append(reject | {"redoFrom": random.randint(0, lot.step)})
    for order in instance.get("orders", []):
        if random.random() < 0.15:
            order["quantity"] = random.randint(1, 4)
    if random.random() < 0.3:
        machine = random.choice(random.choice(instance["stages"])["machines"])
        start = now + random.randint(-3, 3)
        machine["downtime"] = [{"start": start, "end": start + random.randint(1, 6)}]
    return news | {"progressIsCurrent": random.random() < 0.1, "minGain": random.choice([0, 1])}


def best_effort_copes(instance, random):
    answer = None
    with suppress(InvalidInputError):
        answer = checked(solve(instance, bestEffort=True))
    assume(answer is not None)
    now = instance.get("now", 0)
    for _ in range(2):
        assert answer.HasField("schedule")
        old, (today, plan) = answer.schedule, next_day(answer)
        now += random.randint(0, 6)
        news = random_news(random, today, old, now)
        answer = replan(today, now, plan, best_effort=True, **news)
        kept = {
            each.id: each.quantity for each in (*answer.instance.orders, *answer.left_out_orders)
        }
        for order in today.get("orders", []):
            assert kept.get(order["id"], order["quantity"]) == order["quantity"]
        check_pins(answer, old, news["pins"])
    assert answer.HasField("schedule")


def check_pins(answer, old, pins):
    broken = {each.batch for each in answer.concessions if each.HasField("batch")}
    # A pin holds only a load that waits.
    broken |= {n.batch for n in answer.revision.notices if n.kind == pb.NOTICE_KIND_LOAD_LOST}
    moves = {move.old_batch: move for move in answer.revision.moves if move.HasField("old_batch")}
    for pin in pins:
        if pin["batch"] in moves.keys() - broken:
            was, now = (
                old.batches[pin["batch"]],
                answer.schedule.batches[moves[pin["batch"]].new_batch],
            )
            assert pin["kind"] == pb.PIN_KIND_TIME or now.machine == was.machine
            assert pin["kind"] == pb.PIN_KIND_MACHINE or now.start == was.start


class Floor:
    """Runs each plan as it stands, and counts the parts that have entered each step."""

    def __init__(self, now):
        self.entered, self._now, self._busy_until = Counter(), now, {}

    def work(self, plan, until):
        for batch in sorted(plan.batches, key=lambda batch: batch.start):
            if self._now <= batch.start < until:
                assert self._is_free(batch)
                self._busy_until[batch.machine] = batch.end
                self.entered.update({(lot.order, lot.step): lot.quantity for lot in batch.lots})
        self._now = until

    def _is_free(self, batch):
        return batch.start >= self._busy_until.get(batch.machine, batch.start)

    def check(self, answer, orders, routes):
        """What has run and what is planned make each part once, on machines that are free."""
        waiting = [batch for batch in answer.schedule.batches if batch.start >= self._now]
        assert all(map(self._is_free, waiting))
        planned = Counter()
        for batch in waiting:
            planned.update({(lot.order, lot.step): lot.quantity for lot in batch.lots})
        left_out = {order.id for order in answer.left_out_orders}
        for order in (order for order in orders if order["id"] not in left_out):
            for step in range(len(routes[order["item"]])):
                past = sum(p["quantity"] for p in order.get("progress", ()) if p["step"] > step)
                lot = order["id"], step
                assert past + self.entered[lot] + planned[lot] == order["quantity"], lot
        assert {name for name, _ in planned} <= {order["id"] for order in orders}


def standing_alone(orders):
    """Without links to orders that are not among them. One that then feeds none gets a date."""
    names = {order["id"] for order in orders}
    kept = [[each for each in o.get("inputs", ()) if each["order"] in names] for o in orders]
    needed = {each["order"] for inputs in kept for each in inputs}
    return [
        ({} if order["id"] in needed or "dueTime" in order else {"due": 30})
        | order
        | {"inputs": inputs}
        for order, inputs in zip(orders, kept, strict=True)
    ]


def orders_come_and_go(instance, random):
    instance.pop("fixedBatches", None)
    assume(first_plan(problem_from(instance)))
    answer, now, today = solve(instance), instance.get("now", 0), deepcopy(instance)
    floor, keeps_instance, listed = Floor(now), random.random() < 0.5, []
    routes = {item["id"]: item["route"] for item in instance["items"]}
    for _ in range(5):
        now += random.randint(0, 4)
        floor.work(answer.schedule, now)
        saved = {}
        if keeps_instance and answer.HasField("instance"):
            today = MessageToDict(answer.instance)
            # One that has left as finished comes as an export has it, with no word of its progress.
            saved = {order["id"]: order | {"progress": []} for order in listed}
            for order in (*answer.instance.orders, *answer.left_out_orders):
                saved[order.id] = MessageToDict(order)
        listed = [order for order in instance["orders"] if random.random() < 0.7]
        today["orders"] = standing_alone([saved.get(order["id"], order) for order in listed])
        answer = replan(today, now, MessageToDict(answer.schedule), best_effort=True, minGain=1)
        assert answer.HasField("schedule")
        floor.check(answer, listed, routes)
        assert len(answer.instance.items) == len(instance["items"])


@examples(25)
@given(tiny_instances(MIXED), RANDOM)
def test_with_no_news_nothing_ever_moves(instance, random):
    undisturbed_plan_stays(instance, random)


@examples(6)
@given(tiny_instances(MIXED), RANDOM)
def test_best_effort_gives_a_checked_plan_whatever_the_news(instance, random):
    best_effort_copes(instance, random)


@examples(15)
@given(tiny_instances(MIXED), RANDOM)
def test_orders_that_vanish_and_return_are_made_once(instance, random):
    orders_come_and_go(instance, random)


@pytest.mark.slow
@examples(20)
@given(tiny_instances(MIXED), RANDOM)
def test_best_effort_does_so_on_more_shops(instance, random):
    best_effort_copes(instance, random)
