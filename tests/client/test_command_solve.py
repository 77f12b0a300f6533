"""`batchline solve`, `compare` and `example`, run as a user runs them."""

import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from batchline_client.generating.plants import generate_plant
from tests.support.builders import paper
from tests.support.command import (
    AIRCRAFT,
    COMMAND,
    HEURISTIC,
    answer_of,
    batchline,
    environment,
    finish,
    solving_on_a_terminal,
    write_json,
)
from tests.support.servers import running_server

LONG_SOLVE = ["--solver", "cp-sat", "--workers", "1", "--time-limit", "500", "--json"]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["local", "server"])
def where(request):
    if request.param == "local":
        return []
    return ["--server", request.getfixturevalue("server").address]


def test_json_is_the_answer_and_nothing_else(where):
    run = batchline("solve", write_json("a.json", paper()), "--json", "-o", "plan.json", *where)
    answer = json.loads(run.stdout)
    assert (answer["status"], answer["metrics"]["objective"]) == ("STATUS_OPTIMAL", "5390")
    assert json.loads(Path("plan.json").read_text()) == answer


def test_a_local_json_solve_loads_nothing_heavy():
    arguments = ["solve", write_json("a.json", paper()), "--json", *HEURISTIC]
    log = batchline(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "batchline_solver" in loaded
    heavy = {"grpc", "ortools", "numba", "numpy", "jinja2", "rich", "yaml"}
    assert not loaded & (heavy | {"xlsxwriter", "xlrd"})


def test_the_papers_problem_as_flags():
    assert "5390" in batchline("solve", *AIRCRAFT).stdout
    # Two loads of one part; the second machine's 2 + 9 sets the pace: 5 + (5 + 11).
    unequal = ["--quantity", 2, "--capacity", 1, "--times", "3,2", "--setup", 0, 9, "--due", 50]
    assert answer_of("solve", *unequal)["metrics"]["objective"] == "21"


def test_no_plan_exits_1_and_gives_a_date_that_works():
    run = batchline("solve", write_json("a.json", paper(due=112)), "-o", "loads.csv", status=1)
    assert "No plan exists" in run.stdout
    assert run.stdout.split()[-3:] == ["order", "1", "113"]
    assert not Path("loads.csv").exists()
    assert answer_of("solve", "a.json", "--allow-late", *HEURISTIC)["metrics"]["tardiness"] == "1"


def test_bad_input_lists_the_same_problems_here_and_through_a_server(server):
    bad = paper(capacity=0)
    bad["orders"] = [{"id": f"o{n}", "item": "prat", "quantity": 1, "due": 9} for n in range(300)]
    here = batchline("solve", write_json("a.json", bad), "--json", status=2)
    there = batchline("solve", "a.json", "--json", "--server", server.address, status=2)
    assert (here.stdout, here.stderr) == (there.stdout, there.stderr)
    assert here.stdout == ""
    assert len(here.stderr.splitlines()) == 304
    assert "instance.stages[3].machines[0].capacity" in here.stderr
    assert "instance.orders[299].item" in here.stderr


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["missing.json"], "missing.json"),
        (["--quantity", "3"], "--capacity"),
        (["a.json", "--due", "3"], "--due"),
        (["a.json", "--time-limit", "nan"], "--time-limit"),
        (["a.json", "--time-limit", "1e30"], "budget.timeLimit"),
        (["a.json", "--seed", 2**40], "budget.seed"),
        (["a.json", "--server", "http://127.0.0.1:1"], "HOST:PORT"),
        (["a.json", "--api-key", "secret"], "unrecognized"),
        # The instance is not there either: the outputs are checked first.
        (["missing.json", "-o", "plan.pdf"], "plan.pdf"),
        (["missing.json", "-o", "nowhere/plan.json"], "no folder"),
        (["a.json", "-o", "./a.json"], "overwrite"),
    ],
)
def test_a_mistake_is_named(arguments, named):
    write_json("a.json", paper())
    assert named in batchline("solve", *arguments, status=2).stderr


def test_validate_only_solves_nothing(where):
    assert answer_of("solve", *AIRCRAFT, "--validate-only", *where) == {}


def test_a_server_that_is_not_there_exits_3():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        run = batchline("solve", *AIRCRAFT, "--server", address, "--timeout", 1, status=3)
        assert address in run.stderr
        # Without the flag, the variable is not used.
        assert answer_of("solve", *AIRCRAFT, env={"BATCHLINE_SERVER": address})["schedule"]


def test_a_closed_pipe_loses_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    run = batchline("solve", *AIRCRAFT, "-o", "plan.json", stdout=writer)
    assert run.stderr == "Wrote plan.json\n"
    batchline("solve", "missing.json", stdout=writer, stderr=writer, status=2)
    batchline("--help", stdout=writer)
    os.close(writer)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error():
    with Path("/dev/full").open("w") as full:
        run = batchline("solve", *AIRCRAFT, "--json", stdout=full, status=2)
    assert run.stderr.startswith("error: standard output")


def test_ctrl_c_gives_the_best_plan_so_far(where):
    plant = write_json("plant.json", generate_plant(60, 1))
    with solving_on_a_terminal("solve", plant, *LONG_SOLVE, "-o", "plan.json", *where) as process:
        process.send_signal(signal.SIGINT)
        status, answer = finish(process)
    assert (status, answer["stopReason"]) == (0, "STOP_REASON_CANCELLED")
    assert answer_of("evaluate", plant, "plan.json")["metrics"] == answer["metrics"]


def test_compiling_is_announced_and_ctrl_c_does_not_wait_for_it(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    solve = ["solve", write_json("plant.json", generate_plant(20, 1)), "--solver", "search"]
    with solving_on_a_terminal(*solve, "--json", until="Compiling") as process:
        process.send_signal(signal.SIGINT)
        status, answer = finish(process)
    assert (status, answer["method"]) == (0, "heuristic")


def test_an_answer_that_cannot_be_written_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    Path("out").mkdir()
    plant = write_json("plant.json", generate_plant(60, 1))
    with solving_on_a_terminal("solve", plant, *LONG_SOLVE, "-o", "out/plan.json") as process:
        Path("out").rmdir()
        process.terminate()
        status, answer = finish(process)
    [kept] = tmp_path.glob("batchline-*/answer.json")
    assert (status, json.loads(kept.read_text())) == (2, answer)


@pytest.mark.slow
def test_a_server_that_dies_leaves_the_best_plan_so_far():
    plant = write_json("plant.json", generate_plant(60, 1))
    with (
        running_server() as doomed,
        solving_on_a_terminal("solve", plant, *LONG_SOLVE, "--server", doomed.address) as process,
    ):
        doomed.kill()
        status, answer = finish(process)
    assert (status, answer["status"]) == (3, "STATUS_FEASIBLE")


def test_compare_runs_cp_sat_with_and_without_a_start(where):
    solvers = ["--solver", "cp-sat", "--solver", "cp-sat-cold", "--time-limit", 120]
    results = answer_of("compare", *AIRCRAFT, *solvers, "-o", "both.svg", *where)["results"]
    assert [result["response"]["method"] for result in results] == ["heuristic", "cp-sat"]
    assert Path("both.svg").read_text().count("<svg") == 1


@pytest.mark.slow
def test_the_example_starts_and_stops_a_server_of_its_own(tmp_path):
    settings = environment(TMPDIR=str(tmp_path), BATCHLINE_SERVER_API_KEYS="someone-elses-key-0123")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([COMMAND, "example", "--serve"], env=settings, **pipes) as process:
        assert any("over gRPC to 127.0.0.1:" in line for line in process.stderr)
        children = psutil.Process(process.pid).children()
        output, _ = process.communicate()
    assert process.returncode == 0
    rows = [line.split() for line in output.splitlines()[-4:-1]]
    assert [row[0] for row in rows if "5390" in row] == ["heuristic", "cp-sat", "best"]
    assert [child.is_running() for child in children] == [False]
    assert not list(tmp_path.iterdir())
