"""Plants as a whole: roles, request ids, and the record as a file."""

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.errors import RefusedError
from batchline_plant.store.database import VERSION_TABLE, open_file
from tests.support.records import PLANT, POTTERY, at, hours, lots, terms


def reason(call, *arguments, **fields):
    with pytest.raises(RefusedError) as refused:
        call(*arguments, **fields)
    return refused.value.reason


def exported(calls):
    parts, token = [], ""
    while not parts or token:
        part = calls("ExportPlant", name=PLANT, pageToken=token)
        parts.append(part.content)
        token = part.next_page_token
    return parts


def import_parts(calls, plant_id, parts):
    for number, content in enumerate(parts):
        name = f"{number} {hash(content)}"
        request = rpc.ImportPlantRequest(plant_id=plant_id, content=content, request_id=name)
        calls.service.call("ImportPlant", request, calls.key)


def test_each_role_may_do_what_those_before_it_may(calls):
    calls.key = "owner"
    calls.create(
        members=[{"key": role, "role": f"ROLE_{role}"} for role in ("VIEW", "REPORT", "PLAN")]
    )
    tries = [
        lambda: calls("ListOrders"),
        lambda: calls.report("MACHINE_DOWN", machine="Kiln"),
        lambda: calls.send(terms("A")),
        lambda: calls("DeletePlant", name=PLANT, etag="*"),
    ]
    for allowed, calls.key in enumerate(["stranger", "VIEW", "REPORT", "PLAN"]):
        for attempt in tries[:allowed]:
            attempt()
        assert reason(tries[allowed]) == ("ROLE_TOO_LOW" if allowed else "PLANT_NOT_FOUND")
        assert [len(plant.members) for plant in calls("ListPlants").plants] == [0][:allowed]
    assert reason(calls.update, members=[]) == "ROLE_TOO_LOW"
    calls.key = "owner"
    tries[-1]()
    assert reason(tries[0]) == "PLANT_NOT_FOUND"


def test_a_write_that_is_sent_again_is_answered_again_and_not_done_again(pottery):
    pottery.now = 13
    scrap = {"reports": [{"kind": "REPORT_KIND_SCRAP", "load": "L2", "quantity": "2"}]}
    first = pottery("SubmitReports", requestId="once", **scrap)
    pottery.restart()
    assert pottery("SubmitReports", requestId="once", **scrap) == first
    assert pottery.parts("A") == {0: 2, 2: 8}
    assert (
        reason(pottery, "SubmitReports", requestId="once", person="X", **scrap)
        == "REQUEST_ID_REUSED"
    )
    for _ in "12":
        pottery("DeletePlant", name=PLANT, etag="*", requestId="gone")
    with pytest.raises(InvalidInputError, match="requestId: is required"):
        pottery("SubmitReports", requestId="", **scrap)


def test_a_plant_that_is_made_again_starts_with_nothing(pottery):
    assert reason(pottery.create) == "PLANT_EXISTS"
    pottery("DeletePlant", name=PLANT, etag="*")
    pottery.create()
    assert (pottery.loads(), list(pottery("ListOrders").orders)) == ([], [])


def test_a_change_of_the_plant_needs_its_last_etag(pottery):
    plant = {
        "name": PLANT,
        "etag": pottery("GetPlant", name=PLANT).plant.etag,
        "assumeNothing": True,
    }
    pottery("UpdatePlant", plant=plant, updateMask="assumeNothing")
    assert reason(pottery, "UpdatePlant", plant=plant, updateMask="assumeNothing") == "STALE_ETAG"


def test_a_models_progress_and_fixed_batches_become_the_records_first_facts(calls):
    order = {"id": "A", "item": "Tile", "quantity": 30, "due": 3000}
    order["progress"] = [{"step": 1, "quantity": 10}]
    fixed = [
        {
            "machine": "Kiln",
            "start": -60,
            "end": 180,
            "lots": [{"order": "A", "step": 1, "quantity": 10}],
        },
        {"machine": "Booth", "start": 600, "end": 660, "lots": [{"order": "A", "quantity": 5}]},
    ]
    calls.create(POTTERY | {"orders": [order], "fixedBatches": fixed})
    assert calls.parts("A") == {(1, "L1"): 10, 0: 20}
    assert lots(calls.replan(1), "A")[:2] == [("Kiln", -1, 10), ("Booth", 10, 5)]


def test_a_model_without_a_clock_needs_its_time_held(calls):
    ticks = {name: POTTERY[name] for name in ("stages", "items")}
    ticks["orders"] = [{"id": "A", "item": "Tile", "quantity": 10, "due": 720}]
    with pytest.raises(InvalidInputError, match=r"plant\.heldTime"):
        calls.create(ticks)
    calls.create(ticks, heldTime="1970-01-01T00:00:00Z")
    assert lots(calls.replan(), "A") == [("Booth", 7, 10), ("Kiln", 8, 10)]


def test_an_exported_record_is_the_same_plant_with_the_same_past(pottery):
    pottery.now = 13
    pottery.report("DONE", 12.5, load="L2")
    pottery.report("STARTED", 6, load="L1")
    pottery("RetractReport", name=pottery.report("STOPPED", 9, load="L2").receipts[0].event)
    pottery.send(terms("B", due=36), terms("C", due=400))
    pottery.replan(300)

    def everything(plant):
        lists = ("ListLoads", "ListEvents", "ListOrders", "ListNotices")
        answers = [pottery(name, parent=plant) for name in lists]
        answers.append(pottery("GetPlan", name=f"{plant}/plans/1").plan.answer)
        return str(answers).replace(plant, "")

    parts = exported(pottery)
    import_parts(pottery, "copy", parts[:-1])
    assert reason(pottery, "GetPlant", name="plants/copy") == "PLANT_NOT_FOUND"
    import_parts(pottery, "copy", parts)
    assert everything("plants/copy") == everything(PLANT)
    assert hours(pottery("GetLoad", name="plants/copy/loads/L1").load.start_time) == 6
    assert pottery("ListPlans", parent="plants/copy").plans[0].state == pb.PLAN_STATE_RELEASED


@pytest.mark.parametrize("damage", ["empty", "cut", "later", "second first"])
def test_a_damaged_export_is_refused(pottery, damage):
    first, second, *_ = exported(pottery)
    bad = {"empty": b"", "cut": first[:-20], "later": b"\x09" + first[1:], "second first": second}
    with pytest.raises(InvalidInputError, match="content: "):
        import_parts(pottery, "copy", [bad[damage]])


def test_a_file_of_a_later_format_or_of_another_program_is_left_alone(calls, tmp_path):
    with calls.database.writing() as connection:
        connection.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '9'")
    with pytest.raises(InvalidInputError, match="run a newer release"):
        calls.restart()
    (text := tmp_path / "notes.txt").write_text("Not a database. " * 20)
    with pytest.raises(InvalidInputError, match="cannot be opened as a record"):
        open_file(text)
    assert text.read_text() == "Not a database. " * 20


@pytest.mark.parametrize(
    ("method", "fields", "field"),
    [
        ("GetPlant", {"name": "pottery"}, "name"),
        ("GetOrder", {"name": PLANT}, "name"),
        ("ListLoads", {"pageSize": -1}, "pageSize"),
        ("ListEvents", {"pageToken": "nonsense"}, "pageToken"),
        ("CreatePlant", {"plantId": "My plant", "plant": {"model": POTTERY}}, "plantId"),
        ("CreatePlant", {"plantId": "x", "plant": {"model": {}}}, "plant.model.stages"),
        (
            "UpdatePlant",
            {"plant": {"name": PLANT, "etag": "*"}, "updateMask": "creator"},
            "updateMask",
        ),
        ("UpdatePlant", {"plant": {"name": PLANT}, "updateMask": "heldTime"}, "plant.etag"),
        ("ProposePlan", {"whatIf": {}}, "displayName"),
        ("ProposePlan", {"budget": {"workers": -1}}, "budget.workers"),
        ("ProposePlan", {"nowTime": at(24 * 400)}, "nowTime"),
        ("ProposePromise", {"order": terms("C")}, "order.dueTime"),
    ],
)
def test_bad_input_is_refused_by_its_field(pottery, method, fields, field):
    with pytest.raises(InvalidInputError) as refused:
        pottery(method, **fields)
    assert [error.field for error in refused.value.errors] == [field]
