"""One story of several days, told in process, over gRPC (blocking and on asyncio) and over HTTP."""

import asyncio
import inspect
import uuid
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

import pytest

import batchline_client as bl
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import NOTICE_KIND_EDIT_REPLACED, PIN_KIND_TIME, Split
from batchline_client import errors
from batchline_client.remote import paging
from batchline_client.remote.rpc import BlockingTransport
from tests.support.calls import CallError, HttpDoor
from tests.support.servers import PATIENCE, running_server

KEYS = {
    "office": "office-0123456789abcdef0123456789",
    "tablet": "tablet-0123456789abcdef0123456789",
}
MONDAY = datetime(2025, 5, 5, tzinfo=UTC)
QUICK = {"solver": "heuristic", "time_limit": 5}


def at(hours):
    return MONDAY + timedelta(hours=hours)


def model():
    """Tiles are glazed for 1 h, dry for 48 h, and are fired for 4 h."""
    return Instance(
        clock={"origin": MONDAY},
        stages=[
            {"id": "Glaze", "machines": [{"id": "Booth", "capacity": 10}]},
            {"id": "Fire", "machines": [{"id": "Kiln", "capacity": 10}]},
        ],
        items=[
            {
                "id": "Tile",
                "route": [
                    {"stage": "Glaze", "duration": 60},
                    {"stage": "Fire", "duration": 240, "min_wait": 48 * 60},
                ],
            }
        ],
    )


def tiles(order_id, quantity, due, **more):
    return pb.OrderTerms(
        order_id=order_id, item="Tile", quantity=str(quantity), due_time=at(due), **more
    )


BOOK = [tiles("A", 10, 64), tiles("B/1", 6, 112)]


class OverHttp(BlockingTransport):
    """Sends the client's requests as JSON, so that the story needs telling only once."""

    def __init__(self, door):
        self._door = door

    def unary(self, rpc):
        return self.last(rpc)

    def stream(self, rpc):
        try:
            yield from map(rpc.unwrap, self._door.responses(rpc.method, rpc.request))
        except CallError as error:
            if error.code == "INVALID_ARGUMENT":
                problems = [bl.FieldError(v.field, v.description) for v in error.violations]
                raise bl.InvalidInputError(problems) from None
            raise errors.REFUSALS[error.info.reason](error.code, error.message) from None

    def close(self):
        pass


class Awaited:
    """Makes the asyncio client, and whatever it returns, look like the blocking one."""

    def __init__(self, target, runner):
        self._target, self._runner = target, runner

    def __getattr__(self, name):
        method = getattr(self._target, name)
        return (lambda *a, **k: self._result(method(*a, **k))) if callable(method) else method

    def _result(self, result):
        if inspect.iscoroutine(result):
            return self._runner.run(result)
        if inspect.isasyncgen(result):
            return self._items(result)
        return Awaited(result, self._runner)

    def _items(self, stream):
        async def awaited(step):
            return await step

        try:
            while True:
                yield self._runner.run(awaited(anext(stream)))
        finally:
            self._runner.run(awaited(stream.aclose()))


@pytest.fixture(scope="module")
def keyed_server(tmp_path_factory):
    path = tmp_path_factory.mktemp("keys") / "keys.txt"
    path.write_text("".join(f"{name}:{key}\n" for name, key in KEYS.items()))
    with running_server("--api-keys-file", path) as server:
        yield server


@pytest.fixture(params=["in process", "grpc", "asyncio", "http"])
def connect(request, tmp_path):
    """Opens a client with the key of that name."""

    def client_for(name):
        if request.param == "in process":
            return bl.Client.local(tmp_path / "plant.db")
        server = request.getfixturevalue("keyed_server")
        if request.param == "asyncio":
            runner = stack.enter_context(asyncio.Runner())
            return Awaited(bl.AsyncClient(server.address, api_key=KEYS[name]), runner)
        client = bl.Client(server.address, api_key=KEYS[name])
        if request.param == "http":
            client._transport = OverHttp(HttpDoor(server, KEYS[name]))
        return client

    with ExitStack() as stack:
        yield lambda name="office": stack.enter_context(closing(client_for(name)))


@pytest.fixture
def client(connect):
    return connect()


@pytest.fixture
def plant(client):
    """On Monday 00:00, with a plan in force: A is glazed at 11:00, and B/1 two days later."""
    plant = client.plant(f"p{uuid.uuid4().hex}", person="Ana", timeout=PATIENCE)
    plant.create(model(), held_time=MONDAY)
    assert plant.import_orders(BOOK, whole_book=True).added == ["A", "B/1"]
    plant.release_plan(replanned(plant))
    return plant


def replanned(plant, **options):
    return plant.wait_plan(plant.propose_plan(**QUICK, **options), timeout=PATIENCE)


def work(plan):
    """By order and step, how much is still to start."""
    now, found = plan.now_time.seconds, {}
    for batch in plan.answer.schedule.batches:
        for lot in batch.lots if batch.start_time.seconds >= now else ():
            found[lot.order, lot.step] = found.get((lot.order, lot.step), 0) + lot.quantity
    return found


def test_three_days(client, plant):
    glazing, firing = plant.list_loads(order="A")
    assert (glazing.start_time.ToDatetime(UTC), firing.end_time.ToDatetime(UTC)) == (at(11), at(64))
    assert plant.import_orders(BOOK, whole_book=True).unchanged_count == 2

    # On Monday A is glazed an hour late, and two tiles break. A wrong report is taken back.
    floor = client.plant(plant.id, person="Ben", now=at(14))
    done = pb.FloorReport(
        kind=pb.REPORT_KIND_DONE, load=glazing.load_id, time=at(13), report_id="r1"
    )
    scrap = pb.FloorReport(kind=pb.REPORT_KIND_SCRAP, load=glazing.load_id, quantity="2")
    wrong = pb.FloorReport(kind=pb.REPORT_KIND_MACHINE_DOWN, machine="Kiln")
    first = floor.submit_reports([done, scrap, wrong], request_id="once")
    assert floor.submit_reports([done, scrap, wrong], request_id="once") == first
    assert floor.submit_reports([done]).receipts[0].duplicate
    assert [down.machine for down in plant.list_breakdowns()] == ["Kiln"]
    floor.retract_report(first.receipts[2])
    assert not plant.list_breakdowns()
    plant.update_order(plant.get_order("B/1"), priority=9, due_time=at(120))
    plan = replanned(plant)
    assert work(plan) == {("A", 0): 2, ("A", 1): 10, ("B/1", 0): 6, ("B/1", 1): 6}
    assert [concession.order for concession in plan.answer.concessions] == ["A"]
    plant.release_plan(plan)

    # On Tuesday the ERP splits A, and moves the date that the planner had set.
    plant = client.plant(plant.id, person="Ana", now=at(30))
    book = [tiles("A1", 8, 70), tiles("A2", 2, 90), tiles("B/1", 6, 130)]
    changes = plant.import_orders(
        book, whole_book=True, splits=[Split(order="A", into=["A1", "A2"])]
    )
    assert NOTICE_KIND_EDIT_REPLACED in [notice.kind for notice in changes.notices]
    terms = plant.get_order("B/1").terms
    assert (terms.priority, terms.due_time.ToDatetime(UTC)) == (9, at(130))
    plan = replanned(plant)
    assert work(plan) == {("A1", 1): 8, ("A2", 1): 2, ("B/1", 0): 6, ("B/1", 1): 6}
    plant.release_plan(plan)

    # On Wednesday a new order is promised around a pinned load.
    plant = client.plant(plant.id, now=at(50))
    pinned = plant.pin_load(plant.list_loads(order="B/1")[-1], PIN_KIND_TIME)
    rush = pb.OrderTerms(order_id="C", item="Tile", quantity="4")
    promise = plant.wait_plan(plant.propose_promise(rush, time_limit=2), timeout=PATIENCE)
    assert promise.promised_order.due_time.ToDatetime(UTC) == at(50 + 1 + 48 + 4)
    plant.release_plan(promise)
    assert plant.get_order("C").terms.due_time == promise.promised_order.due_time
    assert plant.get_load(pinned.load_id).start_time == pinned.start_time

    # The past is there.
    ran = plant.get_load(glazing.load_id)
    assert (ran.state, ran.assumed) == (pb.LOAD_STATE_DONE, False)
    assert (ran.planned.end_time.ToDatetime(UTC), ran.end_time.ToDatetime(UTC)) == (at(12), at(13))
    assert {event.person for event in plant.list_events(load=glazing.load_id)} == {"Ben"}
    assert work(plant.get_plan(1)) == {("A", 0): 10, ("A", 1): 10, ("B/1", 0): 6, ("B/1", 1): 6}
    assert plant.erase_person("Ben") == 4
    assert {event.person for event in plant.list_events()} == {"Ana", ""}


def test_a_what_if_is_edited_and_changes_the_plant_only_when_released(plant):
    draft = replanned(plant, display_name="more", what_if=pb.WhatIf(orders=[tiles("D", 3, 200)]))
    assert [order.terms.order_id for order in plant.list_orders()] == ["A", "B/1"]
    batches = list(draft.answer.schedule.batches)
    firing = next(
        at for at, b in enumerate(batches) if (b.lots[0].order, b.lots[0].step) == ("D", 1)
    )
    edited = plant.edit_plan(draft, pb.PlanEdit(batch=firing, start_time=at(1)))
    assert edited.violations
    with pytest.raises(bl.ReleaseRefusedError):
        plant.release_plan(edited.plan)
    undone = plant.undo_plan_edit(edited.plan)
    assert not undone.violations
    plant.release_plan(undone.plan)
    assert [order.terms.order_id for order in plant.list_orders()] == ["A", "B/1", "D"]


def test_lists_page_by_themselves(plant, monkeypatch):
    monkeypatch.setattr(paging, "_PAGE_SIZE", 2)
    plant.import_orders([tiles(f"N{number}", 1, 300) for number in range(5)])
    assert len({order.name for order in plant.list_orders()}) == 7
    assert len(plant.list_loads()) == 4
    assert plant.list_loads(limit=3) == plant.list_loads()[:3]


def test_a_watch_tells_of_a_change(plant):
    with closing(plant.watch(timeout=PATIENCE)) as changes:
        before = next(changes)
        plant.update(frozen_period=timedelta(hours=4))
        assert next(changes) > before
    assert [e.kind for e in plant.list_events(after_sequence=before)] == [
        pb.EVENT_KIND_PLANT_CHANGED
    ]


def test_the_record_travels_as_one_file(client, plant, tmp_path):
    path, copy = tmp_path / "plant.record", client.plant(f"{plant.id}-copy")
    plant.export_record(path)
    loads = [(load.load_id, load.start_time) for load in plant.list_loads()]
    plant.delete()
    whole = path.read_bytes()
    for damaged in whole[:-8], whole[:-20] + b"x" + whole[-19:], b"Order,Item\n":
        path.write_bytes(damaged)
        with pytest.raises(bl.InvalidInputError, match=r"plant\.record: is (damaged|no exported)"):
            copy.import_record(path)
    path.write_bytes(whole)
    assert copy.import_record(path).released_plan == f"{copy.name}/plans/1"
    assert [(load.load_id, load.start_time) for load in copy.list_loads()] == loads
    names = [each.name for each in client.list_plants()]
    assert (copy.name in names, plant.name in names) == (True, False)


def test_each_refusal_has_its_class(client, plant):
    read = plant.get_order("A")
    plant.update_order("A", priority=2, request_id="used")
    sequence = plant.get().sequence
    refusals = {
        bl.PlantNotFoundError: lambda: client.plant("nowhere").get(),
        bl.OrderNotFoundError: lambda: plant.get_order("Z"),
        bl.LoadNotFoundError: lambda: plant.get_load("L999"),
        bl.PlanNotFoundError: lambda: plant.wait_plan(999),
        bl.EventNotFoundError: lambda: plant.retract_report(999),
        bl.PlantExistsError: lambda: plant.create(model()),
        bl.OrderExistsError: lambda: plant.create_order(BOOK[0]),
        bl.RequestIdReusedError: lambda: plant.update_order("A", priority=3, request_id="used"),
        bl.StaleEtagError: lambda: plant.update_order(read, priority=4),
        bl.ConfirmationNeededError: lambda: plant.import_orders(whole_book=True),
        bl.WrongStateError: lambda: plant.delete_plan(1),
    }
    for kind, call in refusals.items():
        with pytest.raises(kind):
            call()
    with pytest.raises(bl.InvalidInputError) as refused:
        plant.import_orders([tiles("E", "2.5", 100)])
    assert [error.field for error in refused.value.errors] == ["orders[0].quantity"]
    assert plant.get().sequence == sequence
    # These are in the tests of what-ifs, of roles and of links.
    elsewhere = {bl.ReleaseRefusedError, bl.RoleTooLowError, bl.LinkNotFoundError}
    assert {*refusals, *elsewhere} == {*errors.REFUSALS.values()}


@pytest.mark.parametrize("connect", ["grpc", "asyncio", "http"], indirect=True)
def test_a_key_may_do_what_its_role_allows(connect, plant):
    tablet = connect("tablet").plant(plant.id)
    with pytest.raises(bl.PlantNotFoundError):
        tablet.get()
    plant.update(members=[pb.Member(key="tablet", role=pb.ROLE_REPORT)])
    tablet.submit_reports([pb.FloorReport(kind=pb.REPORT_KIND_MACHINE_DOWN, machine="Kiln")])
    with pytest.raises(bl.RoleTooLowError):
        tablet.propose_plan()
    assert plant.list_events(newest_first=True, limit=1)[0].key == "tablet"
