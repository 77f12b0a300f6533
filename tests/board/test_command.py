"""`batchline board`: its flags, its file, and the work that release 2 kept."""

import re
from contextlib import closing
from copy import deepcopy
from pathlib import Path

import pytest
from google.protobuf.json_format import MessageToDict
from playwright.sync_api import expect

import batchline_files as files
from batchline.v1.plant_pb2 import ORDER_STATE_CLOSED
from batchline_client import Client
from batchline_client.local_record import LocalPlants
from batchline_client.remote_solver import RemoteSolver
from batchline_plant.board.local import records, release_2
from batchline_plant.board.local.opening import Opening, Work
from tests.support.answers import solved
from tests.support.boards import (
    Board,
    Plant,
    board_command,
    dialog,
    moment,
    press,
    replan,
    stamp,
    submit,
    when,
)
from tests.support.databases import restored
from tests.support.servers import running_server
from tests.support.templates import template_instance

pytestmark = pytest.mark.slow

STORE = Path(__file__).with_name("release_2.sql")


@pytest.fixture
def shop(tmp_path):
    files.write_instance(template_instance(), path := tmp_path / "shop.xlsx")
    return path


def test_the_record_is_kept_and_fresh_archives_it(shop):
    with board_command(shop.parent, shop) as board:
        board.edit("WO-1006", priority=9)
        port = board.port
    for copies in 1, 2:
        with board_command(shop.parent, shop, "--fresh") as board:
            assert (board.order("WO-1006").terms.priority, board.port) == (2, port)
            assert len(list((shop.parent / "kept").glob("*-archived-*.db"))) == copies
            if copies == 1:
                archive = re.search("batchline board (.+)' opens it", board.said())[1]
    with board_command(shop.parent, archive) as board:
        assert board.order("WO-1006").terms.priority == 9


def test_a_plan_opens_in_force_with_its_pins(shop, tmp_path):
    answer = solved(template_instance())
    last = max(range(len(batches := answer.schedule.batches)), key=lambda at: batches[at].start)
    answer.revision.pins.add(batch=last)
    files.write_answer(tmp_path / "plan.json", answer)
    with board_command(tmp_path, shop, "--plan", "plan.json") as board:
        kept = board.plan(board.get().released_plan).answer.schedule.batches
        assert [(b.machine, b.start, b.lots) for b in kept] == [
            (b.machine, b.start, b.lots) for b in batches
        ]
        assert [event.message for event in board("ListEvents", kind="EVENT_KIND_PIN").events] == [
            f"Load {kept[last].load} was pinned: both."
        ]


def test_a_changed_workbook_changes_only_what_was_changed_in_it(shop, open_page):
    with board_command(shop.parent, shop) as board:
        plant = board.get()
        now = max(plant.now_time.ToDatetime(moment("Mon 00:00").tzinfo), moment("Tue 10:00"))
        window = plant.model.stages[1].machines[1].downtime.add()
        window.start_time.FromDatetime(moment("Thu 06:00"))
        window.end_time.FromDatetime(moment("Thu 22:00"))
        plant.held_time.FromDatetime(now)
        request = {"plant": MessageToDict(plant), "updateMask": "model,heldTime"}
        expected = board("UpdatePlant", **request).plant
        board.edit("WO-1006", priority=9)
        board.replan()
        page = open_page(board.address)
        changed = template_instance()
        for model in changed, expected.model:
            model.stages[2].machines.add(id="Oven 2", capacity=80)
        changed.orders[5].quantity = 55
        files.write_instance(changed, shop)
        expect(page.get_by_text("About this plan")).to_be_visible()
        page.evaluate("dispatchEvent(new Event('focus'))")
        press(page, "Read it again")
        expect(dialog(page)).to_contain_text("Added Oven 2")
        submit(page, {}, "Save")
        expect(page.get_by_text("shop.xlsx has changed")).to_have_count(0)
        after, terms = board.get(), board.order("WO-1006").terms
        assert (after.model, after.now_time) == (expected.model, expected.now_time)
        assert (terms.quantity, terms.priority) == ("55", 9)


def test_a_server_solves_and_its_end_is_told_plainly(tmp_path, open_page):
    with running_server() as server:
        board = Board(tmp_path, RemoteSolver(lambda: Client(server.address, retries=0), None))
        try:
            board.create()
            board.replan()
            pinned = {"name": f"{board.name}/loads/{(load := board.load_of('WO-1006', 0))}"}
            board("UpdateLoad", load=pinned | {"pin": "PIN_KIND_UNSPECIFIED", "etag": "*"})
            before, board.now = board.load(load), "Tue 09:00"
            down = {"kind": "REPORT_KIND_MACHINE_DOWN", "machine": "Furnace 1"}
            board("SubmitReports", reports=[down | {"endTime": stamp("Tue 15:00")}])
            page = open_page(board.address)
            replan(page)
            assert (board.to_run("WO-1001"), board.load(load)) == ({1: 25, 2: 25}, before)
            assert board.in_force().revision.unchanged_batches > 15
            promised = {"orderId": "New", "item": "Pin", "quantity": "5"}
            asked = board("ProposePromise", order=promised, budget={"timeLimit": "1s"})
            assert board.plan(asked.plan.name).promised_order.HasField("due_time")
            assert len([e for e in server.events("call") if e["rpc"] == "StreamSolve"]) == 3

            (solver,) = server.solver_processes()
            solver.suspend()
            press(page, "Replan")
            submit(page, {"Solver": "SOLVER_CP_SAT"}, "Start")
            expect(page.get_by_role("button", name="Stop")).to_be_visible()
            server.kill()
            said = page.get_by_role("complementary").get_by_role("listitem")
            expect(said).to_have_text(
                ["The server that solves cannot be reached. Try again once it is back."]
            )
            drawn = "import('./plan/tab.js').then(({ timeline }) => timeline.scene.bars.length)"
            assert page.evaluate(drawn) == len(board.loads())
        finally:
            board.stop()


@pytest.fixture
def taken_in(tmp_path):
    """Takes a store of release 2 in on Monday evening, after a change to its outline."""

    def take(change=lambda store: store):
        restored(STORE, path := tmp_path / "old.sqlite")
        said = []
        release_2.take_in(change(release_2.read_store(path)), "shop", plants.call, said.append)
        return Plant(plants.call), said

    with closing(
        LocalPlants(tmp_path / "plant.db", print, moment("Mon 22:10").timestamp)
    ) as plants:
        yield take


def test_the_store_of_release_2_opens_whole(taken_in):
    main, said = taken_in()
    assert said == []
    assert len(main.in_force().schedule.batches) == 26
    assert [(x.machine, when(x.start_time)) for x in main.loads() if x.HasField("pin")] == [
        ("Oven", "Fri 12:30")
    ]
    done, scrap = main.reports()
    assert when(main.load(done.report.load).end_time) == "Mon 22:10"
    assert (scrap.report.quantity, main.order("WO-1002").terms.quantity) == ("2", "10")
    kept = main("GetSource", name="plants/shop/sources/board-exports").source.state
    assert '"column":{"id":"Job","quantity":"Pieces"}' in kept

    plans = {plan.display_name: main.plan(plan.name) for plan in main("ListPlans").plans}
    for name, batches in ("Today's export", 3), ("Waiting to be accepted", 5):
        plan = plans[name]
        assert (len(plan.answer.schedule.batches), list(plan.violations)) == (batches, [])
        kept = [t.order_id for t in plan.what_if.orders if t.state != ORDER_STATE_CLOSED]
        assert kept == ["WO-1001", "0042"]


def test_a_scenario_with_another_past_becomes_a_plant(taken_in):
    def with_frozen_period(store):
        store.scenarios[1].work.news.frozen_period += 1
        return store

    main, said = taken_in(with_frozen_period)
    assert said == ["""The scenario "Today's export" is now the plant shop-2; Setup opens it."""]
    other = Plant(main.call, "plants/shop-2")
    assert other.get().model.name == "Heat-treatment shop: Today's export"
    assert [order.terms.order_id for order in other("ListOrders").orders] == ["0042", "WO-1001"]
    waiting = other.plan(other("ListPlans").plans[0].name)
    assert (waiting.display_name, list(waiting.violations)) == ("Waiting to be accepted", [])
    other("ReleasePlan", name=waiting.name, etag="*")
    assert len(other.in_force().schedule.batches) == 5


def test_a_scenario_with_the_same_past_becomes_a_what_if(taken_in):
    def with_larger_oven(store):
        main = store.scenarios[0]
        work = deepcopy(main.work)
        work.instance.stages[2].machines[0].capacity = 200
        work.instance.orders[5].priority = 7
        return store._replace(
            scenarios=[main, main._replace(name="Oven", work=work)], proposal=None
        )

    main, said = taken_in(with_larger_oven)
    scenario = main.plan(main("ListPlans").plans[0].name)
    assert (said, scenario.display_name, len(scenario.answer.schedule.batches)) == ([], "Oven", 26)
    assert scenario.what_if.model.stages[2].machines[0].capacity == 200
    assert [(terms.order_id, terms.priority) for terms in scenario.what_if.orders] == [
        ("WO-1006", 7)
    ]
    assert main.get().model.stages[2].machines[0].capacity == 80


def test_a_replanned_plan_whose_next_setup_has_begun_is_put_in_force(board):
    board.now = "Tue 07:30"
    answer = board.replan().answer
    assert any(batch.start > answer.schedule.basis.now for batch in answer.instance.fixed_batches)
    Opening(board.call, "again", pytest.fail).create(Work(answer.instance, answer.schedule))
    assert Plant(board.call, "plants/again").in_force().metrics == answer.metrics


def test_the_command_takes_that_store_in_once_and_leaves_it_as_it_was(shop, monkeypatch):
    monkeypatch.setenv("BATCHLINE_BOARD_DIR", str(shop.parent / "kept"))
    restored(STORE, old := records.own_record(shop).with_suffix(".sqlite"))
    content = old.read_bytes()
    for is_first in True, False:
        with board_command(shop.parent, shop) as board:
            assert ("from release 2" in board.said(), "WARNING" in board.said()) == (
                is_first,
                False,
            )
            assert (len(board("ListPlants").plants), len(board.reports())) == (1, 2)
    assert old.read_bytes() == content
