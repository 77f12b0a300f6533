"""Requests of known length for the server's tests, and shorthands for jobs."""

from datetime import timedelta

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_client.generating.plants import generate_plant
from tests.support.builders import instance_from, paper
from tests.support.calls import CallError, GrpcDoor
from tests.support.servers import wait_for

PAPER_OPTIMUM = 5390


def quick_request(solver=pb.SOLVER_HEURISTIC, **changes):
    return pb.SolveRequest(instance=instance_from(paper(**changes)), solver=solver)


def long_request(seconds=600, solver=pb.SOLVER_CP_SAT):
    """Has a plan at once, and runs to its time limit: no solver can prove this plant."""
    budget = pb.Budget(time_limit=timedelta(seconds=seconds), workers=1)
    return pb.SolveRequest(instance=instance_from(generate_plant(30)), solver=solver, budget=budget)


def many_orders(count):
    """Large to send and to answer, but easy to plan."""
    request = quick_request()
    request.instance.ClearField("orders")
    for number in range(count):
        due = 200 + 100 * number
        request.instance.orders.add(id=f"WO-{number}", item="part", quantity=30, due=due)
    return request


def assert_legal(server, response):
    """That an answer to `long_request` holds a plan that obeys every rule."""
    assert response.status == pb.STATUS_FEASIBLE
    instance = long_request().instance
    verdict = GrpcDoor(server).call("Evaluate", instance=instance, schedule=response.schedule)
    assert verdict.feasible
    assert verdict.metrics == response.metrics


def submit(door, request, request_id=""):
    return door.call("SubmitJob", request=request, request_id=request_id).job


def submitted_in_the_end(door, request, request_id):
    def attempt():
        try:
            return submit(door, request, request_id)
        except CallError as error:
            assert error.code == "UNAVAILABLE"

    return wait_for(attempt, "the job to be accepted")


def get(door, job):
    return door.call("GetJob", id=job.id).job


def ended(door, job):
    return door.call("WatchJob", id=job.id).job


def with_plan(door, job):
    wait_for(lambda: get(door, job).response.HasField("schedule"), "the job's first plan")
    return get(door, job)


def resumed(door, job):
    """The job as it is when a later attempt first reports a plan."""
    updates = (update.job for update in door.responses("WatchJob", id=job.id))
    return next(job for job in updates if any("resumed" in note for note in job.response.notes))
