"""Plants and their proposals outlive servers, workers and outages of the database."""

import itertools
import random
import sqlite3
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import psycopg
import pytest

from batchline.v1 import plant_pb2 as pb
from tests.server.plant_calls import (
    breakdown,
    in_the_end,
    new_plant,
    propose,
    propose_long,
    reports_in,
    solved,
    terms,
    write,
)
from tests.support.ailments import AILMENTS, patient
from tests.support.calls import CallError, GrpcDoor, HttpDoor
from tests.support.databases import KINDS, needs_postgres, new_database, restored
from tests.support.servers import running_server, server_command, server_environment, wait_for

pytestmark = pytest.mark.slow

SOON = ("--takeover-after", "3s")
KILLS, SENDERS = 50, 3


@pytest.fixture(params=KINDS)
def database(request, tmp_path):
    return new_database(request.param, tmp_path)


@pytest.fixture
def start():
    with ExitStack() as servers:
        yield lambda *flags, **options: servers.enter_context(running_server(*flags, **options))


def wait_until_solving(server):
    wait_for(lambda: HttpDoor(server).metric("batchline_workers_busy", pool="job"), "a solve")


def test_a_proposal_outlives_a_killed_server(start, database):
    first = start("--database", database, *SOON)
    plan = propose_long(GrpcDoor(first), seconds=3)
    wait_until_solving(first)
    first.kill()
    second = start("--database", database, *SOON)
    assert solved(GrpcDoor(second), plan).answer.schedule.batches
    assert [line["attempt"] for line in second.events("job started")] == [2]


def test_a_worker_takes_a_proposal_over_and_a_shutdown_is_no_strike(start, database):
    shared = ("--database", database, *SOON, "--max-job-attempts", "2")
    door, stopped = (
        GrpcDoor(start(*shared, "--job-processes", "0")),
        start(*shared, "--worker-only"),
    )
    plan = propose_long(door, seconds=4)
    wait_until_solving(stopped)
    assert stopped.stop() == 0
    killed = start(*shared, "--worker-only")
    wait_until_solving(killed)
    killed.kill()
    heir = start(*shared, "--worker-only")
    assert solved(door, plan).answer.schedule.batches
    assert [line["attempt"] for line in heir.events("job started")] == [3]


@pytest.mark.parametrize("cause", ["the solver's process died", "its worker died"])
def test_a_proposal_fails_after_too_many_crashes(start, tmp_path, cause):
    shared = ("--database", new_database("sqlite", tmp_path), *SOON, "--max-job-attempts", "1")
    server = start(*shared)
    plan = propose_long(GrpcDoor(server))
    wait_until_solving(server)
    if "solver" in cause:
        server.solver_processes("job")[0].kill()
    else:
        server.kill()
        server = start(*shared)
    failed = solved(GrpcDoor(server), plan)
    assert failed.state == pb.PLAN_STATE_FAILED
    assert failed.failure.startswith(f"Given up at the limit max_job_attempts (1): {cause}")


def test_a_proposal_whose_job_was_never_stored_gets_one(start, tmp_path):
    path = new_database("sqlite", tmp_path)
    first = start("--database", path, "--job-processes", "0")
    plan = propose(GrpcDoor(first), new_plant(GrpcDoor(first)))
    first.kill()
    with closing(sqlite3.connect(path)) as connection, connection:
        for table in ("batchline_jobs", "workflow_status"):
            assert connection.execute(f"DELETE FROM {table}").rowcount == 1
    assert solved(GrpcDoor(start("--database", path)), plan).state == pb.PLAN_STATE_PROPOSED


@pytest.mark.parametrize("number", [1, 2])
def test_a_job_database_of_an_earlier_release_takes_plants(start, tmp_path, number):
    path = restored(Path(__file__).with_name(f"format_{number}.sql"), tmp_path / "jobs.sqlite")
    door = GrpcDoor(start("--database", path, "--job-processes", "0"))
    assert door.call("ListOrders", parent=new_plant(door)).orders
    assert len(door.call("ListJobs").jobs) == 4


def test_plants_of_a_later_format_are_refused_in_a_sentence(start, tmp_path):
    path = new_database("sqlite", tmp_path)
    start("--database", path).kill()
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE batchline_plant_format SET version_num = '99'")
    command = server_command("--listen", "127.0.0.1:0", "--database", path)
    result = subprocess.run(command, env=server_environment(), capture_output=True, text=True)
    [line] = result.stderr.splitlines()
    assert (result.returncode, "cannot open the database" in line) == (3, True)


@needs_postgres
def test_two_servers_on_one_postgresql_agree(start, tmp_path):
    url = new_database("postgres", tmp_path)
    # The second has its password from libpq's own variable, which its workers need too.
    password = psycopg.conninfo.conninfo_to_dict(url)["password"]
    one = GrpcDoor(start("--database", url))
    other = HttpDoor(
        start("--database", url.replace(f":{password}@", "@"), env={"PGPASSWORD": password})
    )
    plant = new_plant(one, orders=3)
    write(one, "ReleasePlan", name=solved(other, propose(one, plant)).name, etag="*")

    def send(door):
        """Both send the same calls, as if each were a retry of the other."""
        answers = []
        for n in range(20):
            report = {"reports": [breakdown(str(n))], "request_id": f"report-{n}"}
            answers.append(door.call("SubmitReports", parent=plant, **report))
            book = {"orders": [terms(n % 4, 10 + n)], "request_id": f"import-{n}"}
            answers.append(door.call("ImportOrders", parent=plant, **book))
        return answers

    with closing(other.responses("WatchPlant", name=plant)) as watch, ThreadPoolExecutor() as pool:
        next(watch)
        first, second = pool.map(send, (one, other))
        assert first == second
        write(one, "SubmitReports", parent=plant, reports=[breakdown("20")])
        last = one.call("GetPlant", name=plant).plant.sequence
        assert any(change.sequence == last for change in watch)
    assert [event.report.note for event in reports_in(one, plant)] == list(map(str, range(21)))
    for name in ("ListOrders", "ListLoads", "ListEvents", "ListNotices", "ListPlans"):
        assert one.call(name, parent=plant) == other.call(name, parent=plant)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[needs_postgres] * (ailment.kind == "postgres"))
        for name, ailment in AILMENTS.items()
    ],
)
def test_an_outage_is_unavailable_and_costs_no_report_and_no_proposal(name):
    with patient(AILMENTS[name], "--max-job-attempts", "1") as (server, sickness):
        door = GrpcDoor(server)
        plant = new_plant(door)
        write(door, "SubmitReports", parent=plant, reports=[breakdown("before")])
        plan = propose_long(door, seconds=2)
        wait_until_solving(server)
        report = {"parent": plant, "reports": [breakdown("during")], "request_id": "during"}
        with sickness:
            error = door.refusal("SubmitReports", **report)
            assert (error.code, error.retry_after > 0) == ("UNAVAILABLE", True)
            assert error.message.startswith("the database ")
            time.sleep(3)  # so that the solve ends meanwhile
        in_the_end(lambda: door.call("SubmitReports", **report))
        assert [event.report.note for event in reports_in(door, plant)] == ["before", "during"]
        assert in_the_end(lambda: solved(door, plan)).state == pb.PLAN_STATE_PROPOSED
        errors = {line["event"] for line in server.events() if line["level"] == "error"}
        assert errors == {"database failed"}


class Sender:
    """Sends reports one call after another, and repeats a call until it is acknowledged."""

    def __init__(self, name, plant):
        self._plant, self._ids = plant, (f"{name}-{n}" for n in itertools.count())
        self._random = random.Random(name)
        self.unanswered = None
        self.events = {}  # by the note of each report that was acknowledged

    def send_one(self, door):
        if self.unanswered is None:
            request_id = next(self._ids)
            notes = [f"{request_id}/{n}" for n in range(self._random.randint(1, 3))]
            self.unanswered = request_id, notes
        request_id, notes = self.unanswered
        # They have no report_id, so only the request id can keep them from being doubled.
        reports = [breakdown(note) for note in notes]
        answer = door.call(
            "SubmitReports", parent=self._plant, reports=reports, request_id=request_id
        )
        self.events |= {note: each.event for note, each in zip(notes, answer.receipts, strict=True)}
        self.unanswered = None

    def send_until_killed(self, door):
        with pytest.raises(CallError, match="UNAVAILABLE"):
            while True:
                self.send_one(door)


def test_fifty_kills_lose_and_double_no_acknowledged_report(database):
    flags, delays = ("--database", database, "--job-processes", "0"), random.Random(21)
    with running_server(*flags) as server:
        plant = new_plant(GrpcDoor(server))
    senders = [Sender(f"tablet-{n}", plant) for n in range(SENDERS)]
    cut_off = set()
    for _ in range(KILLS):
        with ThreadPoolExecutor(SENDERS) as threads, running_server(*flags) as server:
            door = GrpcDoor(server)
            senders[0].send_one(door)  # the server is now taking reports
            sending = [threads.submit(sender.send_until_killed, door) for sender in senders]
            time.sleep(delays.uniform(0.02, 0.15))
        for each in sending:
            each.result()
        cut_off |= {sender.unanswered[0] for sender in senders}

    with running_server(*flags) as server:
        door = GrpcDoor(server)
        for sender in senders:
            sender.send_one(door)
        stored = reports_in(door, plant)
    acknowledged = [pair for sender in senders for pair in sender.events.items()]
    assert Counter((event.report.note, event.name) for event in stored) == Counter(acknowledged)
    assert len(cut_off) >= KILLS
    print(f"{len(stored)} reports stored, {len(cut_off)} calls cut off and repeated")
