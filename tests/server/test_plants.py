"""What the server adds to the plants' use cases: keys, transports, watches and processes."""

import asyncio
import base64
import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from batchline.v1 import plant_pb2 as pb
from batchline_server.plants.watches import Watches
from tests.server.plant_calls import (
    breakdown,
    new_plant,
    propose,
    propose_long,
    reports_in,
    set_members,
    solved,
    terms,
    write,
)
from tests.support.calls import CallError, GrpcDoor, HttpDoor
from tests.support.servers import running_server, wait_for

pytestmark = pytest.mark.slow

KEYS = {name: f"{name}-0123456789abcdef" for name in ("erp", "floor", "office", "stranger")}
MAX_ORDERS = 3000


@pytest.fixture(scope="module")
def server(module_database):
    env = {
        "BATCHLINE_SERVER_API_KEYS": ",".join(f"{name}:{key}" for name, key in KEYS.items()),
        "BATCHLINE_SERVER_DATABASE": module_database,
    }
    flags = ("--max-plant-orders", MAX_ORDERS)
    with running_server(*flags, env=env, temporary_database=False) as running:
        yield running


@pytest.fixture
def doors(server, door_type):
    return {name: door_type(server, key) for name, key in KEYS.items()}


@pytest.fixture
def erp(server):
    return GrpcDoor(server, KEYS["erp"])


@pytest.fixture
def http(server):
    return HttpDoor(server, KEYS["erp"])


def why(error):
    return error.code, error.info.domain, error.info.reason


def ending_of(watch):
    with pytest.raises(CallError) as ended:
        list(watch)
    return ended.value


@contextmanager
def suspended(process):
    process.suspend()
    try:
        yield
    finally:
        process.resume()


def test_a_key_can_do_what_its_role_allows(doors):
    erp, floor, office, stranger = doors.values()
    plant = new_plant(erp)
    set_members(erp, plant, floor=pb.ROLE_REPORT, office=pb.ROLE_VIEW)
    report = {"parent": plant, "reports": [breakdown()], "request_id": "down"}
    too_low = ("PERMISSION_DENIED", "batchline", "ROLE_TOO_LOW")

    assert why(office.refusal("SubmitReports", **report)) == too_low
    assert why(floor.refusal("ProposePlan", parent=plant, request_id="plan")) == too_low
    floor.call("SubmitReports", **report)
    assert [event.key for event in reports_in(office, plant)] == ["floor"]
    for name in ("GetPlant", "WatchPlant"):
        error = stranger.refusal(name, name=plant)
        assert why(error) == ("NOT_FOUND", "batchline", "PLANT_NOT_FOUND")
    assert not stranger.call("ListPlants").plants


def test_a_proposal_is_solved_and_released_and_is_no_job(doors):
    erp = doors["erp"]
    plant = new_plant(erp)
    plan = solved(erp, propose(erp, plant))
    assert plan.state == pb.PLAN_STATE_PROPOSED
    stale = erp.refusal("ReleasePlan", name=plan.name, etag="old", request_id="stale")
    assert why(stale) == ("ABORTED", "batchline", "STALE_ETAG")
    write(erp, "ReleasePlan", name=plan.name, etag=plan.etag)
    loads = erp.call("ListLoads", parent=plant).loads
    assert sorted(lot.quantity for load in loads for lot in load.lots) == ["10", "20"]
    assert not erp.call("ListJobs").jobs


def test_a_deleted_proposal_frees_its_process_and_no_key_reaches_its_job(server, erp, http):
    before = len(server.events("job started"))
    plan = propose_long(erp)
    job = wait_for(lambda: server.events("job started")[before:])[0]["job"]
    wait_for(lambda: http.metric("batchline_workers_busy", pool="job"))
    assert erp.refusal("CancelJob", id=job).code == "NOT_FOUND"
    assert not erp.call("ListJobs").jobs
    write(erp, "DeletePlan", name=plan)
    assert solved(erp, propose(erp, new_plant(erp))).state == pb.PLAN_STATE_PROPOSED
    wait_for(lambda: not http.metric("batchline_jobs"), "the jobs of proposals to be deleted")


def test_a_watch_follows_changes_until_its_role_or_its_plant_is_gone(doors):
    erp, floor, *_ = doors.values()
    plant = new_plant(erp)
    set_members(erp, plant, floor=pb.ROLE_REPORT)
    with (
        closing(erp.responses("WatchPlant", name=plant)) as creators,
        closing(floor.responses("WatchPlant", name=plant)) as members,
    ):
        for _ in range(2):
            sequence = erp.call("GetPlant", name=plant).plant.sequence
            assert next(creators).sequence == next(members).sequence == sequence
            if not reports_in(erp, plant):
                write(floor, "SubmitReports", parent=plant, reports=[breakdown()])
        set_members(erp, plant)
        assert ending_of(members).info.reason == "PLANT_NOT_FOUND"
        assert next(creators).sequence > sequence
        write(erp, "DeletePlant", name=plant, etag="*")
        assert ending_of(creators).info.reason == "PLANT_NOT_FOUND"


def test_draining_ends_a_watch(door_type):
    with running_server() as server:
        door = door_type(server)
        with closing(door.responses("WatchPlant", name=new_plant(door))) as watch:
            next(watch)
            server.process.terminate()
            error = ending_of(watch)
        assert (error.code, error.retry_after) == ("UNAVAILABLE", 1)
        assert server.process.wait() == 0


def test_a_plant_is_polled_once_however_many_watch_it():
    async def play():
        reads = asyncio.Queue()

        async def read_sequence(_plant, key):
            reads.put_nowait(key)
            return 7

        watches = Watches(read_sequence, asyncio.Event())
        streams = [watches.follow("plants/a", f"key-{n % 10}") for n in range(100)]
        assert {await anext(stream) for stream in streams} == {7}
        keys = [await reads.get() for _ in range(len(streams) + 3)]
        for stream in streams:
            await stream.aclose()
        await asyncio.sleep(0)
        assert len(asyncio.all_tasks()) == 1
        return Counter(keys[len(streams) :])

    assert list(asyncio.run(play()).values()) == [3]


def test_a_report_does_not_queue_behind_other_calls(server, erp, http):
    plant = new_plant(erp)
    [process] = server.solver_processes("plant")
    with ThreadPoolExecutor() as threads, suspended(process):
        importing = threads.submit(write, erp, "ImportOrders", parent=plant, orders=[terms(9)])
        wait_for(lambda: http.metric("batchline_workers_busy", pool="plant"))
        assert write(erp, "SubmitReports", parent=plant, reports=[breakdown()]).receipts
        assert not importing.done()
    assert importing.result().added == ["WO-9"]


def test_a_write_whose_caller_left_is_finished_by_the_same_process(server, erp, http):
    call = {"parent": new_plant(erp), "orders": [terms(9)], "request_id": "left"}
    [process] = server.solver_processes("plant")
    with suspended(process):
        assert erp.refusal("ImportOrders", timeout=0.5, **call).code == "DEADLINE_EXCEEDED"
        assert erp.refusal("ImportOrders", timeout=1.5, **call).code == "DEADLINE_EXCEEDED"
    assert len(erp.call("ListOrders", parent=call["parent"]).orders) == 2
    assert erp.call("ImportOrders", **call).added == ["WO-9"]
    assert server.solver_processes("plant") == [process]


def test_a_call_whose_process_dies_can_be_repeated(server, erp, http):
    call = {"parent": new_plant(erp), "orders": [terms(9)], "request_id": "again"}
    [process] = server.solver_processes("plant")
    process.suspend()
    with ThreadPoolExecutor() as threads:
        refusal = threads.submit(erp.refusal, "ImportOrders", **call)
        wait_for(lambda: http.metric("batchline_workers_busy", pool="plant"))
        process.kill()
    assert refusal.result().code == "UNAVAILABLE"
    assert erp.call("ImportOrders", **call).added == ["WO-9"]


def test_plain_json_has_masks_bytes_statuses_and_reasons(server, erp, http):
    plant = new_plant(erp)
    changed = {"name": plant, "etag": "*", "frozenPeriod": "3600s", "assumeNothing": True}
    update = {"plant": changed, "updateMask": "frozenPeriod,assumeNothing", "requestId": "mask"}
    stored = json.loads(http.post("UpdatePlant", update)[1])["plant"]
    assert (stored["frozenPeriod"], stored["assumeNothing"]) == ("3600s", True)

    part = {"nextPageToken": ""}
    while "nextPageToken" in part:
        asked = {"name": plant, "pageToken": part["nextPageToken"]}
        part = json.loads(http.post("ExportPlant", asked)[1])
        assert base64.b64decode(part["content"])
        copy = {
            "plantId": "copy",
            "content": part["content"],
            "requestId": "at" + asked["pageToken"],
        }
        assert http.post("ImportPlant", copy)[0].status == 200
    assert erp.call("GetOrder", name="plants/copy/orders/WO-0").order.terms.quantity == "30"

    set_members(erp, plant, office=pb.ROLE_VIEW)
    delete = {"name": plant, "etag": "old", "requestId": "delete"}
    for key, expected in {"erp": (409, "STALE_ETAG"), "office": (403, "ROLE_TOO_LOW")}.items():
        reply, body = HttpDoor(server, KEYS[key]).post("DeletePlant", delete)
        assert (reply.status, json.loads(body)["reason"]) == expected


def test_reflection_has_the_service_and_what_it_imports():
    with running_server() as server, GrpcDoor(server).channel() as channel:
        files = ProtoReflectionDescriptorDatabase(channel)
        assert "batchline.v1.PlantService" in files.get_services()
        service = files.FindFileContainingSymbol("batchline.v1.PlantService")
        assert "google/protobuf/field_mask.proto" in service.dependency
        assert all(files.FindFileByName(name).name == name for name in service.dependency)


def test_large_requests_and_answers_pass_and_limits_hold(doors):
    erp = doors["erp"]
    assert erp.call("GetServerInfo").limits["max_plant_orders"] == MAX_ORDERS
    plant = new_plant(erp, orders=MAX_ORDERS)
    assert len(erp.call("ListOrders", parent=plant, page_size=5000).orders) == MAX_ORDERS
    error = erp.refusal("CreateOrder", parent=plant, terms=terms(MAX_ORDERS), request_id="more")
    assert "max_plant_orders" in error.message


@pytest.mark.parametrize(
    ("name", "fields", "path"),
    [
        ("ImportOrders", {"orders": [{}] * 150_000}, "orders"),
        ("ImportOrders", {"splits": [{}] * 150_000}, "splits"),
        ("ProposePlan", {"what_if": {"orders": [{}] * 150_000}}, "whatIf.orders"),
        ("SubmitReports", {"reports": [{}] * 70_000}, "reports"),
        ("UpdatePlant", {"plant": {"members": [{}] * 70_000}}, "plant.members"),
        ("CreatePlant", {"plant": {"model": {"stages": [{}] * 70_000}}}, "plant.model.stages"),
    ],
    ids=range(6),
)
def test_long_lists_are_refused_before_they_are_built(doors, name, fields, path):
    [violation] = doors["erp"].refusal(name, **fields).violations
    assert (violation.field, violation.reason) == (path, "LIMIT_EXCEEDED")


def test_no_process_shows_the_databases_address(server, erp, module_database):
    solved(erp, propose(erp, new_plant(erp)))
    write(erp, "SubmitReports", parent=new_plant(erp), reports=[breakdown()])
    password = module_database.rpartition("@")[0].rpartition(":")[2]
    for pool in ("report", "plant", "job"):
        [process] = server.solver_processes(pool)
        assert (password or module_database) not in f"{process.cmdline()} {process.environ()}"
    assert not password or password not in server.log_path.read_text()
