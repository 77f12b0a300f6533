"""A planner's week with the real command: template, solve, evaluate, replan, promise, jobs."""

import json
from pathlib import Path

import pytest

import batchline_files as files
from batchline_client.generating.plants import generate_plant
from tests.support.builders import paper
from tests.support.command import AIRCRAFT, HEURISTIC, answer_of, batchline, write_json
from tests.support.planner import edit_text


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_template_is_solved_into_every_format_and_read_back(server):
    batchline("template", "plant.xlsx")
    assert "--force" in batchline("template", "plant.xlsx", status=2).stderr
    outputs = [f"--output=plan.{suffix}" for suffix in ("json", "xlsx", "csv", "html", "svg")]
    answer = answer_of("solve", "plant.xlsx", *HEURISTIC, *outputs, "--server", server.address)
    assert all("WO-1001" in Path(f"plan.{kind}").read_text("utf-8") for kind in ("html", "svg"))
    batchline("convert", "plant.xlsx", "tables")
    run = batchline("evaluate", "tables", "--json", "plan.xlsx")
    assert json.loads(run.stdout)["metrics"] == answer["metrics"]
    instance = files.read_instance(Path("tables"))
    workbook, table = (files.read_plan(Path(name), instance) for name in ("plan.xlsx", "plan.csv"))
    assert workbook == table


def test_an_edit_that_breaks_a_rule_is_traced_to_its_row():
    batchline("solve", *AIRCRAFT, "-o", "loads.csv")
    edit_text(Path("loads.csv"), ",87,107,", ",89,109,")
    assert "loads.csv, row" in batchline("evaluate", *AIRCRAFT, "loads.csv", status=1).stdout


@pytest.mark.parametrize("plan", ["plan.json", "loads.xlsx"])
def test_a_plan_given_in_place_of_the_instance_is_named_as_one(plan):
    plant = write_json("a.json", paper())
    batchline("solve", plant, "-o", plan)
    [error] = batchline("evaluate", plan, plant, status=2).stderr.splitlines()
    assert error.startswith(f"error: {plan}: is a plan, not an instance")


def test_an_error_in_an_export_is_traced_to_its_cell():
    plant = write_json("a.json", paper())
    Path("erp.csv").write_text("Nr;Art;Menge;Termin\nA;part;70;200\n")
    names = ["id=Nr", "item=Art", "quantity=Menge", "due=Termin"]
    flags = ["--orders", "erp.csv", *(f"--column={name}" for name in names)]
    assert answer_of("solve", plant, *flags)["orders"][0]["order"] == "A"
    edit_text(Path("erp.csv"), ";70;", ";-70;")
    assert "erp.csv, row 2, column C" in batchline("solve", plant, *flags, status=2).stderr


@pytest.mark.slow
def test_replanning_twice_around_a_breakdown():
    plant = paper(quantity=30, capacity=10, times=[10], setups=5, due=100)
    plant["orders"][0]["allowLate"] = True
    first = answer_of("solve", write_json("a.json", plant), *HEURISTIC, "-o", "loads.csv")
    assert [batch["start"] for batch in first["schedule"]["batches"]] == [60, 75, 90]

    # At 72 the second setup is under way, and the oven is to be down from 86 to 95.
    plant["stages"][0]["machines"][0]["downtime"] = [{"start": 86, "end": 95}]
    saving = ["-o", "plan.json", "--save-instance", "now.json"]
    arguments = ["replan", write_json("a.json", plant), "loads.csv", "--now", 72, *HEURISTIC]
    shown = " ".join(batchline(*arguments, *saving).stdout.split())
    assert "1 waiting batch unchanged, 1 moved" in shown
    assert "90 on BPM1 100 on BPM1" in shown
    assert "order 100 110 10 later" in shown
    saved = json.loads(Path("now.json").read_text())
    assert [batch["start"] for batch in saved["fixedBatches"]] == [75]
    assert saved["orders"][0]["progress"] == [{"step": 1, "quantity": 10, "since": 70}]

    for instance in ("a.json", "now.json"):
        again = answer_of("replan", instance, "plan.json", "--now", 97, *HEURISTIC)
        assert [batch["start"] for batch in again["schedule"]["batches"]] == [100]
    assert "--now" in batchline("replan", "now.json", "plan.json", "--now", 5, status=2).stderr


def test_a_replan_that_finds_nothing_leaves_the_plan_in_force():
    plant = paper()
    batchline("solve", write_json("a.json", plant), "-o", "plan.json")
    before = Path("plan.json").read_text()
    plant["orders"][0]["due"] = 150
    arguments = [write_json("a.json", plant), "plan.json", "--now", 90, "-o", "plan.json"]
    assert "--best-effort" in batchline("replan", *arguments, *HEURISTIC, status=1).stdout
    assert Path("plan.json").read_text() == before


def test_a_promise_and_the_plan_that_keeps_it(server):
    # The order in hand can wait, so the new part goes first: 20 + 10 + 15 + 5 after its release.
    plant = write_json("a.json", paper())
    batchline("solve", plant, "-o", "old.json")
    order = ["--item", "part", "--quantity", 1, "--release", 3, "--plan", "old.json"]
    saving = ["-o", "new.json", "--save-instance", "b.json", "--server", server.address]
    shown = batchline("promise", plant, *order, *saving).stdout
    assert "new-1 (1 x part) can be promised for 53" in shown
    assert answer_of("evaluate", "b.json", "new.json")["feasible"]


@pytest.mark.slow
def test_the_life_of_a_job(server):
    env = {"BATCHLINE_SERVER": server.address}
    submission = ["jobs", "submit", "--request-id", "life-of-a-job"]
    job = batchline(*submission, *AIRCRAFT, env=env).stdout.strip()
    batchline(*submission, *AIRCRAFT, "--seed", 1, env=env, status=2)

    shown = batchline("jobs", "watch", job, "-o", "loads.csv", "-o", "job.json", env=env).stdout
    assert f"Job {job}: succeeded" in shown
    assert "BPM4" in Path("loads.csv").read_text("utf-8")
    assert "request" not in json.loads(Path("job.json").read_text())
    plant = write_json("a.json", paper() | {"name": "Given"})
    assert answer_of("evaluate", plant, "job.json")["metrics"]["objective"] == "5390"
    assert "Given" in batchline("jobs", "get", job, "--instance", plant, env=env).stdout
    assert job in batchline("jobs", "list", "--state", "succeeded", "--all", env=env).stdout

    batchline("jobs", "delete", job, env=env)
    assert "NOT_FOUND" in batchline("jobs", "get", job, env=env, status=2).stderr
    assert "BATCHLINE_SERVER" in batchline("jobs", "list", status=2).stderr


def test_a_job_is_cancelled(server):
    env = {"BATCHLINE_SERVER": server.address}
    plant = write_json("plant.json", generate_plant(60, 1))
    solve = [plant, "--solver", "cp-sat", "--time-limit", 500]
    job = answer_of("jobs", "submit", *solve, env=env)["id"]
    assert answer_of("jobs", "cancel", job, env=env)["state"] == "JOB_STATE_CANCELLED"
