"""The command and the board, in processes that have lost what Windows and macOS lack."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from batchline import platforms
from batchline_client.generating.plants import generate_plant
from batchline_client.terminal.page import Page
from batchline_client.terminal.streams import emit
from tests.support.boards import board_command, send
from tests.support.command import (
    AIRCRAFT,
    HEURISTIC,
    answer_of,
    batchline,
    finish,
    solving_on_a_terminal,
    write_json,
)
from tests.support.planner import contents_of, edit_text, template
from tests.support.servers import PATIENCE, server_command

pytestmark = pytest.mark.slow

IMITATION = Path(__file__).parents[1] / "support" / "other_systems"


@pytest.fixture
def imitate(tmp_path, monkeypatch):
    def imitate(system):
        monkeypatch.setenv("IMITATED_SYSTEM", system)
        monkeypatch.setenv("PYTHONPATH", str(IMITATION), prepend=os.pathsep)
        monkeypatch.setenv("PYTHONWARNDEFAULTENCODING", "1")

    monkeypatch.chdir(tmp_path)
    return imitate


@pytest.fixture
def windows(imitate):
    imitate("windows")


@pytest.fixture
def plant(tmp_path):
    path = template(tmp_path / "plant.yaml")
    edit_text(path, "Europe/Berlin", "W. Europe Standard Time")
    edit_text(path, "Heat-treatment shop", "Härterei 熱処理")
    return path


@pytest.mark.parametrize("program", ["import fcntl", "import os; os.fork", "import os; os.pipe2"])
def test_the_imitation_takes_things_away(windows, program):
    assert subprocess.run([sys.executable, "-c", "import os"]).returncode == 0
    assert subprocess.run([sys.executable, "-c", program], capture_output=True).returncode == 1


@pytest.mark.parametrize("solver", ["auto", "cp-sat", "search"])
def test_every_solver_plans_on_windows(windows, plant, solver):
    answer = answer_of("solve", plant, "--solver", solver, "--time-limit", 0.5)
    assert answer["schedule"]["batches"][0]["startTime"].startswith("2027-03-01")


def test_a_planners_files_on_windows(windows, plant):
    Path("export.csv").write_text("Order;Item;Quantity;Due\r\nÄ1;Pin;10;2027-03-04\r\n", "utf-16")
    batchline("convert", plant, "plant.xlsx")
    batchline("convert", "plant.xlsx", "tables")
    outputs = [f"--output=plan.{suffix}" for suffix in ("json", "xlsx", "csv", "html", "svg")]
    batchline("solve", "tables", *HEURISTIC, *outputs)
    news = ["--now", "2027-03-02 09:00", "--orders", "export.csv", "--save-mapping"]
    batchline("replan", plant, "plan.xlsx", *news, *HEURISTIC, *outputs, "--save-instance=now.json")
    assert [o["order"] for o in answer_of("evaluate", "now.json", "plan.csv")["orders"]] == ["Ä1"]


@pytest.mark.parametrize("code_page", ["cp437", "cp1252", "cp932"])
def test_output_suits_the_consoles_code_page(windows, plant, code_page):
    edit_text(plant, "WO-1006", "Ä熱")
    with Path("shown").open("wb") as shown:
        settings = {"env": {"PYTHONIOENCODING": code_page}, "stdout": shown, "stderr": shown}
        batchline("solve", plant, *HEURISTIC, "--all", **settings)
    assert "Ä熱".encode(code_page, "backslashreplace") in Path("shown").read_bytes()


def test_a_workbook_that_excel_has_open_is_refused_before_the_solve(windows, plant, tmp_path):
    Path("loads.xlsx").write_text("old")
    Path("~$loads.xlsx").touch()
    before = contents_of(tmp_path)
    run = batchline("solve", plant, "-o", "plan.json", "-o", "loads.xlsx", status=2)
    assert "loads.xlsx: cannot be written" in run.stderr
    assert "if Excel or another program has it open, close it" in run.stderr
    assert (run.stdout, contents_of(tmp_path)) == ("", before)


def test_ctrl_c_keeps_the_best_plan_on_windows(windows):
    plant = write_json("plant.json", generate_plant(60, 1))
    long = ["--solver", "cp-sat", "--workers", "1", "--time-limit", "500", "--json"]
    with solving_on_a_terminal("solve", plant, *long, "-o", "plan.json") as process:
        process.send_signal(signal.SIGINT)
        status, answer = finish(process)
    assert (status, json.loads(Path("plan.json").read_text())) == (0, answer)


def test_the_board_on_windows(windows, plant):
    with board_command(plant.parent, plant, plant=f"plants/{plant.stem}") as board:
        assert board.replan().answer.instance.clock.time_zone == "Europe/Berlin"
        script, _ = send(board.port, "/board/main.js")
        assert script.getheader("content-type").startswith("text/javascript")
        board.process.terminate()
        assert board.process.wait(PATIENCE) == 0


def test_windows_can_call_a_server_but_is_told_that_it_cannot_be_one(server, windows):
    assert answer_of("solve", *AIRCRAFT, *HEURISTIC, "--server", server.address)["schedule"]
    assert "POSIX" in batchline("example", "--serve", status=2).stderr
    started = subprocess.run(
        server_command("--listen", "127.0.0.1:0"), capture_output=True, text=True, timeout=PATIENCE
    )
    assert (started.returncode, "POSIX systems only" in started.stderr) == (3, True)


@pytest.mark.parametrize(("system", "flags"), [("windows", []), ("macos", ["--serve"])])
def test_the_quick_starts_example(imitate, system, flags):
    imitate(system)
    results = answer_of("example", *flags)["results"]
    assert [result["response"]["metrics"]["objective"] for result in results] == ["5390", "5390"]


@pytest.mark.parametrize("system", ["windows", "macos"])
def test_names_that_differ_only_in_case_are_one_file(imitate, system):
    imitate(system)
    outputs = ["-o", "NOW.json", "--save-instance", "now.json"]
    assert "overwrite" in batchline("replan", "a", "b", "--now", 1, *outputs, status=2).stderr


def test_a_file_that_a_scanner_holds_for_a_moment_is_replaced(tmp_path, monkeypatch):
    (tmp_path / "draft").write_text("new")
    replace, refusals = os.replace, [PermissionError(), PermissionError()]

    def replace_in_the_end(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(platforms, "WINDOWS", True)
    monkeypatch.setattr(os, "replace", replace_in_the_end)
    platforms.replace_file(tmp_path / "draft", tmp_path / "file")
    assert contents_of(tmp_path) == {"file": b"new"}


def test_a_reader_that_has_left_is_no_failure_on_windows(tmp_path, monkeypatch):
    class Pipe(io.TextIOWrapper):
        def write(self, text):
            attempts.append(text)
            raise OSError(errno.EINVAL, "Invalid argument")

    attempts = []
    with Pipe((tmp_path / "pipe").open("wb")) as pipe:
        monkeypatch.setattr(platforms, "WINDOWS", True)
        monkeypatch.setattr(sys, "stdout", pipe)
        emit("a plan")
    assert attempts == ["a plan"]


@pytest.mark.parametrize("is_old", [True, False])
def test_an_old_windows_console_gets_no_colour_codes(monkeypatch, capsys, is_old):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: is_old)
    page = Page()
    page.heading("Orders")
    page.show()
    assert ("\x1b" in capsys.readouterr().out) != is_old


def test_a_plants_day_on_windows(windows, plant):
    Path("export.csv").write_text("Order;Item;Quantity;Due\r\nÄ1;Pin;10;2027-03-04\r\n", "utf-16")
    for command in (
        ["create", plant, "--clock", "hold"],
        ["import", "export.csv", "--changes"],
        ["replan", *HEURISTIC],
        ["release"],
        ["print"],
        ["report", "loads.xlsx"],
        ["export", "plant.record"],
    ):
        batchline("plant", *command)
    assert answer_of("plant", "order", "Ä1")["completionTime"].startswith("2027-03-04")
