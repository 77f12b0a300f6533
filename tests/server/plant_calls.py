"""A small plant on a clock that is held still, and shorthands for calls on it."""

import uuid
from contextlib import closing
from datetime import UTC, datetime, timedelta

from batchline.v1 import plant_pb2 as pb
from tests.support.calls import CallError
from tests.support.servers import wait_for
from tests.support.workloads import long_request

MONDAY = datetime(2027, 3, 1, 6, tzinfo=UTC)
MODEL = {
    "clock": {"origin": MONDAY},
    "stages": [{"id": "cure", "machines": [{"id": "oven", "capacity": 20}]}],
    "items": [{"id": "rib", "route": [{"stage": "cure", "duration": 120}]}],
}


def write(door, name, /, **fields):
    return door.call(name, request_id=uuid.uuid4().hex, **fields)


def in_the_end(call):
    """Repeats a call for as long as it is UNAVAILABLE."""

    def attempt():
        try:
            return [call()]
        except CallError as error:
            assert error.code == "UNAVAILABLE"

    return wait_for(attempt, "an answer")[0]


def terms(number, quantity=30):
    due = MONDAY + timedelta(hours=10 + 5 * number)
    return {"order_id": f"WO-{number}", "item": "rib", "quantity": str(quantity), "due_time": due}


def new_plant(door, orders=1, **fields):
    """Returns its name."""
    plant = {"model": MODEL, "held_time": MONDAY} | fields
    name = write(door, "CreatePlant", plant_id=f"p{uuid.uuid4().hex}", plant=plant).plant.name
    if orders:
        write(door, "ImportOrders", parent=name, orders=[terms(n) for n in range(orders)])
    return name


def set_members(door, plant, **roles):
    members = [{"key": key, "role": role} for key, role in roles.items()]
    changed = {"name": plant, "etag": "*", "members": members}
    write(door, "UpdatePlant", plant=changed, update_mask={"paths": ["members"]})


def breakdown(note=""):
    return {"kind": pb.REPORT_KIND_MACHINE_DOWN, "machine": "oven", "note": note}


def propose(door, plant):
    return write(door, "ProposePlan", parent=plant, solver="SOLVER_HEURISTIC").plan.name


def propose_long(door, seconds=600):
    """A proposal that is solved until its time limit, on a plant of its own."""
    request = long_request(seconds)
    held = request.instance.clock.origin
    plant = new_plant(door, orders=0, model=request.instance, held_time=held)
    return write(
        door, "ProposePlan", parent=plant, solver=request.solver, budget=request.budget
    ).plan.name


def solved(door, plan):
    """The proposal once it is no longer being solved. Only the watch says when to look."""
    with closing(door.responses("WatchPlant", name=plan.partition("/plans/")[0])) as changes:
        plans = (door.call("GetPlan", name=plan).plan for _ in changes)
        return next(each for each in plans if each.state != pb.PLAN_STATE_SOLVING)


def reports_in(door, plant):
    events, token = [], ""
    while True:
        page = door.call("ListEvents", parent=plant, kind="EVENT_KIND_REPORT", page_token=token)
        events += page.events
        if not (token := page.next_page_token):
            return events
