"""For each RPC: its use case, the role that it needs, and where its request names the plant."""

from collections.abc import Callable
from typing import Any, NamedTuple

from google.protobuf.message import Message

from batchline.v1 import plant_pb2 as pb
from batchline_plant.service import (
    comparing,
    editing,
    imports,
    journal,
    links,
    loads,
    operations,
    orders,
    plants,
    proposals,
    releasing,
    reports,
    sources,
    transfer,
    variation,
)
from batchline_plant.service.record import Context, Record


class Method(NamedTuple):
    """An RPC on a plant that exists. It writes if its request has an id."""

    use_case: Callable[[Record, Any], Message]
    role: "pb.Role.ValueType"
    field: str = "parent"
    collection: str = ""  # if that field names something in the plant


_VIEW, _REPORT, _PLAN = pb.ROLE_VIEW, pb.ROLE_REPORT, pb.ROLE_PLAN

METHODS = {
    "GetPlant": Method(plants.get_plant, _VIEW, "name"),
    "UpdatePlant": Method(plants.update_plant, _PLAN, "plant.name"),
    "DeletePlant": Method(plants.delete_plant, _PLAN, "name"),
    "ExportPlant": Method(transfer.export_plant, _VIEW, "name"),
    "ErasePerson": Method(journal.erase_person, _PLAN, "name"),
    "ImportOrders": Method(imports.import_orders, _PLAN),
    "CreateOrder": Method(orders.create_order, _PLAN),
    "GetOrder": Method(orders.get_order, _VIEW, "name", "orders"),
    "ListOrders": Method(orders.list_orders, _VIEW),
    "UpdateOrder": Method(orders.update_order, _PLAN, "order.name", "orders"),
    "SubmitReports": Method(reports.submit_reports, _REPORT),
    "RetractReport": Method(reports.retract_report, _REPORT, "name", "events"),
    "ListEvents": Method(journal.list_events, _VIEW),
    "GetLoad": Method(loads.get_load, _VIEW, "name", "loads"),
    "ListLoads": Method(loads.list_loads, _VIEW),
    "UpdateLoad": Method(loads.update_load, _PLAN, "load.name", "loads"),
    "ListNotices": Method(loads.list_notices, _VIEW),
    "ProposePlan": Method(proposals.propose_plan, _PLAN),
    "ProposePromise": Method(proposals.propose_promise, _PLAN),
    "GetPlan": Method(proposals.get_plan, _VIEW, "name", "plans"),
    "ListPlans": Method(proposals.list_plans, _VIEW),
    "EditPlan": Method(editing.edit_plan, _PLAN, "name", "plans"),
    "UndoPlanEdit": Method(editing.undo_plan_edit, _PLAN, "name", "plans"),
    "ReleasePlan": Method(releasing.release_plan, _PLAN, "name", "plans"),
    "DeletePlan": Method(proposals.delete_plan, _PLAN, "name", "plans"),
    "StopPlan": Method(proposals.stop_plan, _PLAN, "name", "plans"),
    "ComparePlans": Method(comparing.compare_plans, _VIEW),
    "ListOperations": Method(operations.list_operations, _VIEW),
    "EstimateVariation": Method(variation.estimate_variation, _VIEW),
    "GetSource": Method(sources.get_source, _VIEW, "name", "sources"),
    "UpdateSource": Method(sources.update_source, _PLAN, "source.name", "sources"),
    "CreateLink": Method(links.create_link, _PLAN),
    "ListLinks": Method(links.list_links, _PLAN),
    "DeleteLink": Method(links.delete_link, _PLAN, "name", "links"),
}

# These make the plant that their `plant_id` names.
MAKERS: dict[str, Callable[[Context, Any], tuple[Record, Message]]] = {
    "CreatePlant": plants.create_plant,
    "ImportPlant": transfer.import_plant,
}
