"""A fault is blamed on its cause, and only a fault is logged as an error."""

import random
import shutil
import socket
import sqlite3
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path

import grpc
import psutil
import psycopg
import pytest

from batchline.v1 import job_service_pb2 as job_pb
from batchline.v1 import report_service_pb2 as report_pb
from batchline_server.settings import Address
from batchline_solver.messages.errors import SLOW_TO_READ
from tests.server.plant_calls import new_plant, propose, propose_long, solved, terms, write
from tests.support.calls import CallError, GrpcDoor, HttpDoor, path_of
from tests.support.databases import needs_postgres, new_database
from tests.support.servers import running_server, server_command, server_environment, wait_for
from tests.support.workloads import (
    PAPER_OPTIMUM,
    ended,
    long_request,
    many_orders,
    quick_request,
    submit,
    with_plan,
)

pytestmark = pytest.mark.slow

JAPANESE = "製造指図-1"


def errors_of(server):
    return [line for line in server.events() if line["level"] == "error"]


@needs_postgres
def test_a_database_in_sql_ascii_keeps_any_text(tmp_path):
    database = new_database("postgres", tmp_path, "SQL_ASCII")
    with running_server("--database", database, env={"PGCLIENTENCODING": "LATIN1"}) as server:
        door, tags = GrpcDoor(server), {"request_id": JAPANESE, "labels": {JAPANESE: JAPANESE}}
        job = ended(door, door.call("SubmitJob", request=quick_request(), **tags).job)
        [listed] = door.call("ListJobs", **tags).jobs
        assert (listed.id, listed.state) == (job.id, job_pb.JOB_STATE_SUCCEEDED)
        assert listed.labels == tags["labels"]
        plant, order = new_plant(door, orders=0), terms(1) | {"order_id": JAPANESE}
        write(door, "ImportOrders", parent=plant, orders=[order], person=JAPANESE)
        plan = solved(door, propose(door, plant))
        write(door, "ReleasePlan", name=plan.name, etag=plan.etag)
        loads = door.call("ListLoads", parent=plant, order=JAPANESE).loads
        assert {lot.order for load in loads for lot in load.lots} == {JAPANESE}
        assert JAPANESE in [event.person for event in door.call("ListEvents", parent=plant).events]
        assert not errors_of(server)


@needs_postgres
def test_a_database_that_cannot_hold_every_id_is_refused_and_left_alone(tmp_path):
    database = new_database("postgres", tmp_path, "LATIN1")
    command = server_command("--listen", "127.0.0.1:0", "--database", database)
    result = subprocess.run(command, env=server_environment(), capture_output=True, text=True)
    [sentence] = result.stderr.splitlines()
    assert (result.returncode, "LATIN1" in sentence, "UTF8" in sentence) == (3, True, True)
    with psycopg.connect(database) as connection:
        assert not connection.execute("SELECT * FROM pg_stat_user_tables").fetchall()


@pytest.fixture(scope="module")
def cleaned(tmp_path_factory):
    """A server whose temporary folder and working folder have been removed."""
    folder = tmp_path_factory.mktemp("temporary")
    with running_server(env={"TMPDIR": str(folder)}, cwd=folder) as server:
        HttpDoor(server).call("Evaluate", instance=many_orders(5_000).instance, schedule={})
        shutil.rmtree(folder)
        yield server


def a_plan(door):
    instance = quick_request().instance
    return {"instance": instance, "schedule": door.call("Solve", quick_request()).schedule}


def test_without_its_folders_the_server_serves_on(cleaned):
    door = HttpDoor(cleaned)
    job = ended(door, submit(door, quick_request("SOLVER_SEARCH")))
    assert job.response.metrics.objective == PAPER_OPTIMUM
    for kind in report_pb.RenderFormat.values():
        assert door.call("Render", job_id=job.id, format=kind).content
    assert door.call("ListOrders", parent=new_plant(door)).orders
    large = quick_request()
    large.instance.name = "x" * (1 << 20)
    assert door.call("Solve", large).metrics.objective == PAPER_OPTIMUM
    assert not errors_of(cleaned)


def fresh_converter(server):
    """One that has yet to load the code that draws."""
    old = server.solver_processes("converter")
    old[0].kill()
    [new] = wait_for(lambda: set(server.solver_processes("converter")) - set(old))
    return new


def test_a_worker_that_cannot_open_a_file_says_so(cleaned):
    door = GrpcDoor(cleaned)
    plan = a_plan(door)
    fresh_converter(cleaned).rlimit(psutil.RLIMIT_NOFILE, (3, 3))
    error = door.refusal("Render", **plan)
    assert (error.code, error.info.reason) == ("UNAVAILABLE", "DISK_FAULT")
    assert "Too many open files" in error.message
    assert "solver" not in error.message
    assert door.call("Render", **plan).content


def test_a_converter_that_dies_is_not_called_the_solver(cleaned):
    door = GrpcDoor(cleaned)
    plan = a_plan(door)
    (converter := fresh_converter(cleaned)).suspend()
    with door.channel() as channel:
        request = report_pb.RenderRequest(**plan).SerializeToString()
        call = channel.unary_unary(path_of("Render")).future(request)
        wait_for(lambda: HttpDoor(cleaned).metric("batchline_workers_busy", pool="converter"))
        converter.kill()
        assert call.details() == "there is no answer: the converter's process died"


def test_a_database_file_that_is_removed_takes_no_more_writes(tmp_path):
    """SQLite itself would acknowledge them, and lose them with the server."""
    with running_server("--database", tmp_path / "jobs") as server:
        door = GrpcDoor(server)
        plant = new_plant(door)
        for path in tmp_path.iterdir():
            path.unlink()
        for error in (
            door.refusal("SubmitJob", request=quick_request()),
            door.refusal("ImportOrders", parent=plant, request_id="later", orders=[terms(2)]),
        ):
            assert error.info.reason == "DATABASE_DOWN"
            assert error.message == "the database has lost its file"
        assert not (tmp_path / "jobs").exists()


def test_a_search_that_is_gone_from_its_cache_is_compiled_again(tmp_path):
    # Numba uses the cache of the other tests for as long as a file is in the way of this one.
    (obstacle := tmp_path / "cache").touch()
    with running_server(env={"NUMBA_CACHE_DIR": str(obstacle / "numba")}) as server:
        door = GrpcDoor(server)
        door.call("Solve", long_request(1, "SOLVER_SEARCH"))
        wait_for(lambda: server.events("search ready"), "the search", patience=500)
        obstacle.unlink()
        server.solver_processes()[0].kill()
        wait_for(lambda: len(server.events("search ready")) == 2, "the search", patience=500)
        assert list(Path(obstacle).rglob("*.nbc"))
        assert "search" in door.call("Solve", long_request(3, "SOLVER_SEARCH")).methods_run


def test_a_long_list_is_refused_for_its_unknown_items(server):
    door, request = GrpcDoor(server), many_orders(SLOW_TO_READ + 1)
    orders = [terms(0) | {"order_id": str(number)} for number in range(SLOW_TO_READ + 1)]
    for at in (7, SLOW_TO_READ):
        request.instance.orders[at].item = orders[at]["item"] = "ribs"
    orders[9] |= {"item": "forgotten", "state": "ORDER_STATE_CLOSED"}
    book = {"parent": new_plant(door, orders=0), "request_id": "long", "orders": orders}
    for path, error in [
        ("instance.orders", door.refusal("Solve", request)),
        ("orders", door.refusal("ImportOrders", **book)),
    ]:
        expected = [(f"{path}[{at}].item", "UNKNOWN_ID") for at in (7, SLOW_TO_READ)]
        assert [(each.field, each.reason) for each in error.violations] == expected


def cancel_jobs(server, count):
    """Each a moment after it was submitted, when a worker may be just taking it."""
    door, pauses = GrpcDoor(server), random.Random(1)
    for _ in range(count):
        job = submit(door, long_request())
        time.sleep(pauses.choice([0, 0, 0.002, 0.005, 0.01, 0.05]))
        assert door.call("CancelJob", id=job.id).job.state == job_pb.JOB_STATE_CANCELLED
    ended(door, submit(door, quick_request()))


def cancel_a_job_as_it_starts(server, database):
    """The race that `cancel_jobs` loses only by chance: the queue gives up a job that runs."""
    door = GrpcDoor(server)
    job = with_plan(door, submit(door, long_request()))
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        connection.execute(
            "UPDATE workflow_status SET status = 'CANCELLED' WHERE status = 'PENDING'"
        )
        connection.execute("UPDATE batchline_jobs SET state = 'CANCELLED' WHERE id = ?", [job.id])


def leave_in_mid_call(server):
    for door in (GrpcDoor(server), HttpDoor(server)):
        with closing(door.responses("StreamSolve", request=long_request())) as stream:
            next(stream)
        with closing(door.responses("WatchPlant", name=new_plant(door))) as stream:
            next(stream)
        with suppress(CallError):
            door.call("Solve", long_request(), timeout=0.001)
    head = f"POST {path_of('Solve')} HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/"
    for text in (
        "not HTTP\r\n\r\n",
        f"{head}json\r\ncontent-length: 9\r\n\r\n{{",
        f"{head}grpc\r\n\r\n",
    ):
        with socket.create_connection(Address.parse(server.http_url[len("http://") :])) as link:
            link.sendall(text.encode())


def send_nonsense_to_the_standard_services(server):
    paths = (
        "grpc.health.v1.Health/Check",
        "grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
    )
    with GrpcDoor(server).channel() as channel:
        for path in paths:
            with pytest.raises(grpc.RpcError) as refused:
                list(channel.unary_stream(f"/{path}")(b"\xff"))
            assert refused.value.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_what_callers_ordinarily_do_logs_no_error(tmp_path):
    with running_server("--database", tmp_path / "jobs") as server:
        door = GrpcDoor(server)
        cancel_a_job_as_it_starts(server, tmp_path / "jobs")
        cancel_jobs(server, 20)
        leave_in_mid_call(server)
        send_nonsense_to_the_standard_services(server)
        plant = propose_long(door).partition("/plans/")[0]
        wait_for(lambda: HttpDoor(server).metric("batchline_workers_busy", pool="job"))
        write(door, "DeletePlant", name=plant, etag="*")
        with_plan(door, submit(door, long_request()))
        assert server.stop() == 0
        assert errors_of(server) == []
        assert [line for line in server.events() if line.get("logger") == "dbos"] == []
