"""A solver that dies, hangs or is abandoned costs one request and no more."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

import psutil
import pytest

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_client.generating.plants import generate_plant
from batchline_solver import api
from tests.support.builders import instance_from
from tests.support.calls import CallError, GrpcDoor, HttpDoor, path_of
from tests.support.servers import running_server, wait_for
from tests.support.workloads import PAPER_OPTIMUM, assert_legal, long_request, quick_request

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def small_server():
    flags = ["--solver-processes", "1", "--quick-processes", "1", "--max-waiting-calls", "1"]
    flags += ["--converter-processes", "1"]
    with running_server(*flags, lean=False) as running:
        # Loading the search makes each process busy once, which must not fall within a test.
        wait_for(lambda: running.events("search ready"))
        yield running


@pytest.fixture
def server(small_server):
    """One solver process, idle, and room for one call to wait."""
    metric = HttpDoor(small_server).metric
    for pool in ("quick", "solver"):
        wait_for(partial(metric, "batchline_workers_idle", pool=pool), f"an idle {pool} process")
    return small_server


def gauge(server, name):
    return HttpDoor(server).metric(f"batchline_{name}", pool="solver")


@contextmanager
def solving(door, seconds=600, **options):
    """A long solve that has sent its first plan, and the rest of its stream."""
    with closing(door.responses("StreamSolve", request=long_request(seconds), **options)) as rest:
        next(rest)
        yield rest


def last(stream):
    *_, message = stream
    assert message.final
    return message.response


def assert_still_solves(server):
    answer = GrpcDoor(server).call("Solve", quick_request(pb.SOLVER_CP_SAT))
    assert answer.metrics.objective == PAPER_OPTIMUM


@pytest.mark.parametrize("door_type", [GrpcDoor, HttpDoor])
def test_a_solver_killed_mid_solve_leaves_its_best_plan(server, door):
    with solving(door) as rest:
        server.solver_processes()[0].kill()
        answer = last(rest)
    assert answer.stop_reason == pb.STOP_REASON_CRASHED
    assert_legal(server, answer)
    assert_still_solves(server)


@pytest.mark.parametrize("name", ["Solve", "Promise", "Compare"])
def test_a_solver_killed_before_any_plan_still_gets_a_clear_reply(server, name):
    [process] = server.solver_processes()
    process.suspend()
    fields = {"instance": long_request().instance}
    if name == "Promise":
        fields["order"] = {"id": "new", "item": fields["instance"].items[0].id, "quantity": 1}
    with ThreadPoolExecutor() as threads:
        reply = threads.submit(GrpcDoor(server).call, name, **fields)
        wait_for(lambda: gauge(server, "workers_busy"))
        process.kill()
    if name == "Compare":
        assert reply.exception().code == "UNAVAILABLE"
    else:
        answer = reply.result().plan if name == "Promise" else reply.result()
        assert (answer.status, answer.stop_reason) == (pb.STATUS_NOT_FOUND, pb.STOP_REASON_CRASHED)
        assert "died" in answer.diagnosis.findings[0].message


def test_a_solver_that_got_no_processor_time_says_so(server):
    server.solver_processes()[0].suspend()
    answer = GrpcDoor(server).call("Solve", long_request(0.1))
    assert (answer.status, answer.stop_reason) == (pb.STATUS_NOT_FOUND, pb.STOP_REASON_TIME_LIMIT)
    assert "machine was busy" in answer.diagnosis.findings[-1].message


def test_a_solver_that_overruns_is_killed(server):
    with solving(GrpcDoor(server), seconds=3) as rest:
        [process] = server.solver_processes()
        process.suspend()
        answer = last(rest)
    assert answer.stop_reason == pb.STOP_REASON_TIME_LIMIT
    assert_legal(server, answer)
    assert not process.is_running()


@pytest.mark.parametrize("hangs", [False, True])
def test_the_answer_comes_before_the_deadline(server, door, hangs):
    with solving(door, timeout=3) as rest:
        [process] = server.solver_processes()
        if hangs:
            process.suspend()
        answer = last(rest)
    assert answer.stop_reason == pb.STOP_REASON_DEADLINE
    assert_legal(server, answer)


def test_a_client_that_leaves_a_stream_frees_its_worker(server, door):
    with solving(door):
        assert gauge(server, "workers_busy") == 1
    assert_still_solves(server)


def test_a_client_that_leaves_a_plain_call_frees_its_worker(server):
    data = long_request().SerializeToString()
    with GrpcDoor(server).channel() as channel:
        call = channel.unary_unary(path_of("Solve")).future(data)
        wait_for(lambda: gauge(server, "workers_busy"))
        assert call.cancel()
    assert_still_solves(server)
    with closing(HttpDoor(server).connect()) as connection:
        connection.request("POST", path_of("Solve"), data, {"content-type": "application/proto"})
        wait_for(lambda: gauge(server, "workers_busy"))
    assert_still_solves(server)


def test_a_full_queue_refuses_with_a_hint_but_small_calls_go_on(server, door):
    with ThreadPoolExecutor() as threads, solving(door) as running:
        waiting = threads.submit(door.call, "Solve", quick_request(pb.SOLVER_CP_SAT))
        wait_for(lambda: gauge(server, "calls_waiting"))

        error = door.refusal("Solve", long_request())
        assert error.code == "RESOURCE_EXHAUSTED"
        assert error.retry_after > 0
        for solver in (pb.SOLVER_HEURISTIC, pb.SOLVER_AUTO):
            assert door.call("Solve", quick_request(solver)).metrics.objective == PAPER_OPTIMUM
        too_large = quick_request(quantity=2 * 10**9, capacity=1)
        assert door.refusal("Solve", too_large).code == "INVALID_ARGUMENT"

        running.close()
        assert waiting.result().metrics.objective == PAPER_OPTIMUM


def test_a_deadline_that_passes_in_the_queue(server):
    door = GrpcDoor(server)
    with solving(door):
        error = door.refusal("Solve", long_request(), timeout=2)
        assert (error.code, error.retry_after > 0) == ("RESOURCE_EXHAUSTED", True)
        assert gauge(server, "calls_waiting") == 0


def test_a_small_call_whose_quick_process_hangs_moves_to_a_solver_process(server):
    [process] = server.solver_processes("quick")
    process.suspend()
    assert GrpcDoor(server).call("Solve", quick_request()).metrics.objective == PAPER_OPTIMUM
    assert not process.is_running()


def test_a_small_call_past_its_processor_time_moves_to_a_solver_process(tmp_path):
    # On this clock a second goes by at each look, however fast the machine is.
    clock = "import itertools, time\ntime.process_time = itertools.count().__next__\n"
    (tmp_path / "sitecustomize.py").write_text(clock)
    request = pb.SolveRequest(instance=instance_from(generate_plant(50)), solver="SOLVER_HEURISTIC")
    env = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    with ThreadPoolExecutor() as threads, running_server(env=env) as server:
        [quick], [solver] = server.solver_processes("quick"), server.solver_processes()
        quick.suspend()
        solver.suspend()
        reply = threads.submit(GrpcDoor(server).call, "Solve", request)
        for pool, process in ("quick", quick), ("solver", solver):
            wait_for(partial(HttpDoor(server).metric, "batchline_workers_busy", pool=pool))
            process.resume()
        answer = reply.result()
        assert not server.events("solver process lost")
    expected = api.solve(request)
    assert (answer.schedule, answer.stop_reason) == (expected.schedule, expected.stop_reason)


def test_quick_processes_load_no_heavy_library(server):
    GrpcDoor(server).call("Solve", quick_request(due=100))
    [quick] = wait_for(lambda: server.solver_processes("quick"))
    [solver] = server.solver_processes()

    def libraries(process):
        return " ".join(mapped.path for mapped in process.memory_maps())

    assert "ortools" in libraries(solver)
    for process in (quick, psutil.Process(server.process.pid)):
        assert "ortools" not in libraries(process)
        assert "llvmlite" not in libraries(process)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_lets_calls_finish_and_then_gives_the_rest_their_best_plans(number):
    with running_server("--solver-processes", "2", "--drain-time", "10m") as server:
        wait_for(lambda: gauge(server, "workers_idle") == 2)
        door, children = GrpcDoor(server), psutil.Process(server.process.pid).children()
        with solving(HttpDoor(server)) as long, solving(door, seconds=3) as short:
            server.process.send_signal(number)
            wait_for(lambda: HttpDoor(server).get("/healthz")[0] == 503)
            assert door.refusal("Solve", quick_request()).code == "UNAVAILABLE"
            assert last(short).stop_reason == pb.STOP_REASON_TIME_LIMIT
            server.process.send_signal(signal.SIGINT)  # the operator has waited long enough
            answer = last(long)
        assert (answer.status, answer.stop_reason) == (pb.STATUS_FEASIBLE, pb.STOP_REASON_SHUTDOWN)
        assert server.process.wait() == 0
        assert not any(child.is_running() for child in children)
        assert {line["level"] for line in server.events()} <= {"info"}


def test_solver_processes_die_with_a_server_that_is_killed():
    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with running_server() as server, solving(GrpcDoor(server)) as rest:
        children = psutil.Process(server.process.pid).children()
        server.kill()
        with pytest.raises(CallError, match="UNAVAILABLE"):
            list(rest)
        assert len(children) >= 2
        wait_for(lambda: all(map(is_gone, children)), "the solver processes to die")


def test_no_call_waits_for_the_search_to_be_compiled(tmp_path):
    with running_server(env={"NUMBA_CACHE_DIR": str(tmp_path)}, lean=False) as server:
        children = psutil.Process(server.process.pid).children
        [compiler] = wait_for(lambda: [p for p in children() if "compiler" in p.cmdline()])
        compiler.suspend()
        door = GrpcDoor(server)
        for solver in (pb.SOLVER_HEURISTIC, pb.SOLVER_CP_SAT, pb.SOLVER_AUTO):
            assert door.call("Solve", quick_request(solver)).metrics.objective == PAPER_OPTIMUM
        answer = door.call("Solve", long_request(solver=pb.SOLVER_SEARCH), timeout=4)
        assert_legal(server, answer)
        assert answer.stop_reason == pb.STOP_REASON_DEADLINE
        assert server.stop() == 0
        assert not compiler.is_running()
        assert not list(tmp_path.rglob("*.nbc")), "a solver process compiled too"


def test_a_server_with_no_writable_cache_folder_lends_its_solvers_one(tmp_path):
    # Permissions do not stop root. So Numba may try only the user's cache, and that is a file.
    (tmp_path / "file").touch()
    env = {"XDG_CACHE_HOME": str(tmp_path / "file"), "TMPDIR": str(tmp_path)}
    env["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserWideCacheLocator"
    with running_server(env=env) as server:
        [cache] = tmp_path.glob("*/numba")  # Numba makes it in the folder that it settles on
        assert server.stop() == 0
    assert not cache.exists()
