"""Makes, reads, changes and removes plants."""

from collections.abc import Sequence

from batchline.field_errors import quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Notice
from batchline_plant.errors import RefusedError
from batchline_plant.service import copies, fields, runs
from batchline_plant.service.imports import import_orders
from batchline_plant.service.links import link_message
from batchline_plant.service.model import Model
from batchline_plant.service.paging import Page
from batchline_plant.service.record import Context, Record, Settings, time_by_clock
from batchline_plant.service.terms import terms_in_model
from batchline_plant.store import links, plants
from batchline_plant.store.journal import NewEvent
from batchline_solver.engine.limits import LIMIT_EXCEEDED
from batchline_solver.messages.errors import Errors
from batchline_solver.shop import events
from batchline_solver.shop.state import Account, LoadState, Moment, Pin, Shop

_SETTINGS = "model", "frozen_period", "assume_nothing", "held_time"
_MOST_MEMBERS = 1_000


def create_plant(
    context: Context, request: rpc.CreatePlantRequest
) -> tuple[Record, rpc.CreatePlantResponse]:
    """Its first events are its model, its orders and its fixed batches."""
    given, errors = request.plant, context.errors()
    if not given.HasField("model"):
        raise refusal("plant.model", "is required", "REQUIRED")
    settings = read_settings(context, given, Model(given.model, context.solver_limits), 1)
    _check_members(given.members, errors)
    time = fields.moment(request, "now_time", "", errors)
    errors.raise_if_any()
    now = time_by_clock(context, settings) if time is None else max(time, settings.model.earliest)
    row = plants.PlantRow(request.plant_id, context.key, now, now, settings_version=1)
    insert_plant(context, row, settings.plant)
    plants.set_members(context.connection, row, given.members)
    record = Record(context, row, settings)
    record.now, record.person = now, fields.tag(request.person, "person", errors)
    errors.raise_if_any()
    facts = settings.model.changes(None, Shop(), now, assumes=not given.assume_nothing)
    record.append([_change(now, facts, "The plant was created.")])
    book = rpc.ImportOrdersRequest(
        orders=(terms_in_model(o, record.model) for o in given.model.orders)
    )
    for terms in book.orders:
        for entry in (entry for entry in terms.progress if not entry.HasField("since_time")):
            entry.since_time.FromMilliseconds(record.model.earliest)
    import_orders(record, book, "plant.model.orders")
    _take_fixed_batches(record, given.model)
    return record, rpc.CreatePlantResponse(plant=plant_message(record))


def insert_plant(context: Context, row: plants.PlantRow, settings: pb.Plant) -> None:
    """Refuses an id that is taken, and one plant too many."""
    if plants.find(context.connection, id=row.id):
        raise RefusedError("PLANT_EXISTS", f"there is a plant {quote(row.id)} already")
    if plants.count_created_by(context.connection, context.key) >= (
        most := context.limits.max_plants
    ):
        raise refusal("plantId", f"passes the limit max_plants, {most:,}", LIMIT_EXCEEDED)
    plants.insert(context.connection, row, settings)


def get_plant(record: Record, request: rpc.GetPlantRequest) -> rpc.GetPlantResponse:
    """With its model."""
    return rpc.GetPlantResponse(plant=plant_message(record))


def list_plants(
    context: Context, request: rpc.ListPlantsRequest
) -> tuple[list[plants.PlantRow], str]:
    """A page of the caller's plants, and the next page's token."""
    page = Page(request, str)
    rows = plants.visible_to(context.connection, context.key, page.after or "", page.size + 1)
    return page.of(rows, lambda row: row.id)


def update_plant(record: Record, request: rpc.UpdatePlantRequest) -> rpc.UpdatePlantResponse:
    """A change that changes nothing adds no event."""
    given, context, errors = request.plant, record.context, record.context.errors()
    names = fields.masked(request.update_mask, [*_SETTINGS, "members"], "updateMask", errors)
    if not request.update_mask.paths:
        errors.missing("updateMask")
    if "members" in names:
        _require_creator(record, "change its members")
        _check_members(given.members, errors)
    errors.raise_if_any()
    fields.check_etag(given.etag, str(record.row.settings_version), "plant.etag", "the plant")
    values = {f.name: v for f, v in record.settings.plant.ListFields() if f.name not in names}
    values |= {f.name: v for f, v in given.ListFields() if f.name in names and f.name in _SETTINGS}
    model = read_model(record, given.model, "plant.model") if "model" in names else record.model
    shop, old_model = record.shop, record.model
    notices = change_settings(record, pb.Plant(**values), model, record.now)
    if model.instance != old_model.instance:
        notices += copies.rules_broken_since(record, shop, old_model)
    if "members" in names:
        plants.set_members(context.connection, record.row, given.members)
        record.row.settings_version += 1
        record.touch()
    return rpc.UpdatePlantResponse(plant=plant_message(record), notices=notices)


def delete_plant(record: Record, request: rpc.DeletePlantRequest) -> rpc.DeletePlantResponse:
    """Nothing of it is left."""
    _require_creator(record, "delete it")
    fields.check_etag(request.etag, str(record.row.settings_version), "etag", "the plant")
    plants.delete(record.context.connection, record.row)
    return rpc.DeletePlantResponse()


def read_model(record: Record, instance: Instance, path: str) -> Model:
    """Another model for a plant that has orders, which must all still fit it."""
    errors = record.context.errors()
    for name in "orders", "fixed_batches":
        if getattr(instance, name):
            problem = "are taken only when the plant is created; import orders, and report loads"
            errors.add(fields.path_of(path, name), problem, "CONFLICTING_FIELDS")
    errors.raise_if_any()
    model = Model(instance, record.context.solver_limits, path)
    if instance.HasField("clock") != record.model.instance.HasField("clock"):
        errors.add(
            f"{path}.clock", "cannot be added or taken away; make a new plant", "CONFLICTING_FIELDS"
        )
    for name, order in record.shop.orders.items():
        terms, of = order.terms, f"order {quote(name)}"
        if order.closed_at is not None:
            continue
        if terms.item not in model.items:
            problem = f"has no item {quote(terms.item)}, which {of} is for; close that first"
            errors.add(f"{path}.items", problem, "UNKNOWN_ID")
        elif terms.quantity.scaleb(model.decimals[terms.item]) >= 2**31:
            errors.add(f"{path}.items", f"has too many decimals for {of}", "OVERFLOW")
        elif not all(model.holds(t) for t in (terms.due, terms.release) if t is not None):
            errors.add(f"{path}.clock", f"has no ticks for the dates of {of}", "OVERFLOW")
    errors.raise_if_any()
    return model


def read_settings(context: Context, plant: pb.Plant, model: Model, version: int) -> Settings:
    """As they are stored. Raises InvalidInputError."""
    errors = context.errors()
    fields.length(plant, "frozen_period", "plant", errors)
    fields.moment(plant, "held_time", "plant", errors)
    if not (model.instance.HasField("clock") or plant.HasField("held_time")):
        errors.missing("plant.heldTime", "is required, since the model has no clock")
    errors.raise_if_any()
    values = {field.name: value for field, value in plant.ListFields() if field.name in _SETTINGS}
    values["model"] = model.instance
    settings = Settings(version, pb.Plant(**values), model)
    if not model.holds(time_by_clock(context, settings)):
        problem = "has no tick for the plant's time; move its origin, or change its unit"
        raise refusal("plant.model.clock", problem, "OVERFLOW")
    return settings


def change_settings(record: Record, plant: pb.Plant, model: Model, time: Moment) -> list[Notice]:
    """Stores the new settings, which count from `time`. Returns what that does to the work."""
    old, row = record.settings, record.row
    new = read_settings(record.context, plant, model, row.settings_version + 1)
    changed = [name for name in _SETTINGS if getattr(new.plant, name) != getattr(old.plant, name)]
    if new.plant == old.plant:
        return []
    facts = model.changes(old.model, record.shop, time, assumes=not plant.assume_nothing)
    text = f"Changed: {', '.join(name.replace('_', ' ') for name in changed or ['held_time'])}."
    notices = record.append([_change(time, facts, text)])
    record.settings, row.settings_version = new, new.version
    plants.update(record.context.connection, row, new.plant)
    record.move_to(max(time_by_clock(record.context, new), row.told_until))
    return notices


def plant_message(record: Record, *, with_model: bool = True) -> pb.Plant:
    """As the caller may see it."""
    row, context = record.row, record.context
    plant = pb.Plant(
        name=row.name,
        etag=str(row.settings_version),
        now_time=fields.timestamp(record.now),
        sequence=row.sequence,
        released_plan=f"{row.name}/plans/{row.released_plan}" if row.released_plan else "",
        role=plants.role_of(context.connection, row, context.key),
        creator=row.creator,
        members=plants.members_of(context.connection, row) if context.key == row.creator else (),
    )
    plant.MergeFrom(record.settings.plant)
    if link := links.of_key(context.connection, context.key):
        plant.link.CopyFrom(link_message(record, link))
    if not with_model:
        plant.ClearField("model")
    return plant


def _change(time: Moment, facts: Sequence[events.Event], text: str) -> NewEvent:
    return NewEvent(pb.EVENT_KIND_PLANT_CHANGED, time, facts, pb.Event(message=text))


def _require_creator(record: Record, what: str) -> None:
    if record.context.key != record.row.creator:
        raise RefusedError("ROLE_TOO_LOW", f"only the key that created the plant can {what}")


def _check_members(members: Sequence[pb.Member], errors: Errors) -> None:
    if len(members) > _MOST_MEMBERS:
        errors.add("plant.members", f"must be at most {_MOST_MEMBERS:,}", "OUT_OF_RANGE")
        return
    seen: set[str] = set()
    for index, member in enumerate(members):
        path = f"plant.members[{index}]"
        if not fields.tag(member.key, f"{path}.key", errors):
            errors.missing(f"{path}.key")
        elif member.key in seen:
            errors.add(f"{path}.key", "an earlier entry has the same key", "DUPLICATE_ID")
        if member.role not in (pb.ROLE_VIEW, pb.ROLE_REPORT, pb.ROLE_PLAN):
            errors.add(f"{path}.role", "must be to view, to report or to plan", "REQUIRED")
        seen.add(member.key)


def _take_fixed_batches(record: Record, instance: Instance) -> None:
    """Those that have begun count as reported. The others are pinned, and no plan is in force."""
    now, batches = record.now, instance.fixed_batches
    loads = {
        record.new_load_id(): run for run in runs.runs_of(instance, batches, record.model.scale)
    }
    later = {name: run for name, run in loads.items() if run.start >= now}
    facts: list[events.Event] = [events.PlanReleased(now, later, {})] if later else []
    facts += [events.LoadPinned(now, name, Pin.BOTH) for name in later]
    for name, run in loads.items():
        if name not in later:
            state = LoadState.DONE if run.end <= now else LoadState.RUNNING
            seen = now if state is LoadState.RUNNING else None
            account = Account(
                state,
                min(now, run.end),
                run.start,
                run.end - run.start,
                True,
                run.end,
                seen,
                run.machine,
                run.lots,
            )
            facts.append(events.LoadReported(now, name, account))
    if facts:
        record.append([_change(now, facts, f"The model had {len(loads):,} fixed batches.")])
