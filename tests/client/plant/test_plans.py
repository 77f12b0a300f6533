"""Proposals, and the plant as a whole, by command."""

import signal
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

import batchline_client as bl
from batchline_client.generating.plants import generate_plant
from batchline_files.sample import sample_plant
from tests.support.command import solving_on_a_terminal, write_json
from tests.support.planner import template
from tests.support.plant_commands import FIRE, GLAZE, write_works
from tests.support.servers import PATIENCE

REPLAN = "replan --solver heuristic"


@pytest.fixture
def planned(plant):
    plant.create(GLAZE, FIRE)
    plant.imports("A,Open,Tile,10,0,Mon 12:00")
    plant.replans()


@pytest.mark.slow
@pytest.mark.parametrize("days", range(7))
def test_the_samples_orders_can_be_met_whichever_day_it_is(days):
    now = datetime(2031, 3, 26, 20, tzinfo=UTC) + timedelta(days)  # the clocks change that week
    sample = sample_plant(now)
    sample.now_time.FromDatetime(now)
    with bl.Client.local() as client:
        answer = client.solve(sample, solver="heuristic")
    assert [order.lateness for order in answer.orders] == [0] * 6
    assert max(order.due_time.ToDatetime(UTC) for order in sample.orders) < now + timedelta(8)


def test_a_newcomers_first_plan(plant):
    assert "batchline plant create" in plant("status", status=2)
    assert not Path("plant.db").exists()
    for command in "create", REPLAN, "release", "print":
        said = plant(command)
        assert "in plant.db" in said
        assert "WARNING" not in said
    assert Path("loads.xlsx").exists()
    assert "no new proposal" in plant("release", status=2)


def test_a_plant_that_is_ahead_of_the_clock_says_so_every_time(plant):
    plant("create")
    plant(f"report down Oven --now {datetime.now(UTC).date() + timedelta(30)}")
    for command in "status", "orders --json", "journal":
        plant(command)
        assert "ahead of the clock" in plant.err.splitlines()[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "news",
    [
        "order B --new --item Tile --quantity 5 --due 'Tue 12:00'",
        "order A --quantity 12",
        "report scrap L1 --quantity 2 --now 08:00",
        "report done L1 --at 08:30 --now 08:40",
    ],
)
def test_a_plan_that_is_out_of_date_is_not_printed_in_silence(plant, planned, news):
    plant(news)
    assert "WARNING: the plan in force no longer finishes 1 order" in plant("print")
    plant.replans()
    assert "no longer finishes" not in plant("print")
    assert "no longer finishes" not in plant("status --now 10:00")


def test_a_plan_that_was_made_for_tomorrow_is_not_released_in_silence(plant, planned):
    plant(f"{REPLAN} --now 'Tue 06:00'")
    assert "WARNING: plan 2 was made for 2025-05-06 06:00" in plant("release")


def test_settings_change_one_at_a_time(plant, planned):
    plant("update --frozen 4h")
    plant("update --assume nothing --member tablet=report --member erp=plan")
    found = plant.json("update --member erp=none")["plant"]
    assert (found["frozenPeriod"], found["assumeNothing"]) == ("14400s", True)
    assert found["members"] == [{"key": "tablet", "role": "ROLE_REPORT"}]
    assert "heldTime" not in plant.json("update --clock run")["plant"]


def test_a_what_if_gathers_edits_and_is_released_only_by_its_number(plant, planned):
    write_works(GLAZE, "{stage: Fire, duration: 2h}", name="quick.yaml")
    Path("rush.csv").write_text("Order,Item,Quantity,Due\nR,Tile,5,2025-05-05 20:00")
    plant(f"{REPLAN} --what-if rush --model quick.yaml")
    edits = plant.json(f"{REPLAN} --what-if rush --orders rush.csv")["whatIf"]
    assert edits["model"]["items"][0]["route"][1]["duration"] == 120
    assert "is a what-if" in plant("release", status=2)
    assert list(plant.terms()) == ["A"]
    plant("release 3")
    assert list(plant.terms()) == ["A", "R"]
    assert plant("plans").count("rush") == 2


def test_a_promise_becomes_an_order_when_it_is_released(plant, planned):
    said = plant("promise --item Tile --quantity 5 --release 13:00 --time-limit 2")
    assert "new-1 (5 x Tile) can be promised for 2025-05-05 18:00" in said
    plant("release 2")
    assert plant.terms()["new-1"]["dueTime"] == "2025-05-05T18:00:00Z"


def test_an_edit_that_breaks_a_rule_cannot_be_released_and_can_be_undone(plant, planned):
    (glazing,), (firing,) = plant.loads("Booth"), plant.loads("Kiln")
    plant(REPLAN)
    assert "Rules broken" in plant(f"edit --batch {firing} --at 05:00", status=1)
    assert "cannot be released" in plant("release", status=1)
    plant("edit --undo")
    plant(f"edit --batch {glazing} --at 05:00")
    plant("release")
    plant(f"pin {glazing}")
    assert plant.replans()[0] == ("Booth", "A", 10, "Mon 05:00")
    assert "Booth 2025-05-05 07:00" in plant("plans 1")


def test_a_record_is_exported_deleted_and_made_again(plant, planned):
    before = plant.json("loads")
    assert "no exported record" in plant("export plant.db", status=2)
    plant("export backup.record")
    plant("export model.yaml")
    plant("create model.yaml")
    assert "are model, works" in plant("loads", status=2)
    for name in "works", "model":
        plant(f"delete {name}")
    plant("create backup.record --plant works")
    assert plant.json("loads") == before


def test_a_new_model_leaves_the_orders_alone(plant):
    plant(f"create {template(Path('shop.yaml'))}")
    plant("order WO-1001 --close")
    assert "only the model is taken" in plant("update shop.yaml")
    assert len(plant.terms()) == 5


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_ctrl_c_drops_a_proposal_and_a_killed_commands_is_picked_up(plant, stop):
    plant(f"create {write_json('shop.json', generate_plant(30, 1))} --clock hold")
    slow = ["--solver", "cp-sat", "--workers", "1", "--time-limit", "4"]
    with solving_on_a_terminal("plant", "replan", *slow, until="Ctrl-C stops") as process:
        process.send_signal(stop)
        status = process.wait(PATIENCE)
    if stop == signal.SIGINT:
        assert (status, plant.json("plans")) == (130, {})
    else:
        assert [plan["state"] for plan in plant.json("plans")["plans"]] == ["PLAN_STATE_SOLVING"]
        assert "Plan 1 is in force" in plant("release")


def test_the_journal_is_watched_while_another_command_writes(plant, planned):
    with solving_on_a_terminal("plant", "journal", "--watch", until="Watching") as process:
        plant("report down Kiln --by Ben")
        assert b"Ben" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
