"""A plan's state: stored, missing or damaged, and in the calls that are no replans."""

import json
import random
import zlib
from base64 import b64decode, b64encode
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict

from batchline.field_errors import InvalidInputError
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver import api
from tests.support.builders import changed, order, windows
from tests.support.replans import KILNS, actual, kilns, next_day, plan_of, replan, runs, told

# The plan of a replan at 120, after the jugs were cancelled while they fired. Never regenerate it.
STORED = json.loads((Path(__file__).parent / "state_format_1.json").read_text())
HEADER = 5  # bytes, before the compressed JSON


def with_state(state):
    return STORED | {"state": b64encode(state).decode()}


def with_memory(changes):
    state = b64decode(STORED["state"])
    text = zlib.decompress(state[HEADER:]).decode().replace("#0.0", "running")
    memory = json.dumps(changed(json.loads(text), changes))
    return with_state(state[:HEADER] + zlib.compress(memory.encode()))


def verdict_on(instance, plan):
    return api.evaluate(
        ParseDict({"instance": instance, "schedule": plan}, service.EvaluateRequest())
    )


def refusal_of(call, *arguments):
    with pytest.raises(InvalidInputError) as refused:
        call(*arguments)
    [error] = refused.value.errors
    return error.field, error.description


@pytest.mark.parametrize("plan", [STORED, with_memory({})], ids=["as stored", "rewritten"])
def test_the_stored_state_is_read(plan):
    answer = replan(KILNS, 130, plan)
    assert runs(answer, "J") == [(0, "K1", 100, 50), (1, "G", 140, 50)]
    assert not told(answer, "CONTRADICTION")


@pytest.mark.parametrize(
    "plan",
    [
        with_state(b"\1"),
        with_state(b"\0" * 40),
        with_state(b64decode(STORED["state"])[:60]),
        with_state(b"\1" + random.Random(0).randbytes(200)),
        with_state(b"\1\0\0\0\0" + zlib.compress(b"[" * 100_000)),
        with_memory({"shop.machines": {}}),
        with_memory({"shop.items.jug.route": []}),
        with_memory({"shop.orders.J.edits": ["colour"]}),
        with_memory({"shop.orders.J.terms.quantity": "NaN"}),
        with_memory({"shop.orders.J.parts.0.quantity": "1E-999999"}),
        with_memory({"shop.orders.J.parts.0.done": 2}),
        with_memory({"shop.loads.running.machine": "K2"}),
        with_memory({"shop.loads.running.lots.0.1": -9}),
        with_memory({"shop.loads.running.lots.0.2": "1E+999999"}),
    ],
)
def test_a_damaged_state_is_refused_by_its_field(plan):
    damaged = "is damaged; send it as the answer gave it"
    assert refusal_of(replan, KILNS, 130, plan) == ("update.plan.state", damaged)
    assert refusal_of(verdict_on, KILNS, plan) == ("schedule.state", damaged)


def test_a_state_of_a_later_format_is_refused():
    plan = with_state(b"\2" + b64decode(STORED["state"])[1:])
    assert "later release" in refusal_of(replan, KILNS, 130, plan)[1]


def test_the_state_of_another_plan_is_not_used():
    _, plan = next_day(replan(KILNS, 150))
    answer = replan(KILNS, 155, plan | {"state": STORED["state"]})
    assert "its state is not used" in told(answer, "CONTRADICTION")
    assert runs(answer, "J") == [(1, "G", 140, 50)]


@pytest.mark.parametrize("keeps_instance", [False, True])
def test_plans_without_a_state_go_on_from_their_basis(keeps_instance):
    instance, plan = KILNS, plan_of()
    for now, steps_left in (120, 4), (150, 3), (170, 2), (380, 1):
        del plan["state"]
        answer = replan(instance if keeps_instance else KILNS, now, plan)
        assert (len(answer.schedule.batches), list(answer.revision.moves)) == (steps_left, [])
        instance, plan = next_day(answer)


def test_a_plan_without_a_state_keeps_a_load_that_it_runs_through_downtime():
    broken = kilns({"stages.0.machines.0.downtime": windows((120, 900))})
    instance, plan = next_day(replan(broken, 125, actuals=[actual(0, "RUNNING")]))
    del plan["state"]
    answer = replan(instance, 130, plan)
    assert runs(answer, "J")[0] == (0, "K1", 100, 50)
    assert "The load is believed" in told(answer, "CONTRADICTION")


@pytest.mark.parametrize("has_state", [True, False])
def test_a_later_plan_is_judged_and_promised_on_beside_the_plants_own_file(has_state):
    plan = plan_of()
    for now in 120, 150, 165:
        _, plan = next_day(replan(KILNS, now, plan))
    if not has_state:
        del plan["state"]
    verdict = verdict_on(KILNS, plan)
    assert (verdict.feasible, verdict.instance.now) == (True, 165)
    request = {"instance": KILNS, "currentPlan": plan, "order": order("N", "tile", due=None)}
    promise = api.promise(ParseDict(request | {"budget": {"workers": 1}}, service.PromiseRequest()))
    assert promise.due == 165 + 30 + 25
    today = kilns({"orders": [*KILNS["orders"], order("N", "tile", due=promise.due)]})
    taken = replan(today, 165, MessageToDict(promise.plan.schedule))
    assert (list(taken.revision.moves), runs(taken, "J")) == ([], [])


def test_a_replans_plan_is_judged_beside_a_file_that_has_only_its_now():
    _, plan = next_day(replan(KILNS, 150))
    assert verdict_on(kilns({"now": 150}), plan).feasible


def test_progress_that_is_taken_out_of_a_first_plans_instance_is_missed():
    glazed = kilns({"now": 140, "orders.0.progress": [{"step": 1, "quantity": 50}]})
    plan = plan_of(glazed, plan_of()["batches"][1:])
    assert not verdict_on(kilns({"now": 140}), plan).feasible
