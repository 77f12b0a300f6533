"""Instances, orders and plans as files. Bad input raises InvalidInputError, but in read_export."""

from batchline_files.exports.outcome import Export
from batchline_files.formats import (
    mapping_beside,
    read_duration,
    read_export,
    read_instance,
    read_mapping,
    read_moment,
    read_orders,
    read_plan,
    read_quantity,
    read_update,
    write_answer,
    write_instance,
    write_load_list,
    write_mapping,
    write_template,
)
from batchline_files.options import ReadOptions

__all__ = [
    "Export",
    "ReadOptions",
    "mapping_beside",
    "read_duration",
    "read_export",
    "read_instance",
    "read_mapping",
    "read_moment",
    "read_orders",
    "read_plan",
    "read_quantity",
    "read_update",
    "write_answer",
    "write_instance",
    "write_load_list",
    "write_mapping",
    "write_template",
]
