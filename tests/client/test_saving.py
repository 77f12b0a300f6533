"""No command destroys a plant, an export, anything typed, or the last good plan."""

import csv
import json
import os
import re
import signal
import threading
import time
from pathlib import Path

import pytest

import batchline_files as files
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_client.cli.running import run
from batchline_solver import api
from tests.support.planner import contents_of, edit_text, edit_workbook, template

pytestmark = pytest.mark.slow

SOLVE = "solve plant.yaml --solver heuristic"
REPLAN = "replan plant.yaml plan.json --solver heuristic --now 2027-03-02T09:00"
PROMISE = "promise plant.yaml --item Pin --quantity 5 --plan plan.json --time-limit 0.3"
NO_PLAN = "solve --quantity 70 --capacity 20 --times 20 10 --due 5 --solver heuristic"
EXPORT = "Order,Item,Quantity,Due\nA,Pin,10,2027-03-04 12:00\n"


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    (folder := tmp_path / "desk").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    template(folder / "plant.yaml")
    return folder


@pytest.fixture
def batchline(capsys):
    """Runs a command in this process, and returns its notices."""

    def batchline(command, status=0):
        ended = run(command.split())
        notices = capsys.readouterr().err
        assert ended == status, notices
        return notices

    return batchline


def kept(notices):
    return {name: Path(copy) for name, copy in re.findall(r"Wrote (\S+);.* kept as (\S+)", notices)}


def test_a_weeks_routine_leaves_no_copies(batchline, desk):
    outputs = "-o plan.json -o plan.html -o plan.svg -o loads.xlsx -o loads.csv"
    batchline(f"{SOLVE} {outputs}")
    for hour in ("09", "15"):
        batchline(f"{REPLAN.replace('09', hour)} {outputs} --save-instance now.xlsx")
        batchline("convert plant.yaml tables")
        edit_text(desk / "plant.yaml", "Heat-treatment", "Heat-treatment x")
    assert not list(desk.glob("*kept*"))


def test_a_plant_that_is_its_own_record_is_copied_only_when_edited(batchline, desk):
    batchline(f"{SOLVE} -o plan.json")
    original, saving = (desk / "plant.yaml").read_bytes(), "-o plan.json --save-instance plant.yaml"
    assert kept(batchline(f"{REPLAN} {saving}"))["plant.yaml"].read_bytes() == original
    assert not kept(batchline(f"{REPLAN.replace('09', '10')} {saving}"))
    edit_text(desk / "plant.yaml", "name:", "# mine\nname:")
    notices = batchline(f"{REPLAN.replace('09', '11')} {saving}")
    assert "# mine" in kept(notices)["plant.yaml"].read_text()


def test_without_a_ledger_answers_and_reports_are_still_replaced(batchline, monkeypatch, desk):
    monkeypatch.setenv("XDG_STATE_HOME", str(desk / "plant.yaml"))
    batchline(f"{SOLVE} -o plan.json -o plan.html")
    assert not kept(batchline(f"{REPLAN} -o plan.json -o plan.html"))
    assert list(kept(batchline(f"{NO_PLAN} -o plan.json", 1))) == ["plan.json"]


@pytest.mark.parametrize("name", ["plan.json", "plan.html", "plan.svg"])
def test_the_last_good_plan_is_kept_once_beside_an_answer_without_one(batchline, name):
    batchline(f"{SOLVE} -o {name}")
    good = Path(name).read_bytes()
    assert kept(batchline(f"{NO_PLAN} -o {name}", 1))[name].read_bytes() == good
    assert Path(name).read_bytes() != good
    assert not kept(batchline(f"{NO_PLAN} --setup 1 -o {name}", 1))
    assert not kept(batchline(f"{SOLVE} -o {name}"))


def test_a_good_plan_outlasts_a_comparison_and_a_plan_that_breaks_a_rule(batchline):
    batchline(f"{SOLVE} -o plan.json -o other.json")
    answer = json.loads(Path("plan.json").read_text())
    del answer["schedule"]["batches"][0]
    Path("broken.json").write_text(json.dumps(answer))
    assert kept(batchline("evaluate plant.yaml broken.json -o plan.json", 1))
    assert kept(batchline("compare plant.yaml --solver heuristic -o other.json"))


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("other.xlsx", f"{SOLVE} -o other.xlsx"),
        ("other.json", f"{SOLVE} -o other.json"),
        ("other.yaml", "convert plant.yaml other.yaml"),
        ("other.xlsx", "template other.xlsx --force"),
        ("other.yaml", f"{REPLAN} --save-instance other.yaml"),
        ("other.json", f"{PROMISE} --save-instance other.json"),
    ],
)
def test_another_plant_is_kept_even_if_a_command_wrote_it(batchline, desk, name, command):
    edit_text(template(desk / "source.yaml"), "Heat-treatment", "Another")
    batchline(f"convert source.yaml {name}")
    batchline(f"{SOLVE} -o plan.json")
    assert files.read_instance(kept(batchline(command))[name]).name == "Another shop"


@pytest.mark.parametrize("name", ["export.csv", "export.xlsx", "notes.html", "data.json"])
def test_a_file_that_no_command_wrote_is_kept(batchline, name):
    Path(name).write_text('{"a": 1}' if name == "data.json" else EXPORT)
    old = Path(name).read_bytes()
    assert kept(batchline(f"{SOLVE} -o {name}"))[name].read_bytes() == old


@pytest.mark.parametrize("command", ["evaluate plant.yaml loads.csv", SOLVE])
@pytest.mark.parametrize("typed", [{"What happened": "done"}, {"Batch": "99"}])
def test_whatever_was_typed_into_a_load_list_is_kept(batchline, command, typed):
    batchline(f"{SOLVE} -o loads.csv")
    first, *others = csv.DictReader(Path("loads.csv").read_text("utf-8-sig").splitlines())
    with Path("loads.csv").open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, list(first))
        writer.writeheader()
        writer.writerows([first | typed, *others])
    old = Path("loads.csv").read_bytes()
    assert kept(batchline(f"{command} -o loads.csv"))["loads.csv"].read_bytes() == old


def test_a_comment_in_a_mapping_is_kept(batchline, desk):
    Path("export.csv").write_text(EXPORT)
    command = f"{SOLVE} --orders export.csv --save-mapping --due-time"
    assert not kept(batchline(f"{command} 15:00") + batchline(f"{command} 16:00"))
    edit_text(desk / "plant.export.yaml", "due-time", "# the lorry leaves\ndue-time")
    assert "lorry" in kept(batchline(f"{command} 17:00"))["plant.export.yaml"].read_text()


def test_no_copy_replaces_an_earlier_one(batchline, desk):
    batchline(f"{SOLVE} -o loads.xlsx")
    for note in ("first", "second"):
        edit_workbook(desk / "loads.xlsx", {"Washer!Z5": note})
        os.utime("loads.xlsx", (1e9, 1e9))
        batchline(f"{SOLVE} -o loads.xlsx")
    assert len({path.read_bytes() for path in desk.glob("loads-kept-2001-09-*.xlsx")}) == 2


def test_a_folder_with_one_edited_table_is_kept_whole(batchline, desk):
    batchline("convert plant.yaml tables")
    edit_text(desk / "tables" / "orders.csv", "WO-1006", "mine")
    edited = contents_of(desk / "tables")
    assert contents_of(kept(batchline("convert plant.yaml tables"))["tables"]) == edited
    assert files.read_instance(desk / "tables") == files.read_instance(desk / "plant.yaml")


@pytest.mark.parametrize(
    "command",
    [
        "replan plant.yaml loads.xlsx --now 2027-03-02T09:00 --save-instance loads.xlsx",
        f"{PROMISE} --save-instance plan.json",
        f"{REPLAN} --orders export.xlsx --save-instance export.xlsx",
        f"{REPLAN} -o now.json --save-instance now.json",
        f"{SOLVE} --orders export.xlsx -o second-name.xlsx",
        "convert plant.yaml export.xlsx --orders export.xlsx",
    ],
)
def test_an_input_is_never_replaced_by_another_kind_of_file(batchline, desk, command):
    batchline(f"{SOLVE} -o plan.json -o loads.xlsx")
    Path("export.xlsx").write_text(EXPORT)
    os.link("export.xlsx", "second-name.xlsx")
    before = contents_of(desk)
    assert "would overwrite" in batchline(command, 2)
    assert contents_of(desk) == before


def test_a_load_list_never_replaces_a_table_of_another_plant(batchline, desk):
    batchline("convert plant.yaml other")
    before = contents_of(desk / "other")
    assert "would overwrite a table" in batchline(f"{SOLVE} -o other/orders.csv", 2)
    assert contents_of(desk / "other") == before
    batchline(f"{SOLVE} -o other/loads.csv")
    batchline(f"{SOLVE} -o other/loads.csv")


def test_if_one_output_fails_none_is_written_and_all_are_named(batchline, desk, monkeypatch):
    batchline(f"{SOLVE} -o plan.json -o loads.csv")
    edit_text(desk / "loads.csv", "Washer", "washer")
    before, replace = contents_of(desk), os.replace

    def replace_all_but_the_report(draft, target):
        if Path(target).name == "plan.svg":
            raise PermissionError(13, "Permission denied")
        replace(draft, target)

    monkeypatch.setattr(os, "replace", replace_all_but_the_report)
    notices = batchline(f"{REPLAN} -o plan.json -o loads.csv -o plan.svg --save-instance now", 2)
    assert contents_of(desk) == before
    assert "Not written: plan.json, loads.csv, plan.svg, now" in notices
    assert "plan.svg: cannot be written: Permission denied" in notices
    rescued = Path(re.search(r"The answer is kept in (.+)", notices)[1])
    assert json.loads(rescued.read_text())["schedule"]


@pytest.mark.parametrize("name", ["plan.svg", "plan.html", "loads.xlsx"])
def test_an_output_that_cannot_be_written_is_named_before_the_solve(batchline, name):
    assert "there is no folder" in batchline(f"solve absent.yaml -o missing/{name}", 2)
    Path(name).mkdir()
    assert f"{name}: cannot be written" in batchline(f"solve absent.yaml -o {name}", 2)


def test_an_instance_that_has_no_plan_is_named_as_not_written(batchline, desk):
    batchline(f"{SOLVE} -o plan.json")
    Path("export.csv").write_text(EXPORT.replace("03-04 12:00", "03-02 09:01"))
    before = contents_of(desk)
    notices = batchline(f"{REPLAN} --orders export.csv -o plan.json --save-instance now.yaml", 1)
    assert "There is no plan, so now.yaml was not written" in notices
    assert contents_of(desk) == before


def test_a_spreadsheet_that_has_the_old_file_open_is_pointed_out(batchline):
    assert "open" not in batchline(f"{SOLVE} -o loads.xlsx")
    Path("~$loads.xlsx").touch()
    assert "seems to have the old loads.xlsx open" in batchline(f"{SOLVE} -o loads.xlsx")


@pytest.mark.parametrize(
    "command", [SOLVE, REPLAN, PROMISE, "compare plant.yaml --solver heuristic"]
)
def test_ctrl_c_before_the_first_plan_changes_no_file(batchline, desk, monkeypatch, command):
    batchline(f"{SOLVE} -o plan.json")
    name = command.split()[0].replace("replan", "solve")
    nothing = pb.SolveResponse(status=pb.STATUS_NOT_FOUND, stop_reason=pb.STOP_REASON_CANCELLED)
    answers = {
        "solve": nothing,
        "promise": pb.PromiseResponse(plan=nothing),
        "compare": pb.CompareResponse(results=[{"response": nothing}]),
    }

    def interrupted(request, call, *_):
        time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        while not call.cancelled():
            time.sleep(0.01)
        return answers[name]

    monkeypatch.setattr(api, name, interrupted)
    before, handler = contents_of(desk), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run([*command.split(), "-o", "plan.json"])
    finally:
        signal.signal(signal.SIGINT, handler)
    assert contents_of(desk) == before
