"""How each field of an instance is typed in YAML: as in the column that holds it."""

from typing import Any

from batchline.v1 import calendar_pb2, instance_pb2, resource_pb2, schedule_pb2
from batchline_files import layout
from batchline_files.cells.values import Typed
from batchline_files.layout import Column

_TICK = Column("", "", Typed.whole)
_COLUMNS = {
    f"{message.DESCRIPTOR.name}.{column.field.removeprefix('variation.')}": column
    for message, columns in (
        (instance_pb2.Instance, layout.SETTING_ROWS),
        (calendar_pb2.Clock, layout.SETTING_ROWS),
        (instance_pb2.Variation, layout.VARIATION_ROWS),
        (instance_pb2.Objective, layout.METRIC_ROWS),
        (instance_pb2.Stage, layout.STAGES.columns),
        (instance_pb2.Tariff, (layout.PRICE,)),
        (instance_pb2.Input, (Column("", "min_wait", Typed.duration, least=0),)),
        (instance_pb2.Machine, layout.MACHINES.columns),
        (calendar_pb2.Shift, layout.SHIFTS.columns),
        (calendar_pb2.Window, layout.WINDOW),
        (resource_pb2.Supply, layout.RESOURCES.columns),
        (instance_pb2.Item, layout.ITEMS.columns),
        (instance_pb2.OrderProgress, layout.PROGRESS.columns),
        (schedule_pb2.Lot, (layout.LOT_QUANTITY,)),
        (instance_pb2.Changeover, layout.CHANGEOVERS.columns),
        (instance_pb2.Step, layout.ROUTES.columns),
        (instance_pb2.Order, layout.ORDERS.columns),
        (schedule_pb2.Batch, (layout.START, layout.END, layout.SETUP, layout.SLACK)),
    )
    for column in columns
    if column.read is not Typed.steps  # as in JSON, steps count from 0
}
_MAPS = {
    "machine_durations": layout.OWN_DURATION,
    **{table.keyed.field: table.keyed for table in layout.TABLES if table.keyed},
}


def column_for(field: Any) -> Column:
    """For a field that holds numbers, flags, days or times. `dueTime` is typed as `due` is."""
    owner = field.containing_type.name
    if is_map(field):
        return _MAPS[field.name]
    exact = _COLUMNS.get(f"{owner}.{field.name}")
    return exact or _COLUMNS.get(f"{owner}.{field.name.removesuffix('_time')}", _TICK)


def is_map(field: Any) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def has_fields(field: Any) -> bool:
    """Whether its values are mappings of fields, unlike a timestamp's or a duration's."""
    kind = value_field(field).message_type
    return bool(kind and kind.file.package == "batchline.v1")


def value_field(field: Any) -> Any:
    """The field itself, or that of a map's values."""
    return field.message_type.fields_by_name["value"] if is_map(field) else field
