"""An order's terms, between the API's message and the fold's record."""

from collections.abc import Collection
from decimal import Decimal

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message

from batchline.v1 import instance_pb2
from batchline.v1 import plant_pb2 as pb
from batchline_plant.service import fields
from batchline_plant.service.model import Model
from batchline_solver.messages.errors import LONGEST_ID, Errors
from batchline_solver.messages.shop_terms import amount, inputs_of
from batchline_solver.shop.state import NOTHING, Input, Moment, OrderState, Progress, Terms

# By the name of a field of OrderTerms that a planner can set, that in Terms.
EDITABLE = {
    name: name.removesuffix("_time")
    for name in (
        *("item", "quantity", "due_time", "release_time", "priority", "margin", "allow_late"),
        *("state", "custom_fields", "progress", "waived_waits", "inputs"),
    )
}
STATES = {
    OrderState.OPEN: pb.ORDER_STATE_OPEN,
    OrderState.ON_HOLD: pb.ORDER_STATE_ON_HOLD,
    OrderState.CLOSED: pb.ORDER_STATE_CLOSED,
}
_BY_NUMBER = {pb.ORDER_STATE_UNSPECIFIED: OrderState.OPEN} | {n: s for s, n in STATES.items()}
_MOST_CUSTOM_FIELDS, _LONGEST_CUSTOM_FIELD = 100, 10_000


def read_id(message: pb.OrderTerms, path: str, errors: Errors, taken: Collection[str] = ()) -> str:
    """`taken` has the ids that came earlier in the same list."""
    name = fields.tag(message.order_id, f"{path}.orderId", errors, LONGEST_ID)
    if not name:
        errors.missing(f"{path}.orderId")
    elif name in taken:
        errors.add(f"{path}.orderId", "an earlier entry has the same id", "DUPLICATE_ID")
    return name


def read_terms(message: pb.OrderTerms, path: str, model: Model, errors: Errors) -> Terms:
    """What is wrong goes to `errors`, and the result is then of no use. See `check_inputs` too."""
    if (state := _BY_NUMBER.get(message.state)) is None:
        errors.add(f"{path}.state", "must be open, on hold or closed", "UNKNOWN_ENUM_VALUE")
    if (item := model.items.get(message.item)) is None:
        errors.unknown(f"{path}.item", "item", message.item, model.items)
        return Terms(message.item, NOTHING, due=0)
    decimals = item.quantity_unit.decimals
    quantity = fields.quantity(message.quantity, decimals, f"{path}.quantity", errors, least=0)
    booked_path = f"{path}.bookedQuantity"
    booked = fields.quantity(message.booked_quantity or "0", decimals, booked_path, errors, least=0)
    for index, step in enumerate(message.waived_waits):
        errors.between(0, len(item.route) - 1, step, path, f"waivedWaits[{index}]")
    sizes = [len(name) + len(value) for name, value in message.custom_fields.items()]
    if len(sizes) > _MOST_CUSTOM_FIELDS or sum(sizes) > _LONGEST_CUSTOM_FIELD:
        most = f"{_MOST_CUSTOM_FIELDS}, with {_LONGEST_CUSTOM_FIELD:,} characters in all"
        errors.add(f"{path}.customFields", f"must be at most {most}", "OUT_OF_RANGE")
    priority = message.priority if message.HasField("priority") else 1
    return Terms(
        item=message.item,
        quantity=quantity,
        due=_read_date(message, "due_time", path, model, errors),
        booked=booked,
        release=_read_date(message, "release_time", path, model, errors),
        priority=errors.at_least(0, priority, path, "priority"),
        margin=fields.length(message, "margin", path, errors),
        allow_late=message.allow_late,
        state=state or OrderState.OPEN,
        custom_fields=dict(sorted(message.custom_fields.items())),
        waived_waits=tuple(sorted(set(message.waived_waits))),
        progress=_read_progress(message, path, item, max(NOTHING, quantity - booked), errors),
        inputs=_read_inputs(message, path, len(item.route), errors),
    )


def terms_message(name: str, terms: Terms) -> pb.OrderTerms:
    """The other way round."""
    message = pb.OrderTerms(
        order_id=name,
        item=terms.item,
        quantity=fields.quantity_text(terms.quantity),
        booked_quantity=fields.quantity_text(terms.booked or NOTHING),
        due_time=fields.timestamp(terms.due),
        release_time=fields.timestamp(terms.release),
        priority=terms.priority,
        margin=None if terms.margin is None else duration(terms.margin),
        allow_late=terms.allow_late,
        state=STATES[terms.state],
        custom_fields=terms.custom_fields,
        waived_waits=terms.waived_waits,
    )
    for steps, quantity, since in ((p.steps, p.quantity, p.since) for p in terms.progress):
        text = fields.quantity_text(quantity)
        message.progress.add(steps=steps, quantity=text, since_time=fields.timestamp(since))
    for needed in terms.inputs:
        wait = duration(needed.min_wait) if needed.min_wait else None
        message.inputs.add(order=needed.order, step=needed.step, min_wait=wait)
    return message


def terms_in_model(order: instance_pb2.Order, model: Model) -> pb.OrderTerms:
    """An order of an instance that has been checked, as an ERP would send it."""
    scale, decimals = model.scale, model.decimals[order.item]

    def when(message: Message, name: str) -> Moment | None:
        if (given := message.WhichOneof(f"{name}_at")) is None:
            return None
        value = getattr(message, given)
        return int(scale.moment(value) if given == name else value.ToMilliseconds())

    terms = Terms(
        item=order.item,
        quantity=amount(order.quantity + order.booked, decimals),
        due=when(order, "due"),
        booked=amount(order.booked, decimals),
        release=when(order, "release"),
        priority=order.priority if order.HasField("priority") else 1,
        margin=order.margin * scale.unit if order.HasField("margin") else None,
        allow_late=order.allow_late,
        custom_fields=dict(order.custom_fields),
        waived_waits=tuple(order.waived_waits),
        progress=tuple(
            Progress(entry.step, amount(entry.quantity, decimals), when(entry, "since"))
            for entry in order.progress
        ),
        inputs=inputs_of(order, scale),
    )
    return terms_message(order.id, terms)


def duration(milliseconds: int) -> Duration:
    """As a message."""
    (message := Duration()).FromMilliseconds(milliseconds)
    return message


def _read_date(
    message: pb.OrderTerms, name: str, path: str, model: Model, errors: Errors
) -> Moment | None:
    when = fields.moment(message, name, path, errors)
    if when is not None and not model.holds(when):
        errors.add(fields.path_of(path, name), "is too far from the clock's origin", "OVERFLOW")
    return when


def _read_inputs(
    message: pb.OrderTerms, path: str, steps: int, errors: Errors
) -> tuple[Input, ...]:
    inputs = []
    for index, entry in enumerate(message.inputs):
        at = f"{path}.inputs[{index}]"
        step = errors.between(0, steps - 1, entry.step, at, "step")
        inputs.append(Input(entry.order, step, fields.length(entry, "min_wait", at, errors) or 0))
    return tuple(inputs)


def _read_progress(
    message: pb.OrderTerms, path: str, item: instance_pb2.Item, unbooked: Decimal, errors: Errors
) -> tuple[Progress, ...]:
    progress, before = [], errors.count
    for index, entry in enumerate(message.progress):
        at, decimals = f"{path}.progress[{index}]", item.quantity_unit.decimals
        steps = errors.between(0, len(item.route), entry.steps, at, "steps")
        quantity = fields.quantity(entry.quantity, decimals, f"{at}.quantity", errors)
        progress.append(Progress(steps, quantity, fields.moment(entry, "since_time", at, errors)))
    if errors.count == before and sum(entry.quantity for entry in progress) > unbooked:
        description = f"holds more than the {fields.quantity_text(unbooked)} that are not booked"
        errors.add(f"{path}.progress", description, "OUT_OF_RANGE")
    return tuple(sorted(progress, key=lambda entry: entry.steps))
