"""The routes that draw a plan, and write it as a file."""

from decimal import Decimal
from pathlib import Path
from typing import Literal

from google.protobuf.json_format import MessageToDict
from msgspec import Struct

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1 import scheduler_service_pb2 as service
from batchline_files.formats import answer_bytes
from batchline_files.load_lists.floor_reports import restate_pins
from batchline_files.presentation import summary
from batchline_files.presentation.provenance import provenance
from batchline_files.reports import plan_data
from batchline_plant.board.calls import Call, Data, Route, file_data, listed, typed

# The page counts orders itself, as a plan knows only its own. The chart shows where it ends.
_LEFT_OUT = "Orders on time", "Margins kept", "Last batch ends"
_UNSOLVED = "starting plan", "by hand"


class PlanRequest(Struct):
    """Names a plan or a proposal."""

    name: str


class FileRequest(PlanRequest):
    """Asks for it as a load list, a report or an answer."""

    format: Literal["xlsx", "csv", "html", "json"]


def drawing(request: PlanRequest, call: Call) -> Data:
    """GetPlan's answer, without the bulk that the page does not need and with its chart."""
    plan = _plan(request, call)
    answer, revision = plan.answer, plan.answer.revision
    figures = summary.figures(answer.instance, answer) if answer.schedule.batches else []
    view = {
        "chart": plan_data(answer.instance, answer) if answer.schedule.batches else None,
        "figures": [figure._asdict() for figure in figures if figure.label not in _LEFT_OUT],
        "concessions": [MessageToDict(each) for each in answer.concessions],
        "notices": [MessageToDict(each) for each in revision.notices],
        "findings": [finding.message for finding in answer.diagnosis.findings],
        "delays": [MessageToDict(each) for each in answer.diagnosis.delays],
        "moves": [
            {"batch": move.new_batch, "why": move.message}
            for move in revision.moves
            if move.HasField("new_batch")
        ],
        "cheaperHours": [finding.message for finding in answer.energy.cheaper_hours],
        "made": how_made(answer),
    }
    if plan.HasField("release_time"):  # the record says how its orders fare by now
        plan.ClearField("outlooks")
        return view | {"moves": [], "plan": _brief(plan)}
    return view | _batches(plan)


def batches(request: PlanRequest, call: Call) -> Data:
    """Only what an edit needs: its etag, and each batch's load and lots."""
    return _batches(_plan(request, call))


def as_file(request: FileRequest, call: Call) -> Data:
    """With the pins that the plant has now."""
    plan, (_, plant_id, _, number) = _plan(request, call), request.name.split("/")
    asked = rpc.ListLoadsRequest(parent=f"plants/{plant_id}", state=pb.LOAD_STATE_WAITING)
    restate_pins(plan.answer, listed("ListLoads", asked, "loads", call))
    path = Path(f"{plant_id}-plan-{number}.{request.format}")
    return file_data(path.name, answer_bytes(path, plan.answer.instance, plan.answer))


def how_made(answer: service.SolveResponse) -> str:
    """Who found the plan, and what is proven of it."""
    if answer.method in _UNSOLVED or not answer.HasField("solve_time"):
        return "Made by hand." if answer.method else ""
    proof = "Proven optimal: " if answer.status == service.STATUS_OPTIMAL else ""
    how = proof + provenance(answer)
    repair = answer.revision.message if answer.revision.waiting_batches else ""
    return f"{repair} {how[:1].upper()}{how[1:]}.".lstrip()


def _plan(request: PlanRequest, call: Call) -> pb.PlantPlan:
    plan: pb.PlantPlan = call("GetPlan", rpc.GetPlanRequest(name=request.name)).plan
    return plan


def _batches(plan: pb.PlantPlan) -> Data:
    instance = plan.answer.instance
    decimals = {item.id: item.quantity_unit.decimals for item in instance.items}
    scales = {order.id: Decimal(1).scaleb(-decimals[order.item]) for order in instance.orders}
    listing = [
        {
            "load": batch.load,
            "lots": [
                {"order": x.order, "step": x.step, "quantity": f"{x.quantity * scales[x.order]:f}"}
                for x in batch.lots
            ],
        }
        for batch in plan.answer.schedule.batches
    ]
    return {"batches": listing, "plan": _brief(plan)}


def _brief(plan: pb.PlantPlan) -> Data:
    plan.ClearField("answer")
    plan.ClearField("what_if")
    return MessageToDict(plan)


FOR_VIEWERS: dict[str, Route] = {
    "plan": typed(PlanRequest, drawing),
    "plan/batches": typed(PlanRequest, batches),
    "plan/file": typed(FileRequest, as_file),
}
