"""Picks a file's format by its name. Each format's libraries load only when it is used."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.v1.instance_pb2 import Instance, Item, Order
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import CompareResponse
from batchline_files import disk, json_files
from batchline_files.exports.outcome import Export
from batchline_files.options import ReadOptions
from batchline_files.presentation.summary import Answer, Outcome

_YAML = (".yaml", ".yml")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_FLOW_SHOPS = (".txt", ".fsp")
_LIKE_A_TIME = re.compile("(1?[0-9]|2[0-3])[0-5][0-9]")
_TEMPLATE = Path(__file__).with_name("template.yaml")
_INSTANCE_FORMATS = "a .json, .yaml or .xlsx file, or a folder (no extension) of CSV files"


def read_instance(path: Path, options: ReadOptions | None = None) -> Instance:
    options = options or ReadOptions()
    options.origins.forget("instance")
    suffix = path.suffix.lower()
    if disk.is_folder(path):
        from batchline_files.instances.tables_reader import read_folder

        disk.check_whole(path)
        return read_folder(path, options)
    if suffix in _WORKBOOKS:
        from batchline_files.instances.tables_reader import read_workbook

        return read_workbook(path, options)
    if suffix in _YAML:
        from batchline_files.instances import yaml_reader

        return yaml_reader.read_instance(path, options)
    if suffix in (".json", ""):  # a pipe has no extension
        return json_files.read_instance(path, options)
    return _read_benchmark(path, options)


def write_instance(instance: Instance, path: Path) -> None:
    _write(path, instance_contents(instance, path))


def instance_contents(instance: Instance, path: Path) -> dict[Path, bytes]:
    """The file of that name, or the tables in the folder of that name."""
    suffix = "" if disk.is_folder(path) else path.suffix.lower()
    if suffix:
        return {path: instance_bytes(instance, path)}
    from batchline_files.instances.folder import folder_contents

    return folder_contents(instance, path)


def instance_bytes(instance: Instance, path: Path) -> bytes:
    suffix = path.suffix.lower()
    if suffix == ".json":
        return json_files.json_bytes(instance)
    if suffix in _YAML:
        from batchline_files.instances.yaml_writer import yaml_bytes

        return yaml_bytes(instance)
    if suffix == ".xlsx":
        from batchline_files.instances.workbook import workbook_bytes

        return workbook_bytes(instance, path)
    raise disk.refusal(path, f"an instance is written as {_INSTANCE_FORMATS}")


def write_template(path: Path) -> None:
    _write(path, template_contents(path))


def template_contents(path: Path) -> dict[Path, bytes]:
    if path.suffix.lower() in _YAML:
        return {path: _TEMPLATE.read_bytes()}  # with its comments
    return instance_contents(template_instance(), path)


def template_instance() -> Instance:
    return read_instance(_TEMPLATE)


def read_export(path: Path, instance: Instance, options: ReadOptions | None = None) -> Export:
    """An ERP's orders in a copy of the instance, and what was read and left out.

    It returns its errors instead of raising them, together with the headers to choose from.
    """
    from batchline_files.exports import reader

    return reader.read_export(path, instance, options or ReadOptions())


def read_orders(path: Path, instance: Instance, options: ReadOptions | None = None) -> list[Order]:
    """Only the open orders of an export, to replace the instance's. They must fit its decimals."""
    from batchline_files.exports import reader

    return reader.read_orders(path, instance, options or ReadOptions())


def with_prices(instance: Instance, path: Path, options: ReadOptions | None = None) -> Instance:
    """A copy in which a supplier's table of prices holds, for the time that it covers."""
    from batchline_files.prices import tariffs

    return tariffs.with_prices(instance, path, options or ReadOptions())


def mapping_beside(plant: Path) -> Path:
    """Where the command looks for how a plant's exports are read."""
    from batchline_files.exports import mapping

    return mapping.mapping_beside(plant)


def read_mapping(path: Path) -> dict[str, Any]:
    """Keyword arguments for ReadOptions."""
    from batchline_files.exports import mapping

    return mapping.read_mapping(path)


def write_mapping(path: Path, settings: Mapping[str, Any]) -> None:
    """Keeps those keyword arguments of ReadOptions that are about an export."""
    from batchline_files.exports import mapping

    mapping.write_mapping(path, settings)


def read_plan(
    path: Path, instance: Instance, options: ReadOptions | None = None, *, outdated: bool = False
) -> Schedule:
    """From JSON or a load list. An `outdated` load list may name orders that have since gone."""
    options = options or ReadOptions()
    update = _read_update(path, instance, options, outdated, is_for_replan=False)
    if update.pins or update.actuals or update.rejects:
        options.notify(f"{path}: its pins, and what it says has happened, are not used here")
    plan = update.plan
    decimals = {item.id: item.quantity_unit.decimals for item in instance.items}
    is_alike = all(decimals.get(o.item, o.decimals) == o.decimals for o in plan.basis.orders)
    if is_alike and not plan.basis.HasField("now") and not plan.state:
        plan.ClearField("basis")  # it would only repeat the instance
    return plan


def read_update(path: Path, instance: Instance, options: ReadOptions | None = None) -> Update:
    """An outdated plan with its pins, and what a load list says has happened."""
    return _read_update(path, instance, options or ReadOptions(), outdated=True, is_for_replan=True)


def _read_update(
    path: Path, instance: Instance, options: ReadOptions, outdated: bool, is_for_replan: bool
) -> Update:
    options.origins.forget("schedule")
    options.origins.forget("update")
    if path.suffix.lower() in (".json", ""):
        update = json_files.read_update(path, options, is_for_replan=is_for_replan)
        has_units = any(item.HasField("quantity_unit") for item in instance.items)
        if has_units and not update.plan.basis.orders:
            from batchline_files.amounts.quantities import check_decimals

            check_decimals(update.plan, instance, path)
        return update
    from batchline_files.load_lists.reader import read_load_list

    return read_load_list(path, instance, options, outdated)


def read_moment(
    text: str, instance: Instance, options: ReadOptions | None = None, flag: str = ""
) -> int | Timestamp:
    """A tick or a date, typed as in a cell. Errors name the `flag`."""
    from batchline_files.layout import NOW
    from batchline_files.reading import Reading

    reading = Reading.beside(instance, options or ReadOptions())
    moment: int | Timestamp = reading.value(NOW, text, flag)
    if isinstance(moment, int) and reading.timeline.has_clock and _LIKE_A_TIME.fullmatch(text):
        when = reading.timeline.tick_text(moment)
        reading.notice(flag, f"{text} is a tick, and so {when}; for a time of day, type a date too")
    reading.finish()
    return moment


def read_duration(
    text: str, instance: Instance, options: ReadOptions | None = None, flag: str = ""
) -> int:
    """The ticks in a duration that is typed as in a cell. Errors name the `flag`."""
    from batchline_files.cells.numerals import is_number
    from batchline_files.layout import MARGIN
    from batchline_files.reading import Reading

    reading = Reading.beside(instance, options or ReadOptions())
    ticks: int = reading.value(MARGIN, text, flag)
    if ticks and reading.timeline.has_clock and is_number(text):
        reading.notice(flag, f"is {reading.timeline.duration_text(ticks)}; for hours, type {text}h")
    reading.finish()
    return ticks


def read_quantity(text: str, item: Item, options: ReadOptions | None = None, flag: str = "") -> int:
    """The stored form of a quantity that is typed as in a cell. Errors name the `flag`."""
    from batchline_files.amounts.quantities import stored_quantity
    from batchline_files.layout import LOT_QUANTITY
    from batchline_files.reading import Reading

    reading = Reading(options or ReadOptions())
    amount = reading.value(LOT_QUANTITY, text, flag)
    quantity = stored_quantity(amount, item, flag, reading) if amount else 0
    reading.finish()
    return quantity


def write_load_list(
    path: Path, instance: Instance, answer: Outcome, *, issued: datetime | None = None
) -> None:
    """The list says when it was `issued`: by default, at this moment."""
    disk.write_files({path: load_list_bytes(path, instance, answer, issued)})


def load_list_bytes(
    path: Path, instance: Instance, answer: Outcome, issued: datetime | None = None
) -> bytes:
    from batchline_files.load_lists.content import LoadList

    if not answer.HasField("schedule"):
        raise disk.refusal(path, "is not written: there is no schedule to list")
    loads = LoadList(instance, answer, issued or datetime.now(UTC))
    if path.suffix.lower() == ".xlsx":
        from batchline_files.load_lists.workbook import workbook_bytes

        return workbook_bytes(loads, path)
    if path.suffix.lower() == ".csv":
        from batchline_files.sheets.delimited import csv_bytes

        return csv_bytes(loads.flat_rows())
    raise disk.refusal(path, "a load list is written as an .xlsx or a .csv file")


def write_answer(path: Path, message: Message) -> None:
    disk.write_files({path: json_files.json_bytes(message)})


def answer_bytes(path: Path, instance: Instance, answer: Answer) -> bytes:
    """The answer as JSON, a report or a load list, as the name asks."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        return json_files.json_bytes(answer)
    if suffix in (".html", ".svg"):
        from batchline_files import reports

        return (reports.html_bytes if suffix == ".html" else reports.svg_bytes)(instance, answer)
    if isinstance(answer, CompareResponse):
        raise disk.refusal(path, "a comparison has no load list")
    return load_list_bytes(path, instance, answer)


def _write(path: Path, contents: Mapping[Path, bytes]) -> None:
    disk.write_files(contents, folders=[] if path in contents else [path])


def _read_benchmark(path: Path, options: ReadOptions) -> Instance:
    from batchline_files.instances import oven, taillard

    picked = re.fullmatch(r"(.+)#([0-9]{1,4})", path.name)
    file, number = (path.with_name(picked[1]), int(picked[2])) if picked else (path, None)
    if path.suffix.lower() == ".dzn":
        return oven.read_instance(path, options)
    if file.suffix.lower() in _FLOW_SHOPS:
        return taillard.read_instance(file, number, options)
    advice = "; name its folder, or give an export of orders to --orders"
    problem = f"an instance is {_INSTANCE_FORMATS}"
    raise disk.refusal(path, problem + advice if path.suffix.lower() == ".csv" else problem)
