"""Replanning with the real command: by flags, by load list and by export."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from google.protobuf.json_format import MessageToJson

import batchline_files as files
from batchline.v1 import replan_pb2 as pb
from batchline.v1.report_service_pb2 import RENDER_FORMAT_CSV
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_client import ServerError
from batchline_client.cli.finished import with_finished
from batchline_client.requests import check_replanned
from batchline_solver import api
from tests.support.answers import solved
from tests.support.builders import batch, changed, instance_from, windows
from tests.support.calls import GrpcDoor
from tests.support.command import HEURISTIC, answer_of, batchline, write_json
from tests.support.planner import refusals
from tests.support.replans import BATCHES, KILNS, kilns, next_day, plan_of, replan, replan_request
from tests.support.solving import evaluate

DATED = KILNS | {"clock": {"origin": "2027-05-03T22:00:00Z"}}  # the jugs fire from 23:40 to 00:20


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_json("plant.json", KILNS)
    write_json("plan.json", plan_of())


def starts(answer, name):
    batches = answer["schedule"]["batches"]
    return sorted(b["start"] for b in batches for lot in b["lots"] if lot["order"] == name)


def filled_in(instance=DATED, **cells):
    """A load list with these cells in the row of the jugs' firing."""
    path = Path("loads.csv")
    files.write_load_list(path, instance_from(instance), evaluate(instance, BATCHES))
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    rows[0] |= {name.replace("_", " "): cell for name, cell in cells.items()}
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def test_a_load_list_says_what_happened_and_what_is_pinned():
    cells = {"What_happened": "Done", "Actual_start": "2027-05-03 23:45", "Actual_end": "00:30"}
    path = filled_in(**cells, Actual_machine="K2", Scrap="3", Rework="4", Pin="machine")
    update = files.read_update(path, instance_from(DATED))
    [actual] = update.actuals
    assert (actual.batch, actual.state, actual.machine) == (0, pb.BATCH_STATE_DONE, "K2")
    assert (actual.start_time.ToJsonString(), actual.end) == ("2027-05-03T23:45:00Z", 150)
    assert [(r.order, r.quantity, r.batch) for r in update.rejects] == [("J", 3, 0), ("J", 4, 0)]
    assert list(update.pins) == [pb.Pin(batch=0, kind=pb.PIN_KIND_MACHINE)]


@pytest.mark.parametrize(
    ("column", "cell"), [("What_happened", "maybe"), ("Scrap", "-1"), ("Actual_end", "25:61")]
)
def test_a_bad_cell_is_named(column, cell):
    [error] = refusals(files.read_update, filled_in(**{column: cell}), instance_from(DATED))
    assert "row 2" in error
    assert column.replace("_", " ") in error


def test_what_the_solver_refuses_is_traced_to_its_cell():
    path = filled_in(KILNS, What_happened="done", Actual_end="150")
    run = batchline("replan", "plant.json", path, "--now", 120, status=2)
    assert "loads.csv, row 2" in run.stderr
    assert "Actual end" in run.stderr


@pytest.mark.parametrize("name", ["loads.csv", "loads.xlsx"])
def test_a_load_list_carries_progress_recipes_and_pins_to_the_next_replan(name):
    answer = replan(DATED, 150, plan_of(DATED), pins=[{"batch": 2, "kind": "PIN_KIND_TIME"}])
    files.write_load_list(Path(name), answer.instance, answer)
    update = files.read_update(Path(name), instance_from(DATED))
    assert [pin.kind for pin in update.pins] == [pb.PIN_KIND_TIME]
    by_list = replan(DATED, 155, json.loads(MessageToJson(update.plan)))
    assert by_list.schedule == replan(DATED, 155, next_day(answer)[1]).schedule


@pytest.mark.slow
def test_a_day_by_workbook_and_export():
    Path("erp.csv").write_text(
        "Order,Item,Qty,Due\nJ-1,jug,20,160\nJ-2,jug,30,160\nT,tile,20,400\n"
    )
    common = ["--orders", "erp.csv", "--best-effort", *HEURISTIC]
    assert "--split J=J-1,J-2" in " ".join(
        batchline("replan", "plant.json", "plan.json", "--now", 120, *common).stdout.split()
    )
    split = ["--split", "J=J-1,J-2", "-o", "loads.xlsx"]
    batchline("replan", "plant.json", "plan.json", "--now", 120, *common, *split)
    book = openpyxl.load_workbook("loads.xlsx")
    headers = [cell.value for cell in book["K1"][4]]
    book["K1"].cell(5, 1 + headers.index("Actual end"), 145)
    book.save("loads.xlsx")
    answer = answer_of("replan", "plant.json", "loads.xlsx", "--now", 145, *common)
    assert starts(answer, "J-1") == starts(answer, "J-2") == [145]
    assert [each["order"] for each in answer["concessions"]] == ["J-1", "J-2"]


def test_an_export_with_steps_done_outranks_the_plan():
    Path("erp.csv").write_text("Order,Item,Qty,Due,Steps done\nJ,jug,50,900,0\nT,tile,20,400,1\n")
    answer = answer_of(
        "replan", "plant.json", "plan.json", "--orders", "erp.csv", "--now", 150, *HEURISTIC
    )
    assert (len(starts(answer, "J")), len(starts(answer, "T"))) == (2, 1)


def test_flags_say_what_became_of_a_machines_last_load(server):
    arguments = ["replan", "plant.json", "plan.json", "--now", 110, "--min-gain", 100]
    answer = answer_of(*arguments, "--not-started", "K1", "--server", server.address)
    assert starts(answer, "J") == [110, 150]
    write_json("plant.json", kilns({"stages.0.machines.0.downtime": windows((105, 900))}))
    assert starts(answer_of(*arguments, "--running", "K1=150", "--frozen", 60), "J") == [100, 150]
    assert "starts no load" in batchline(*arguments, "--done", "K2", status=2).stderr


def test_a_saved_instance_keeps_the_order_that_was_left_out():
    write_json("plant.json", kilns({"items.1.size": 51}))
    saving = ["--best-effort", "--save-instance", "now.json", *HEURISTIC]
    shown = batchline("replan", "plant.json", "plan.json", "--now", 10, *saving).stdout
    assert "A plan with 1 concession" in shown
    assert [each["id"] for each in json.loads(Path("now.json").read_text())["orders"]] == ["J", "T"]


@pytest.mark.parametrize("name", ["later.json", "later.csv"])
def test_a_replans_plan_is_evaluated_beside_the_plants_own_file(name):
    # At 372 the jugs have shipped, the tiles are firing, and the setup for their glaze has begun.
    answer = replan(KILNS, 372)
    files.write_answer(Path("later.json"), answer)
    files.write_load_list(Path("later.csv"), answer.instance, answer)
    assert [lot.order for batch in answer.schedule.batches for lot in batch.lots] == ["T", "T"]
    run = batchline("evaluate", "plant.json", name, "--json")
    assert f"{name} was made at 372" in run.stderr
    assert json.loads(run.stdout)["metrics"]["setupTime"] == "10"


def test_a_replans_plan_is_rendered_beside_the_plants_own_file(server):
    answer, door = replan(KILNS, 150), GrpcDoor(server)
    plan = {"instance": instance_from(KILNS), "schedule": answer.schedule}
    assert door.call("Render", **plan).content == (
        door.call("Render", **plan | {"instance": answer.instance}).content
    )
    Path("loads.csv").write_bytes(door.call("Render", format=RENDER_FORMAT_CSV, **plan).content)
    assert files.read_plan(Path("loads.csv"), plan["instance"]).state == answer.schedule.state


def verdict_on(instance, plan):
    return api.evaluate(EvaluateRequest(instance=instance, schedule=plan))


def test_catching_up_with_a_plan_hides_no_work_that_it_lacks():
    answer = replan(KILNS, 150)
    finer = instance_from(
        kilns({"items.0.quantityUnit": {"decimals": 1}, "orders.0.quantity": 500})
    )
    assert not verdict_on(answer.instance, answer.schedule).HasField("instance")
    later = verdict_on(finer, answer.schedule).instance
    assert [(each.step, each.quantity, each.since) for each in later.orders[0].progress] == [
        (1, 500, 140)
    ]
    assert [batch.lots[0].quantity for batch in later.fixed_batches] == [500]
    assert verdict_on(instance_from(KILNS), answer.schedule).feasible
    del answer.schedule.batches[0]
    assert not verdict_on(instance_from(KILNS), answer.schedule).feasible


def test_no_date_is_promised_from_before_the_plan_in_force():
    files.write_answer(Path("later.json"), replan(KILNS, 200))
    order = ["--item", "tile", "--quantity", 1, "--time-limit", 1, "--workers", 1]
    promise = answer_of("promise", "plant.json", "--plan", "later.json", *order)
    assert promise["due"] >= 200 + 30 + 25
    assert starts(promise["plan"], "J") == []


def test_an_answer_carries_its_pins_and_only_a_replan_takes_them():
    answer = replan(KILNS, 150, pins=[{"batch": 2, "kind": "PIN_KIND_TIME"}])
    files.write_answer(path := Path("later.json"), answer)
    assert files.read_update(path, answer.instance).pins == answer.revision.pins != []
    notices = []
    files.read_plan(path, answer.instance, files.ReadOptions(notify=notices.append))
    assert ["what it says has happened, are not used" in notice for notice in notices] == [True]


def test_a_default_due_date_counts_from_the_replans_now():
    Path("erp.csv").write_text("Order,Item,Qty,Due\nJ,jug,50,160\nT,tile,20,400\nN,tile,1,\n")
    export = ["--orders", "erp.csv", "--default-due", "2h"]
    run = batchline(
        "replan", "plant.json", "plan.json", "--now", 150, *export, *HEURISTIC, "--json"
    )
    assert "an empty due date is taken as 270" in run.stderr
    assert json.loads(run.stdout)["instance"]["orders"][-1]["due"] == 270


def test_a_plain_solve_is_not_taken_for_a_replan():
    """A server of release 1 drops the update, as it does any field that it does not know."""
    options = {"update": replan_request(KILNS, 150).update}
    check_replanned(options, replan(KILNS, 150))
    with pytest.raises(ServerError, match="too old to replan"):
        check_replanned(options, solved(instance_from(KILNS)))


def listed(answer):
    batches = answer["schedule"]["batches"]
    return [(b["machine"], b["start"], b["end"], b["lots"][0]["order"]) for b in batches]


def test_finished_batches_are_listed_if_asked_for_and_do_no_harm_when_they_come_back():
    flags = ["--with-finished", *HEURISTIC, "-o", "plan.json"]
    first = answer_of("replan", "plant.json", "plan.json", "--now", 150, "--done", "K1=145", *flags)
    fired, glazed = ("K1", 100, 145, "J"), ("G", 150, 170, "J")
    assert listed(first) == [fired, ("K2", 345, 375, "T"), glazed, ("G", 375, 400, "T")]
    assert [(m["oldBatch"], m["newBatch"]) for m in first["revision"]["moves"]] == [(1, 2)]
    second = answer_of("replan", "plant.json", "plan.json", "--now", 350, *flags)
    assert listed(second) == listed(first)
    assert "moves" not in second["revision"]
    assert "CONTRADICTION" not in str(second["revision"])
    assert answer_of("evaluate", "plant.json", "plan.json")["feasible"]
    late = batchline("replan", "plant.json", "plan.json", "--now", 351, "--stopped", "K1", status=2)
    assert 'starts no load on "K1"' in late.stderr


@pytest.mark.parametrize(
    ("news", "finished"),
    [
        ({}, [("K1", 100, 140, 50)]),
        ({"state": pb.BATCH_STATE_DONE, "machine": "K2", "start": 95}, [("K2", 95, 135, 50)]),
        ({"state": pb.BATCH_STATE_RUNNING}, []),
        ({"state": pb.BATCH_STATE_STOPPED}, []),
        ({"state": pb.BATCH_STATE_NOT_STARTED}, []),
    ],
)
def test_only_a_load_that_ended_well_is_finished(news, finished):
    request = replan_request(KILNS, 145, actuals=[{"batch": 0, **news}] if news else [])
    answer = api.replan(request).response
    whole = with_finished(answer, request.instance, request.update)
    added = [b for b in whole.schedule.batches if b not in answer.schedule.batches]
    assert [(b.machine, b.start, b.end, b.lots[0].quantity) for b in added] == finished


def test_booked_parts_and_an_order_on_hold_by_export_saved_instance_and_workbook():
    def replanned(now, *rows):
        lines = ["Order,Item,Qty,Manufactured Qty,Due,Status", *rows]
        Path("orders.csv").write_text("\n".join(lines))
        files_named = ["now.yaml", "loads.xlsx", "--orders", "orders.csv", "-o", "loads.xlsx"]
        flags = ["--now", now, "--save-instance", "now.yaml", "--allow-late", *HEURISTIC]
        batches = answer_of("replan", *files_named, *flags)["schedule"].get("batches", [])
        return sorted((lot.get("step", 0), lot["quantity"]) for b in batches for lot in b["lots"])

    plant = kilns({"orders": [KILNS["orders"][1] | {"due": 900, "booked": 0}]})
    halves = [changed(each, {"lots.0.quantity": 10}) for each in BATCHES[2:]]
    rest = [batch("K1", 400, 430, ("T", 0, 10)), batch("G", 875, 900, ("T", 1, 10))]
    files.write_instance(instance_from(plant), Path("now.yaml"))
    files.write_load_list(Path("loads.xlsx"), instance_from(plant), evaluate(plant, halves + rest))
    assert replanned(410, "T,tile,20,10,900,Stopped") == []
    assert replanned(450, "T,tile,25,10,900,In Process") == [(0, 5), (1, 15)]
