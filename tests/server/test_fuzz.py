"""Damaged requests get answers or clear refusals: no fault, no crash and no hang.

Set BATCHLINE_FUZZ_ROUNDS for more rounds.
"""

import copy
import json
import os
import random
from collections import Counter
from pathlib import Path

import pytest
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import Message

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_client.generating.plants import generate_plant
from batchline_solver.engine.incumbent import FAULT
from tests.support.builders import instance_from, paper
from tests.support.calls import METHODS, CallError, GrpcDoor, HttpDoor, request_for
from tests.support.servers import running_server

ROUNDS = int(os.environ.get("BATCHLINE_FUZZ_ROUNDS", "400"))
EXAMPLE = Path(__file__).parents[2] / "examples" / "composites-shop.json"
REFUSALS = {"INVALID_ARGUMENT", "NOT_FOUND", "ALREADY_EXISTS", "RESOURCE_EXHAUSTED"}
NUMBERS = [0, 1, -1, 2, 3, 7, 60, 1440, 10**6, 10**9, 2**31 - 1, -(2**31), 2**63 - 1, -(2**63)]
TEXTS = [
    "",
    " ",
    "\0",
    "part",
    "order",
    "s1",
    "BPM2",
    "cure",
    "24:00",
    "00:00",
    "../etc",
    "é" * 999,
]
JSON_VALUES = [None, True, [], {}, [[]], "", "1e999", "\ud800", 1.5, 1e300, -(10**30), "-1s"]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server():
    # The limits keep a damaged budget or quantity from making the test slow.
    flags = ["--max-time-limit", "0.3s", "--max-workers", "2", "--max-batches", "5000"]
    with running_server(*flags, "--max-calendar-windows", "20000") as running:
        yield running


@pytest.fixture(scope="module")
def sound_requests(server):
    requests = [(name, request_for(name)) for name in METHODS]
    for data in (paper(), generate_plant(3), json.loads(EXAMPLE.read_text())):
        instance = instance_from(data)
        solve = pb.SolveRequest(instance=instance, solver=pb.SOLVER_HEURISTIC)
        plan = GrpcDoor(server).call("Solve", solve).schedule
        replan = copy.deepcopy(solve)
        replan.starting_plan.CopyFrom(plan)
        replan.instance.fixed_batches.extend(plan.batches[:1])
        exact = pb.SolveRequest(instance=instance, solver=pb.SOLVER_CP_SAT)
        order = {"id": "new", "item": instance.items[0].id, "quantity": 3}
        fields = [
            ("StreamSolve", {"request": exact}),
            ("Compare", {"instance": instance}),
            ("Evaluate", {"instance": instance, "schedule": plan}),
            ("Replan", {"instance": instance, "update": {"plan": plan}, "best_effort": True}),
            ("Promise", {"instance": instance, "order": order, "current_plan": plan}),
            ("SubmitJob", {"request": solve, "labels": {"plant": "north"}}),
            ("Render", {"instance": instance, "schedule": plan, "format": "RENDER_FORMAT_SVG"}),
        ]
        requests += [("Solve", solve), ("Solve", replan)] * 3
        requests += [(name, request_for(name, **values)) for name, values in fields]
    return requests


def parts_of(message):
    yield message
    for field, value in message.ListFields():
        if isinstance(value, Message):
            yield from parts_of(value)
        elif field.message_type and not field.message_type.GetOptions().map_entry:
            for entry in value:
                yield from parts_of(entry)


def odd_value(field, rng):
    if field.type == FieldDescriptor.TYPE_STRING:
        return rng.choice(TEXTS)
    if field.type == FieldDescriptor.TYPE_BYTES:
        return rng.randbytes(rng.randrange(20))
    if field.type == FieldDescriptor.TYPE_DOUBLE:
        return rng.choice([0.01, -1.0, 1e-300, 1e300, float("inf"), float("nan")])
    if field.type == FieldDescriptor.TYPE_ENUM:
        return rng.randrange(-1, 9)
    if field.type == FieldDescriptor.TYPE_BOOL:
        return True
    return rng.choice(NUMBERS if field.type == FieldDescriptor.TYPE_INT64 else NUMBERS[:-2])


def damage_field(message, rng):
    if not message.DESCRIPTOR.fields:
        return
    field = rng.choice(message.DESCRIPTOR.fields)
    value = getattr(message, field.name)
    if rng.random() < 0.1:
        message.ClearField(field.name)
    elif field.message_type and field.message_type.GetOptions().map_entry:
        entry = field.message_type.fields_by_name["value"]
        if entry.message_type:
            damage_field(value[rng.choice(TEXTS)], rng)
        else:
            value[rng.choice(TEXTS)] = odd_value(entry, rng)
    elif not field.is_repeated and field.message_type:
        damage_field(value, rng)
    elif not field.is_repeated:
        setattr(message, field.name, odd_value(field, rng))
    elif value and rng.random() < 0.5:
        value.append(rng.choice(list(value)))
    elif field.message_type:
        damage_field(value.add(), rng)
    else:
        value.append(odd_value(field, rng))


def with_odd_fields(request, rng):
    request = copy.deepcopy(request)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        damage_field(rng.choice(list(parts_of(request))), rng)
    return request.SerializeToString()


def with_odd_bytes(request, rng):
    data = bytearray(request.SerializeToString())
    place = rng.randrange(len(data) + 1)
    data[place : place + rng.choice([0, 1, 1, 1, 50])] = rng.randbytes(1)
    return bytes(data)


def with_odd_json(request, rng):
    def damage(node):
        if not (isinstance(node, dict | list) and node) or rng.random() < 0.15:
            return rng.choice(JSON_VALUES + NUMBERS + TEXTS)
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        node[key] = damage(node[key])
        return node

    return json.dumps(damage(MessageToDict(request))).encode()


def outcome_of(door, name, data):
    try:
        response = door.call(name, data)
    except CallError as error:
        assert error.message
        return error.code
    for answer in (part for part in parts_of(response) if isinstance(part, pb.SolveResponse)):
        faults = [note for note in answer.notes if note.startswith(FAULT)]
        if faults or answer.stop_reason in (pb.STOP_REASON_CRASHED, pb.STOP_REASON_MEMORY_LIMIT):
            return f"broken answer: {list(answer.notes)}"
    return "OK"


@pytest.mark.parametrize(
    ("damage", "door_type"),
    [(with_odd_fields, GrpcDoor), (with_odd_bytes, GrpcDoor), (with_odd_json, HttpDoor)],
)
def test_damaged_requests(server, sound_requests, damage, door_type):
    outcomes, failures, logged = Counter(), {}, len(server.events())
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        name, request = rng.choice(sound_requests)
        outcome = outcome_of(door_type(server), name, damage(request, rng))
        outcomes[outcome] += 1
        if outcome not in {"OK", *REFUSALS}:
            failures[seed] = (name, outcome)
    faults = [line for line in server.events()[logged:] if line["level"] == "error"]
    assert (failures, faults) == ({}, [])
    # A fuzz that is refused every time has not reached the solvers.
    assert min(outcomes["OK"], outcomes["INVALID_ARGUMENT"]) > ROUNDS / 50
