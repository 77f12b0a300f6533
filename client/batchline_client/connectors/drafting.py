"""Drafts a plant's model from an ERP's work centres and routes.

What the ERP cannot know is left empty, so that nothing is ever planned on a made-up figure.
"""

from dataclasses import dataclass, field
from datetime import datetime, time

from batchline.field_errors import quote
from batchline.ticks import zone_named
from batchline.v1.instance_pb2 import Instance
from batchline_client.connectors.erp import Erp
from batchline_files.cells import units
from batchline_files.presentation.wording import counted, some_of

_OPTIONAL = (
    "Recipes: with none, different items never share a load.",
    "Shifts, setups and changeovers: with none, machines are always open and ready.",
    "Sizes, wait limits, crews and tools: with none, each part or unit takes 1 of a capacity.",
)


@dataclass
class Draft:
    model: Instance
    needed: list[str] = field(default_factory=list)  # what must be filled in
    optional: list[str] = field(default_factory=list)  # and what holds if it is not


def draft(erp: Erp, now: datetime, earlier: Instance | None = None) -> Draft:
    """With an earlier model, it adds what that lacks, and changes nothing else."""
    result = Draft(model := Instance())
    if earlier is None:
        model.name, model.clock.time_zone = erp.name, erp.time_zone or "UTC"
        zone = zone_named(model.clock.time_zone)
        model.clock.origin.FromDatetime(datetime.combine(now.astimezone(zone), time(), zone))
        if not erp.time_zone:
            result.optional.append(f"The time zone: {erp.name} has none, so it is UTC.")
    else:
        model.CopyFrom(earlier)
    stages = {stage.id: stage for stage in model.stages}
    ours = {machine.id: stage.id for stage in model.stages for machine in stage.machines}
    renamed = {each.stage: ours[each.name] for each in erp.centres() if each.name in ours}
    machines, items, invented = [], [], []

    def add_machine(name: str, stage: str) -> None:
        if stage not in stages:
            stages[stage] = model.stages.add(id=stage)
        stages[stage].machines.add(id=name)
        machines.append(quote(name))

    for centre in erp.centres():
        if centre.name not in ours:
            add_machine(centre.name, renamed.get(centre.stage, centre.stage))
    known = {item.id for item in model.items}
    for route in erp.routes():
        if route.item in known or not route.stages:
            continue
        known.add(route.item)
        items.append(item := model.items.add(id=route.item))
        if (measure := units.measure_of(route.unit)) is None or measure.kind != units.PIECE.kind:
            item.quantity_unit.symbol = route.unit
        for stage in (renamed.get(stage, stage) for stage in route.stages):
            if stage not in stages:
                add_machine(stage, stage)
                invented.append(quote(stage))
            item.route.add(stage=stage)
    if machines:
        result.needed.append(
            f"The capacity of {counted(len(machines), 'machine')}: {some_of(machines)}."
        )
    if items:
        steps = counted(sum(len(item.route) for item in items), "step")
        names = some_of([quote(item.id) for item in items])
        result.needed.append(f"The duration of {steps}, in the routes of {names}.")
    if invented:
        result.optional.append(
            f"The machines of {some_of(invented)}: {erp.name} has no work centre there, "
            "so each has one of its own name."
        )
    result.optional += _OPTIONAL if result.needed else ()
    return result
