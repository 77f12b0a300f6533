"""Instances, orders and plans as files. Everything here raises InvalidInputError on bad input."""

from batchline_client.files.formats import (
    read_instance,
    read_moment,
    read_orders,
    read_plan,
    read_quantity,
    write_answer,
    write_instance,
    write_load_list,
    write_template,
)
from batchline_client.files.options import ReadOptions

__all__ = [
    "ReadOptions",
    "read_instance",
    "read_moment",
    "read_orders",
    "read_plan",
    "read_quantity",
    "write_answer",
    "write_instance",
    "write_load_list",
    "write_template",
]
