"""What goes wrong between a connector and a real Tryton."""

import json
import signal
from pathlib import Path

import pytest

import batchline_files as files
from tests.support.command import batchline
from tests.support.servers import wait_for
from tests.support.tryton_office import FRI, MON, SAT, THU, fill_in

pytestmark = pytest.mark.tryton


def test_a_draft_plans_nothing_until_it_is_filled_in(tryton, office):
    said = " ".join(office.run().stdout.split())
    assert "The capacity of 4 machines" in said
    assert "The duration of 7 steps" in said
    assert "Recipes" in said
    for sheet in "Machines", "Routes":
        assert f"sheet {sheet}" in batchline("plant", "create", "tryton.xlsx", status=2).stderr
        fill_in("tryton.xlsx", sheet)
    typed = Path("tryton.xlsx").read_bytes()
    assert "plant create tryton.xlsx" in office.run(status=2).stderr
    assert Path("tryton.xlsx").read_bytes() == typed
    model = files.read_instance(Path("tryton.xlsx"))
    assert model.clock.time_zone == "Europe/Berlin"
    assert [step.stage for step in model.items[1].route] == ["Harden", "Temper", "Temper"]
    office.plant("create", "tryton.xlsx", "--clock", "hold")

    tryton.add_stage("=Polish", ["研磨機"])
    tryton.add_product("Ring", "Unit", ["Harden", "=Polish"])
    ring, undated = tryton.produce("Ring", 5, FRI), tryton.produce("Gear", 5, None)
    tryton.produce("Gear", 5, FRI)
    outcome = office.sync(status=1)
    assert len(outcome["added"]) == 1
    assert [line["order"] for line in outcome["notTaken"]] == [f"draft-{ring}", f"draft-{undated}"]
    office.run("--draft", "more.xlsx")
    fill_in("more.xlsx")
    office.plant("update", "more.xlsx")
    assert len(office.sync("--default-due", "7d")["added"]) == 2
    assert "has all of" in office.run("--draft", "more.xlsx").stderr


def test_only_trytons_word_closes_an_order(tryton, office):
    office.set_up()
    hidden, deleted, *others = (tryton.produce("Gear", 5, FRI) for _ in range(5))
    office.sync()
    for keep in 0, 1:

        def cut(method, body, keep=keep):
            if method != "model.production.search_read":
                return body
            return json.dumps({"id": 1, "result": json.loads(body)["result"][:keep]}).encode()

        office.proxy.alter = cut
        assert office.sync(status=1 - keep)["closed"] == []
    for damaged in b"", b"<html>Maintenance</html>", b'{"id": 1, "result": null}':
        office.proxy.alter = lambda method, body, bad=damaged: (
            bad if "production" in method else body
        )
        office.run(status=3)
    office.proxy.alter = lambda _, body: body

    rules = [["create", [{"domain": json.dumps([["id", "!=", hidden]])}]]]
    tryton.call("production.delete", [deleted])
    office.login[-1] = add_user(tryton, "Production")
    tryton.create("ir.rule.group", name="Hide", model="production", global_p=True, rules=rules)
    outcome = office.sync(status=1)
    assert outcome["closed"] == [f"draft-{deleted}"]
    assert [line["order"] for line in outcome["notTaken"]] == [f"draft-{hidden}"]

    for production in others:
        tryton.press(production, "cancel")
    assert office.sync(status=1)["closed"] == []
    assert len(office.sync("--confirm", status=1)["closed"]) == 3
    assert list(office.orders()) == [f"draft-{hidden}"]


def add_user(tryton, group):
    groups = [["add", tryton.call("res.group.search", [["name", "=", group]])]]
    login = {"name": "Batchline", "login": "batchline", "password": tryton.password}
    tryton.create("res.user", **login, groups=groups, **tryton.membership())
    return "batchline"


def test_a_due_date_outlasts_edits_and_the_loss_of_the_record(tryton, office):
    office.set_up()
    office.login[-1] = add_user(tryton, "Production")
    kept, edited, raced, waiting = (tryton.produce("Gear", 200, MON) for _ in range(4))
    tryton.press(waiting, "wait")
    office.sync()
    office.replan()

    def race(method, body):
        if method == "model.ir.model.access.get_access":
            tryton.change(raced, planned_date=THU)
        return body

    office.proxy.alter = race
    outcome = office.sync()
    office.proxy.alter = lambda _, body: body
    reasons = {line["order"]: line["text"] for line in outcome["notWritten"]}
    assert "someone has just changed it" in reasons[f"draft-{raced}"]
    assert "it is waiting" in reasons["1"]
    assert tryton.read("production", kept, "planned_date") > MON
    notes = tryton.rows("ir.note", "message")
    assert [note["message"].startswith(f"Due date: {MON}.") for note in notes] == [True, True]

    tryton.change(edited, planned_date=SAT)
    assert office.sync()["written"] == []
    assert tryton.read("production", edited, "planned_date") == SAT
    dues = {f"draft-{kept}": MON, f"draft-{edited}": SAT, f"draft-{raced}": THU, "1": MON}
    assert office.dues() == dues

    office.plant("delete", "tryton")
    office.plant("create", "tryton.xlsx", "--clock", "hold")
    office.sync()
    assert office.dues() == dues


def test_a_timer_outlasts_the_erp_and_never_shows_the_password(tryton, office):
    office.set_up()
    tryton.produce("Gear", 5, FRI)
    office.proxy.alter = lambda *_: None
    with office.syncing("--every", "1s") as process:
        assert "trying again in 1s" in process.stdout.readline()
        office.proxy.alter = lambda _, body: body
        wait_for(office.orders, "the order")
        runs = office.proxy.calls.count("common.db.logout")
        wait_for(lambda: office.proxy.calls.count("common.db.logout") > runs + 2, "more runs")
        process.send_signal(signal.SIGTERM)
        said = process.stdout.read()
    assert said.count("From Tryton") == 1
    assert tryton.password not in said
    assert tryton.password.encode() not in b"".join(
        p.read_bytes() for p in Path().glob("plant.db*")
    )

    Path("password").write_text(f"{tryton.password}\r\n")
    office.secret = {}
    assert "warehouses" in office.run("--password-file", "password", "--site", "X", status=2).stderr
    other = office.run("--password-file", "password", "--site", "WH", status=2).stderr
    assert "another database or site" in other
    office.secret = {"BATCHLINE_ERP_PASSWORD": "not-the-password"}
    refused = office.run("--every", "1s", status=2).stderr
    assert "refused the user or password" in refused
    assert "not-the-password" not in refused


def test_a_production_that_is_made_for_another_comes_first(tryton, office):
    """Its reference is the parent's number. That of one which the parent does not need is not."""
    tryton.consume("Shaft", "Gear")
    shaft = tryton.produce("Shaft", 5, FRI)
    tryton.press(shaft, "wait")
    number = tryton.read("production", shaft, "number")
    gears, more = (tryton.produce("Gear", 5, due, reference=number) for due in (None, SAT))
    tryton.produce("Powder", 5, SAT, reference=number)
    office.set_up()
    office.sync()
    needed = {each.order for each in office.orders()[number].terms.inputs}
    assert needed == {f"draft-{gears}", f"draft-{more}"}
    office.replan()
    office.sync()
    assert not office.sync().get("changed")
    tryton.press(gears, "wait")
    office.sync()
    office.replan()
    orders = office.orders()
    renamed = orders[tryton.read("production", gears, "number")]
    assert not renamed.terms.HasField("due_time")
    with office.record() as plant:
        begins = plant.list_loads(order=number)[0].start_time.seconds
    assert 0 < renamed.completion_time.seconds <= begins
