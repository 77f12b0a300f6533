"""`batchline compare` on several instances and seeds."""

import csv
import json
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from batchline_client.cli.running import run
from batchline_client.studies.journal import Journal
from batchline_files.studies.gaps import measured
from batchline_files.studies.runs import Result, Run, Study, Subject
from batchline_files.studies.tables import Tables
from tests.support.accessibility import assert_accessible
from tests.support.builders import TIED_LINE, paper
from tests.support.command import COMMAND, environment, write_json

SOLVERS = ["heuristic", "cp-sat", "search"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()


@pytest.fixture
def batchline(capsys):
    """Runs the command in this process, and gives what it printed."""

    def call(arguments, status=0):
        got, printed = run(shlex.split(arguments)), capsys.readouterr()
        assert got == status, printed.err
        return printed

    return call


def rows_of(name="study.csv"):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def stopped_after(arguments, runs, stop):
    command = [COMMAND, *shlex.split(arguments)]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith(f"[{runs}/"))
        process.send_signal(stop)
        said = process.stderr.read()
    return process.returncode, said


@pytest.mark.parametrize(("count", "seeds"), [(2, 2), pytest.param(30, 3, marks=pytest.mark.slow)])
def test_a_study_is_stopped_twice_goes_on_and_agrees_with_single_solves(batchline, count, seeds):
    batchline(f"generate set --kind plant --orders 6 --count {count} --seed 1")
    budget, size = "--workers 1 --work-limit 0.05", 3 * count * seeds
    solvers = " ".join(f"--solver {name}" for name in SOLVERS)
    study = f"compare set {solvers} --seeds {seeds} {budget} -o study.csv -o study.html"
    status, said = stopped_after(study, size // 4, signal.SIGINT)
    first = rows_of()
    assert (status, size // 4 <= len(first) < size) == (130, True)
    assert f"Stopped after {len(first)} of {size}" in said
    assert "Unfinished" in Path("study.html").read_text()
    stopped_after(study, len(first) + 1, signal.SIGKILL)
    assert "[1/" not in batchline(study).err
    rows = rows_of()
    assert [row["seconds"] for row in rows[: len(first)]] == [row["seconds"] for row in first]
    assert len(rows) == len({(r["instance"], r["solver"], r["seed"]) for r in rows}) == size
    assert not list(Path().glob("*kept*"))
    for row in rows:
        flags = f"--solver {row['solver']} --seed {row['seed']} {budget} --json"
        answer = json.loads(batchline(f"solve set/{row['instance']}.json {flags}").out)
        alone = answer["status"], answer["metrics"]["objective"], answer["lowerBound"]
        assert alone == (f"STATUS_{row['status']}", row["objective"], row["lower_bound"])


def test_only_runs_whose_instance_or_budget_has_changed_are_made_again(batchline):
    write_json("set/a.json", paper())
    write_json("set/b.json", paper())
    study = "compare set --solver heuristic -o study.csv"
    batchline(study)
    write_json("set/b.json", paper(quantity=20))
    assert "Took 1 run" in batchline(study).err
    assert [row["objective"] for row in rows_of()] == ["5390", "1000"]
    assert "Took" not in batchline(f"{study} --time-limit 9").err


def test_a_file_that_cannot_be_solved_is_a_row_and_is_counted(batchline, browser):
    write_json("set/good.json", paper())
    write_json("set/<b>empty.json", paper(capacity=0))
    Path("set/=torn.json").write_text("{")
    write_json("set/tight.json", paper(due=9))
    Path("set/README.txt").write_text("Not an instance.")
    Path("set/reference.csv").write_text("instance;best_known\ngood;4900\ntight;9000000000\n")
    printed = batchline("compare set --solver heuristic -o set/study.csv -o study.html", status=2)
    rows = rows_of("set/study.csv")
    assert [row["status"] for row in rows] == ["FAILED", "FAILED", "OPTIMAL", "INFEASIBLE"]
    assert (rows[1]["instance"], rows[2]["gap_to_reference"]) == ("'=torn", "10.0")
    assert "capacity" in rows[0]["error"]
    assert "heuristic 1 of 4 10.00%" in " ".join(printed.out.split())
    page = browser.new_page()
    page.goto(Path("study.html").resolve().as_uri())
    assert "<b>empty, heuristic, seed 0" in page.locator(".alert").inner_text()
    assert page.locator("#progress path[stroke-width='2']").count() == 1
    assert_accessible(page)
    page.close()


def test_a_folder_of_tables_is_one_instance_alone_or_among_others(batchline):
    batchline(f"convert {write_json('set/line.json', TIED_LINE)} set/tables")
    assert "results" in json.loads(batchline("compare set/tables --solver heuristic --json").out)
    runs = json.loads(batchline("compare set --solver heuristic --json").out)["runs"]
    assert [(run["instance"], run["objective"]) for run in runs] == [("line", 777), ("tables", 777)]


def test_a_server_makes_the_runs(batchline, server):
    files = f"{write_json('a.json', paper())} {write_json('set/a.json', paper())}"
    study = json.loads(batchline(f"compare {files} --server {server.address} --json").out)
    assert [run["instance"] for run in study["runs"]] == ["a.json"] * 2 + ["set/a.json"] * 2
    assert server.address in study["setting"]["Machine"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("set -o set/reference.csv", "would overwrite"),
        ("set -o set/a.json", "would overwrite"),
        ("set -o set/study.json", "taken for an instance"),
        ("set -o study.svg", "for a study"),
        ("set b.json", "b.json"),
        ("set --workers -1", "workers"),
    ],
)
def test_bad_usage_is_no_failed_run(batchline, arguments, words):
    write_json("set/a.json", paper())
    printed = batchline(f"compare {arguments}", status=2)
    assert words in printed.err
    assert not printed.out


def test_a_run_that_keeps_ending_the_process_is_given_up():
    for _ in range(3):
        assert Journal(Path("runs")).result("key") is None
        Journal(Path("runs")).begin("key")
        Path("runs").write_bytes(Path("runs").read_bytes() + b'\n{"key": "half')
    assert Journal(Path("runs")).result("key").status == "FAILED"


def test_plans_are_ranked_by_lateness_first_and_a_later_one_has_no_gap():
    def run_of(solver, tardiness, objective):
        values, bounds = {"tardiness": tardiness, "objective": objective}, {"objective": 80}
        return Run("a", solver, 0, Result(status="FEASIBLE", values=values, bounds=bounds))

    runs = [run_of("best", 0, 100), run_of("dear", 0, 125), run_of("late", 4, 50)]
    runs.append(Run("a", "none", 0, Result(status="NOT_FOUND")))
    study = Study([Subject("a", "", {})], [run.solver for run in runs], range(1), {}, runs)
    assert [(each.to_best, each.to_bound, each.standing) for each in measured(study)] == [
        (0, 20, "win"),
        (25, 36, "loss"),
        (None, 100, "loss"),
        (None, None, "loss"),
    ]
    [gaps] = (table for table in Tables(study) if table.title == "Gap to the best plan")
    assert [row[1] for row in gaps.rows] == ["1 of 1", "1 of 1", "0 of 1", "0 of 1"]


def test_the_runs_that_release_3_stored_are_read():
    path = Path(__file__).with_name("format-1.runs.jsonl")
    result = Journal(path).result(json.loads(path.read_text().split()[0])["key"])
    assert (result.status, result.values, result.bounds) == ("OPTIMAL", *[{"objective": 5390}] * 2)
    assert [objective for _, objective in result.progress] == [5390]
