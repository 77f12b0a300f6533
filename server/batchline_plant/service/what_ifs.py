"""A what-if's edits to the plant, which can be made again after the plant itself has changed."""

from typing import Any, TypeVar

from google.protobuf.message import Message
from msgspec.structs import replace

from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import ReplanRequest
from batchline_plant.service.inputs import check_inputs
from batchline_plant.service.model import Model
from batchline_plant.service.plants import read_model
from batchline_plant.service.record import Record
from batchline_plant.service.terms import EDITABLE, read_id, read_terms
from batchline_plant.store.plans import Origin
from batchline_solver.shop.events import OrderEdited

M = TypeVar("M", bound=Message)


def model_now(record: Record, origin: Origin) -> Instance:
    """The plant's model, with the changes that this plan has made to the one that it began from."""
    if origin.base_model is None:
        return record.model.instance
    changed = ReplanRequest.FromString(origin.request).instance
    return merged(Instance.FromString(origin.base_model), changed, record.model.instance)


def read_what_if(
    record: Record, what_if: pb.WhatIf, earlier: Origin | None
) -> tuple[Model, tuple[OrderEdited, ...]]:
    """The model to plan for, and the edits to orders. Those of an `earlier` plan come first."""
    own, errors = record.model.instance, record.context.errors()
    instance = model_now(record, earlier) if earlier else own
    if what_if.HasField("model"):
        instance = merged(own, what_if.model, instance)
    model = record.model if instance == own else read_model(record, instance, "whatIf.model")
    edits = {edit.order: edit for edit in earlier.order_edits} if earlier else {}
    new = {name: ("whatIfPlan", edit.terms) for name, edit in edits.items()}
    seen: set[str] = set()
    for index, message in enumerate(what_if.orders):
        path = f"whatIf.orders[{index}]"
        seen.add(name := read_id(message, path, errors, seen))
        terms, old = read_terms(message, path, model, errors), record.order(name)
        new[name] = path, terms
        names = EDITABLE.values() if old else ()
        differ = {n for n in names if old and getattr(terms, n) != getattr(old.order.terms, n)}
        edits[name] = OrderEdited(
            0, name, terms, frozenset(differ - ({"progress"} if not terms.progress else set()))
        )
    check_inputs(record, new, errors)
    for edit in (edit for edit in edits.values() if edit.terms.item not in model.items):
        errors.unknown("whatIfPlan", "item", edit.terms.item, model.items)
    errors.raise_if_any()
    needed = (e for e in edits.values() if e.fields or not record.order(e.order))
    return model, tuple(replace(edit, time=record.now) for edit in needed)


def merged(base: M, mine: M, theirs: M) -> M:
    """With both sides' changes to `base`. Where both have changed a value, mine counts.

    Entries of a list are matched by their ids if they have any, and a list of others is one value.
    """
    if mine == base or theirs == base:
        return theirs if mine == base else mine
    was, ours, others = ({f.name: v for f, v in each.ListFields()} for each in (base, mine, theirs))
    values: dict[str, Any] = {}
    for field in base.DESCRIPTOR.fields:
        old, one, other = (each.get(field.name) for each in (was, ours, others))
        if field.is_repeated and field.message_type and "id" in field.message_type.fields_by_name:
            values[field.name] = _merged_list(old or (), one or (), other or ())
        else:
            values[field.name] = other if one == old else one
    return type(base)(**values)


def _merged_list(base: Any, mine: Any, theirs: Any) -> list[Any]:
    was, ours, others = ({entry.id: entry for entry in each} for each in (base, mine, theirs))
    entries = []
    for name in others | ours:
        if name in ours and name in others:
            entries.append(
                merged(was[name], ours[name], others[name]) if name in was else ours[name]
            )
        elif name not in was:  # one side has added it, where the other has not removed it
            entries.append(ours.get(name) or others[name])
    return entries
