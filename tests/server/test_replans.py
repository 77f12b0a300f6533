"""A replan through a real server: as a call, as a stream and as a job."""

import threading

import pytest

from batchline_client import Client, InvalidInputError
from batchline_client.generating.plants import generate_plant
from tests.support.builders import instance_from
from tests.support.replans import FIRE_JUGS, KILNS, actual, replan_request, runs
from tests.support.servers import running_server
from tests.support.solving import solve

REQUEST = replan_request(KILNS, 110, actuals=[actual(FIRE_JUGS, "STOPPED")])
AGAIN = [(0, "K2", 110, 50), (1, "G", 150, 50)]


def test_a_call_a_stream_and_a_job_give_the_same_plan(server):
    instance, update = REQUEST.instance, REQUEST.update
    with Client(server.address) as client:
        called = client.replan(instance, update, solver="heuristic")
        *_, streamed = client.stream_solve(instance, update=update, solver="heuristic")
        job = client.wait_job(client.submit_job(instance, update=update, solver="heuristic").id)
        assert runs(called, "J") == AGAIN
        assert called.schedule == streamed.schedule == job.response.schedule
        assert called.revision == job.response.revision
        assert b",before," in client.render_job(job.id, "csv").content


def test_bad_news_is_refused_before_a_job_is_made(server):
    update = replan_request(KILNS, 110, actuals=[actual(9)]).update
    with Client(server.address) as client:
        for call in client.replan, client.submit_job:
            with pytest.raises(InvalidInputError, match=r"update\.actuals\[0\]\.batch"):
                call(REQUEST.instance, update=update)


@pytest.mark.slow
def test_a_busy_server_returns_a_legal_starting_plan_whatever_the_limit():
    plant = generate_plant(30, seed=2)
    start = solve(plant)
    with running_server("--solver-processes", "1") as busy, Client(busy.address) as client:
        client.solve(REQUEST.instance, solver="cp-sat")  # so that its solver process is ready
        [worker] = busy.solver_processes()
        worker.suspend()  # for longer than a solver may overrun
        waking = threading.Timer(2, worker.resume)
        waking.start()
        answer = client.solve(instance_from(plant), starting_plan=start.schedule, time_limit=0.01)
        waking.join()
    assert answer.schedule.batches
    assert answer.metrics.objective <= start.metrics.objective
