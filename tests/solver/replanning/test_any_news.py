"""Properties of replans on tiny random shops, under every rule."""

from contextlib import suppress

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
    keeps_instance = random.random() < 0.5
    for _ in range(3):
        now += random.randint(0, 5)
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
    moves = {move.old_batch: move for move in answer.revision.moves if move.HasField("old_batch")}
    for pin in pins:
        if pin["batch"] in moves.keys() - broken:
            was, now = (
                old.batches[pin["batch"]],
                answer.schedule.batches[moves[pin["batch"]].new_batch],
            )
            assert pin["kind"] == pb.PIN_KIND_TIME or now.machine == was.machine
            assert pin["kind"] == pb.PIN_KIND_MACHINE or now.start == was.start


@examples(25)
@given(tiny_instances(MIXED), RANDOM)
def test_with_no_news_nothing_ever_moves(instance, random):
    undisturbed_plan_stays(instance, random)


@examples(6)
@given(tiny_instances(MIXED), RANDOM)
def test_best_effort_gives_a_checked_plan_whatever_the_news(instance, random):
    best_effort_copes(instance, random)


@pytest.mark.slow
@examples(20)
@given(tiny_instances(MIXED), RANDOM)
def test_best_effort_does_so_on_more_shops(instance, random):
    best_effort_copes(instance, random)
