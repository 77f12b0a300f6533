"""The commands that say what happened on the floor."""

import os
import re
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from batchline.field_errors import did_you_mean, quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Item
from batchline_client.cli import flags
from batchline_client.cli.plant.context import Commands, Context
from batchline_client.cli.statuses import DONE
from batchline_client.terminal import records
from batchline_client.terminal.page import Page
from batchline_files import layout
from batchline_files.load_lists.news import PINS

_KINDS = {
    name.removeprefix("REPORT_KIND_").removeprefix("MACHINE_").lower().replace("_", "-"): kind
    for name, kind in pb.ReportKind.items()
    if kind
}
_OF_MACHINES = (pb.REPORT_KIND_MACHINE_DOWN, pb.REPORT_KIND_MACHINE_UP)
# By field of a report, its flag.
_FLAGS = {
    "time": "at",
    "startTime": "start",
    "endTime": "until",
    "machine": "machine",
    "order": "order",
    "step": "step",
    "quantity": "quantity",
    "lots": "lot",
    "redoFrom": "redo-from",
    "shipShort": "ship-short",
    "note": "note",
}
_UNTIL = layout.WINDOW[1]


def register(commands: Commands) -> None:
    add = commands.add
    parser = add("report WHAT [LOAD|MACHINE ...]", "say what happened, or send a load list", report)
    _add_report(parser)

    parser = add("retract EVENT", "take a report back", retract)
    parser.add_argument(
        "event", type=flags.count, metavar="EVENT", help="its number in the journal"
    )

    parser = add("pin LOAD", "keep a waiting load where it is, in replans and promises", pin)
    parser.add_argument("load", type=load_id, metavar="LOAD", help="its id, such as L12")
    parser.add_argument(
        "--keep",
        choices=[*PINS, "nothing"],
        default="both",
        dest="held",
        help="its machine, its time, both (the default), or nothing any more",
    )


def _add_report(parser: ArgumentParser) -> None:
    what = f"{', '.join(_KINDS)}; or a filled-in load list that 'print' wrote"
    parser.add_argument("what", metavar="WHAT", help=what)
    parser.add_argument(
        "subjects",
        type=flags.identifier,
        nargs="*",
        metavar="LOAD|MACHINE",
        help="loads, such as L12; machines for down and up",
    )
    add = parser.add_argument_group("details").add_argument
    add("--at", metavar="TIME", help="when it happened (default: now, or as planned if done)")
    add("--start", metavar="TIME", help="when the load had started (default: as planned)")
    add("--until", metavar="TIME", help="when the load will end, or the machine be up")
    add("--machine", type=flags.identifier, metavar="ID", help="where it ran (default: as planned)")
    add("--order", type=flags.identifier, metavar="ID", help="whose parts; with --step, for LOAD")
    add("--step", metavar="STEP", help="a number from 1, or a stage")
    add("--quantity", metavar="N", help="for scrap, rework, or done by --order and --step")
    flags.add_lots(add, "all that the load holds, if that is not as planned")
    add("--redo-from", metavar="STEP", help="where rework goes back to (default: the same step)")
    add("--ship-short", action="store_true", default=None, help="do not make the scrap again")
    add("--note", type=flags.identifier, metavar="TEXT", help="anything else")
    flags.add_spelling(parser)


def load_id(text: str) -> str:
    return text.upper() if re.fullmatch("l[0-9]+", text) else flags.identifier(text)


def report(context: Context) -> int:
    args = context.args
    if args.what not in _KINDS:
        return _report_list(context)
    reports = [_report(context, _KINDS[args.what], subject) for subject in args.subjects or [""]]
    for index in range(len(reports)):
        subject = "MACHINE" if reports[index].kind in _OF_MACHINES else "LOAD"
        names = {field: f"--{flag}" for field, flag in _FLAGS.items()} | {"load": subject}
        if subject == "MACHINE":
            names["machine"] = subject
        context.inputs.origins.record(
            f"reports[{index}]", " ".join([args.what, *args.subjects[index : index + 1]])
        )
        context.name_flags(f"reports[{index}].", **names)
    answer = context.calls.submit_reports(reports)

    def lay_out(page: Page) -> None:
        records.add_receipts(page, context.words, reports, answer.receipts)
        records.add_notices(page, answer.notices)

    context.show(answer, lay_out)
    context.warn_of_notices()
    return DONE


def _report_list(context: Context) -> int:
    from batchline_client.cli.plant.load_lists import report_load_list

    args = context.args
    if not (os.path.lexists(args.what) or Path(args.what).suffix):
        hint = did_you_mean(args.what, _KINDS)
        raise refusal(
            "WHAT", f"{quote(args.what)} is no file, nor one of {', '.join(_KINDS)}{hint}"
        )
    extra = [f"--{flag}" for flag in _FLAGS.values() if getattr(args, flag.replace("-", "_"))]
    if given := [*args.subjects, *extra]:
        raise refusal(given[0], "does not go with a load list, which has its own columns")
    report_load_list(context, Path(args.what))
    context.warn_of_notices()
    return DONE


def _report(context: Context, kind: pb.ReportKind.ValueType, subject: str) -> pb.FloorReport:
    args, typed = context.args, context.typed
    report = pb.FloorReport(
        kind=kind,
        machine=args.machine,
        order=args.order,
        lots=read_lots(context, args.lot),
        ship_short=args.ship_short,
        note=args.note,
    )
    if kind not in _OF_MACHINES:
        report.load = load_id(subject)
    elif subject:
        report.machine = subject
    when = context.now
    if args.at is not None:
        when = typed.moment("--at", args.at, when, "nearest")
        report.time.FromDatetime(when)
    if args.start is not None:
        report.start_time.FromDatetime(typed.moment("--start", args.start, when, "last"))
    if args.until is not None:
        report.end_time.FromDatetime(typed.moment("--until", args.until, when, "next", _UNTIL))
    if (args.step, args.redo_from, args.quantity) == (None, None, None):
        return report
    report.order = report.order or _only_order(context, report.load)
    item = _item_of(context, "--order", report.order)
    if args.step is not None:
        report.step = typed.step("--step", args.step, item)
    if args.redo_from is not None:
        report.redo_from = typed.step("--redo-from", args.redo_from, item)
    if args.quantity is not None:
        report.quantity = typed.quantity("--quantity", args.quantity, item)
    return report


def _only_order(context: Context, load_id: str) -> str:
    load = context.calls.get_load(load_id) if load_id else pb.PlantLoad()
    orders = list(dict.fromkeys(lot.order for lot in load.lots or load.planned.lots))
    if len(orders) != 1:
        held = f": {load_id} holds {', '.join(map(quote, orders))}" if orders else ""
        raise refusal("--order", f"is needed{held}")
    return orders[0]


def _item_of(context: Context, flag: str, order: str) -> Item:
    if not (item := context.item_of(order)).id:
        ids = [each.terms.order_id for each in context.calls.list_orders()]
        raise refusal(flag, f"there is no order {quote(order)}{did_you_mean(order, ids)}")
    return item


def read_lots(context: Context, typed: Sequence[Sequence[str]]) -> list[pb.LoadLot]:
    lots = []
    for order, step, quantity in typed:
        item = _item_of(context, "--lot", order)
        index = context.typed.step("--lot", step, item)
        amount = context.typed.quantity("--lot", quantity, item)
        lots.append(pb.LoadLot(order=order, step=index, quantity=amount))
    return lots


def retract(context: Context) -> int:
    context.name_flags("", name="EVENT")
    answer = context.calls.retract_report(context.args.event)

    def lay_out(page: Page) -> None:
        page.line(f"Report {context.args.event} no longer counts")
        records.add_notices(page, answer.notices)

    context.show(answer, lay_out)
    context.warn_of_notices()
    return DONE


def pin(context: Context) -> int:
    load = context.calls.pin_load(context.args.load, PINS.get(context.args.held))
    title = "Pinned" if load.HasField("pin") else "No longer pinned"
    context.show(load, lambda page: records.add_loads(page, context.words, title, [load]))
    return DONE
