"""The Python clients against real servers."""

import asyncio
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
import trustme

import batchline_client as bl
from batchline.v1 import job_service_pb2 as jobs
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Order
from batchline.v1.replan_pb2 import Pin
from tests.support.builders import batch, cure_shop, instance_from, order, paper
from tests.support.command import AIRCRAFT, answer_of, batchline
from tests.support.servers import running_server
from tests.support.solving import evaluate

KEY = "a-key-of-at-least-16-characters"


def aircraft(**changes):
    numbers = {"quantity": 70, "capacity": 20, "times": [20, 10, 15, 5], "setup": 1, "due": 200}
    return bl.paper_instance(**numbers | changes)


@pytest.fixture
def client(server):
    with bl.Client(server.address) as client:
        yield client


def test_the_papers_instance():
    assert aircraft(setup=[1, 2, 3, 4]) == instance_from(paper(setups=[1, 2, 3, 4]))
    with pytest.raises(bl.InvalidInputError, match="setup"):
        aircraft(setup=[1, 2])
    with pytest.raises(bl.InvalidInputError, match=r"orders\[0\].quantity"):
        aircraft(quantity=2**31)


def test_every_public_name_loads_without_the_solver():
    script = "import sys; from batchline_client import *; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "grpc" in loaded
    assert not loaded & {"batchline_server", "batchline_solver", "ortools", "numba"}


def test_the_scheduler_calls(client):
    answer = client.solve(aircraft(), solver="heuristic", time_limit=30, workers=1)
    assert answer.metrics.objective == 5390
    assert list(client.stream_solve(aircraft()))[-1].stop_reason == pb.STOP_REASON_PROVEN
    assert client.evaluate(aircraft(due=199), answer.schedule).violations
    [result] = client.compare(aircraft(), ["heuristic"]).results
    assert result.response.schedule == answer.schedule
    assert client.promise(aircraft(), Order(id="new", item="part", quantity=1)).due == 50


def test_a_promise_takes_pins_and_a_frozen_period(client):
    plant, new = cure_shop([order("A", "part", due=99)]), Order(id="new", item="part", quantity=1)
    instance, plan = (
        instance_from(plant),
        evaluate(plant, [batch("oven", 0, 10, ("A", 0, 1))]).schedule,
    )
    for holds, due in ({}, 10), ({"pins": [Pin(batch=0)]}, 20), ({"frozen_period": 1}, 20):
        assert client.promise(instance, new, current_plan=plan, **holds).due == due
    with pytest.raises(bl.InvalidInputError, match="frozenPeriod"):
        client.promise(instance, new, frozen_period=2**31)


def test_the_job_calls(client):
    first, second = (client.submit_job(aircraft(quantity=n)) for n in (70, 1))
    assert client.submit_job(aircraft(), request_id=first.request_id).id == first.id
    with pytest.raises(bl.JobConflictError):
        client.submit_job(aircraft(due=300), request_id=first.request_id)
    assert client.wait_job(first.id).response.metrics.objective == 5390
    client.wait_job(second.id)
    page = client.list_jobs(page_size=1)
    older = client.list_jobs(page_size=1, page_token=page.next_page_token)
    assert {page.jobs[0].id, older.jobs[0].id} == {first.id, second.id}
    assert client.cancel_job(first.id).state == jobs.JOB_STATE_SUCCEEDED
    client.delete_job(first.id)
    with pytest.raises(bl.JobNotFoundError):
        client.get_job(first.id)


def test_labels_documents_and_limits(client):
    job = client.wait_job(client.submit_job(aircraft(), labels={"line": "aircraft"}).id)
    assert [each.id for each in client.list_jobs(labels={"line": "aircraft"}).jobs] == [job.id]
    assert [each.id for each in client.list_jobs(request_id=job.request_id).jobs] == [job.id]
    assert client.get_job(job.id, include_request=True).request.instance == aircraft()
    assert b"<svg" in client.render_job(job.id, "svg").content
    assert client.render(aircraft(), job.response.schedule, "csv").file_name == "loads.csv"
    with pytest.raises(bl.InvalidInputError, match="html, svg, xlsx, csv"):
        client.render_job(job.id, "pdf")
    assert client.server_info().limits["max_orders"] == 100_000


def test_threads_that_start_together_share_one_channel(server, monkeypatch):
    opened, open_channel = [], grpc.insecure_channel

    def open_slowly(*arguments):
        time.sleep(0.1)
        opened.append(open_channel(*arguments))
        return opened[-1]

    monkeypatch.setattr(grpc, "insecure_channel", open_slowly)
    with bl.Client(server.address) as client, ThreadPoolExecutor(8) as threads:
        assert all(threads.map(lambda _: client.server_info().version, range(8)))
    assert len(opened) == 1


def test_asyncio(server):
    client = bl.AsyncClient(server.address)  # before there is a loop

    async def main():
        async with client:
            answers = await asyncio.gather(*(client.solve(aircraft(quantity=n)) for n in (1, 70)))
            job = await client.submit_job(aircraft())
            updates = [update async for update in client.watch_job(job.id)]
            return [answer.metrics.objective for answer in (*answers, updates[-1].response)]

    assert asyncio.run(main()) == [50, 5390, 5390]


def test_errors_carry_field_paths(client):
    with pytest.raises(bl.InvalidInputError) as caught:
        client.solve(aircraft(quantity=0, times=[-1]))
    assert {error.field for error in caught.value.errors} == {
        "instance.items[0].route[0].duration",
        "instance.orders[0].quantity",
    }
    with pytest.raises(bl.InvalidInputError) as caught:
        client.solve(aircraft(quantity=2_000_000_000, capacity=1))
    assert caught.value.errors[0].reason == "LIMIT_EXCEEDED"


@pytest.mark.parametrize("options", [{"solver": "cpsat"}, {"timelimit": 1}, {"workers": 2**31}])
def test_a_bad_option_is_refused(client, options):
    with pytest.raises(bl.InvalidInputError, match=next(iter(options))):
        client.solve(aircraft(), **options)


def test_a_key_leaves_this_machine_unencrypted_only_on_request():
    # Making a client opens no connection.
    with pytest.raises(bl.InvalidInputError, match="unencrypted") as caught:
        bl.Client("planner.invalid:50051", api_key=KEY)
    assert KEY not in str(caught.value)
    bl.Client("planner.invalid:50051", api_key=KEY, tls=False)
    bl.Client("[::1]:50051", api_key=KEY)


@pytest.mark.parametrize("field", ["ca", "certificate", "key"])
def test_a_bad_certificate_file_is_named(tmp_path, field):
    (tmp_path / "bad.pem").write_text("not a certificate")
    with pytest.raises(bl.InvalidInputError, match=r"bad\.pem"):
        bl.Client("localhost:1", tls=bl.Tls(**{field: tmp_path / "bad.pem"}))


@pytest.mark.slow
def test_tls_client_certificates_and_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    authority = trustme.CA()
    authority.cert_pem.write_to_path("ca.pem")
    for name in ("127.0.0.1", "erp"):
        issued = authority.issue_cert(name)
        issued.cert_chain_pems[0].write_to_path(f"{name}.pem")
        issued.private_key_pem.write_to_path(f"{name}.key")
    (tmp_path / "key.txt").write_text(f"{KEY}\n")
    tls = bl.Tls(ca="ca.pem", certificate="erp.pem", key="erp.key")
    flags = ["--tls-cert", "127.0.0.1.pem", "--tls-key", "127.0.0.1.key"]

    with running_server(*flags, "--tls-client-ca", "ca.pem", "--api-keys-file", "key.txt") as safe:

        def solve(**settings):
            with bl.Client(safe.address, retries=0, **settings) as client:
                return client.solve(aircraft()).metrics.objective

        assert solve(tls=tls, api_key=KEY) == 5390
        with pytest.raises(bl.AuthenticationError):
            solve(tls=tls, api_key=KEY[::-1])
        with pytest.raises(bl.UnavailableError):
            solve(tls=bl.Tls(ca="ca.pem"), api_key=KEY)

        command = ["solve", *AIRCRAFT, "--server", safe.address, "--tls-ca", "ca.pem"]
        command += ["--tls-cert", "erp.pem", "--tls-key", "erp.key"]
        assert answer_of(*command, "--api-key-file", "key.txt")["schedule"]
        assert answer_of(*command, env={"BATCHLINE_API_KEY": KEY})["schedule"]
        assert "BATCHLINE_API_KEY" in batchline(*command, status=3).stderr
