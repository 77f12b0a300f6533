"""The fields of an order in an export, and the headers that ERPs give them."""

from collections.abc import Mapping
from dataclasses import replace

from batchline.field_errors import did_you_mean
from batchline_files import layout
from batchline_files.cells.values import Typed
from batchline_files.disk import refusal
from batchline_files.grid import name_key, shown
from batchline_files.layout import Column

# Of two headers in one file the earlier wins: Odoo has an ID beside its Reference.
HEADERS = {
    "id": ("Order", "Reference", "No.", "Prod. Order No.", "Production Order", "Work Order", "ID"),
    "line": ("Line No.", "Order Line", "Line", "Position"),
    "item": (
        *("Material Number", "Material", "Item To Manufacture"),
        *("Source No.", "Product", "Item", "Item No."),
    ),
    "quantity": (
        *("Order quantity (GMEIN)", "Order quantity"),
        *("Quantity To Produce", "Qty To Manufacture", "Quantity", "Qty"),
    ),
    "unit": (
        *("Unit of measure (=GMEIN)", "Product Unit of Measure", "Stock UOM"),
        *("Unit of Measure Code", "Unit of Measure", "UoM", "Unit"),
    ),
    "delivered": (
        *("Delivered quantity (GMEIN)", "Delivered quantity", "Quantity Produced"),
        *("Manufactured Qty", "Produced Qty", "Finished Quantity"),
    ),
    # On a sales order, a plain "Confirmed quantity" is what was promised, not what was made.
    "confirmed": ("Confirmed quantity (GMEIN)",),
    "status": ("System Status", "Status", "State"),
    "steps-done": ("Steps done",),
    "due": ("Basic finish date", "Deadline", "Expected Delivery Date", "Due Date", "Due"),
    "due-time": ("Basic finish time", "Due Time"),
    "fallback-due": (),
    "release": ("Basic start date", "Release Date", "Release"),
    "release-time": ("Basic start time", "Release Time"),
    "allow-late": ("Allow late",),
    "priority": ("Priority",),
    "margin": (),  # an ERP's Margin is money
}
NEEDED = ("id", "item", "quantity", "due")
KEPT = ("Customer",)  # passed on as the orders' own fields, unasked
UNSURE_LINES = ("Line", "Position")  # these may also be a production line, or a place on a shelf

_OURS = {column.field.replace("_", "-"): column for column in layout.ORDERS.columns}
_TEXT = Column("", "", Typed.text)
_MADE = Column("", "", Typed.amount, least=0)
_TIME = Column("", "", Typed.time_of_day)
_DUE = replace(_OURS["due"], required=False)  # something else may stand in
_COLUMNS = _OURS | {
    "line": _TEXT,
    "unit": _TEXT,
    "delivered": _MADE,
    "confirmed": _MADE,
    "status": _TEXT,
    "steps-done": Column("", "", Typed.whole, least=0),
    "due": _DUE,
    "due-time": _TIME,
    "fallback-due": _DUE,
    "release-time": _TIME,
}


def columns_for(chosen: Mapping[str, str]) -> dict[str, Column]:
    """By field, its column under the header that the user chose, or else the known ones."""
    for name in chosen.keys() - HEADERS.keys():
        hint = did_you_mean(name, HEADERS) or f"; it has {', '.join(HEADERS)}"
        raise refusal("--column", f"an order has no field {shown(name)}{hint}", "UNKNOWN_FIELD")
    # The item may tell an order's lines apart, and is still the item.
    taken = {name_key(header) for name, header in chosen.items() if name != "line"}
    columns = {}
    for name, known in HEADERS.items():
        free = [header for header in known if name_key(header) not in taken] or [""]
        first, *others = [chosen[name]] if name in chosen else free
        columns[name] = replace(_COLUMNS[name], header=first, aliases=tuple(others))
    return columns
