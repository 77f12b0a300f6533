"""The commands about the order book."""

from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from batchline.field_errors import FieldError, InvalidInputError, quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Notice, Split
from batchline_client import errors
from batchline_client.cli import flags
from batchline_client.cli.plant.context import Commands, Context, record_of
from batchline_client.cli.statuses import DONE
from batchline_client.remote.plants import OrderEdits
from batchline_client.terminal import records
from batchline_client.terminal.page import Page
from batchline_client.terminal.streams import say
from batchline_files import layout
from batchline_files.exports.terms import BookTerms, last_imported, order_terms
from batchline_files.presentation.wording import counted

_STATES = {
    "open": pb.ORDER_STATE_OPEN,
    "held": pb.ORDER_STATE_ON_HOLD,
    "finished": pb.ORDER_STATE_FINISHED,
    "closed": pb.ORDER_STATE_CLOSED,
}
_FIELDS = {word: field for field, word in records.FIELD_WORDS.items()}
TERMS_FLAGS = {
    "item": "--item",
    "quantity": "--quantity",
    "dueTime": "--due",
    "releaseTime": "--release",
    "priority": "--priority",
    "margin": "--margin",
    "inputs": "--inputs",
}


def register(commands: Commands) -> None:
    add = commands.add
    parser = add("import FILE", "take in an ERP's export of its orders", import_orders)
    flag = parser.add_argument
    flag("orders", type=Path, metavar="FILE", help="a workbook or a CSV file")
    flag("--changes", action="store_true", help="it is not the whole book: close no order it lacks")
    flag(
        "--split",
        action="append",
        default=[],
        metavar="OLD=NEW[,NEW]",
        help="an order goes on under these ids; may be repeated",
    )
    flag("--confirm", action="store_true", help="even if it closes most orders")
    flag("--skip-errors", action="store_true", help="take the rows that can be read")
    flag("--dry-run", action="store_true", help="only say what it would do")
    flags.add_export_reading(parser)

    parser = add("orders", "list the order book", list_orders)
    parser.add_argument("--state", choices=_STATES, help="only these (default: all but closed)")

    _add_edits(add("order ID", "show an order and its way through the shop, or edit it", order))


def _add_edits(parser: ArgumentParser) -> None:
    parser.add_argument("id", type=flags.identifier, metavar="ID", help="the order's id")
    group = parser.add_argument_group(
        "edits", "they outlast imports, until the ERP's value changes"
    )
    states = group.add_mutually_exclusive_group()
    for flag, state, what in (
        ("--hold", pb.ORDER_STATE_ON_HOLD, "do not plan it; its parts keep their progress"),
        ("--resume", pb.ORDER_STATE_OPEN, "plan it again, after --hold or --close"),
        ("--close", pb.ORDER_STATE_CLOSED, "it is shipped or cancelled"),
    ):
        states.add_argument(flag, dest="state", action="store_const", const=state, help=what)
    add = group.add_argument
    add("--item", type=flags.identifier, metavar="ID", help="its item")
    add("--quantity", metavar="N", help="all that is to be made, in the item's unit")
    add("--due", metavar="TIME", help="when it ships")
    add("--release", metavar="TIME", help="when its material is there")
    add("--priority", type=flags.whole_number, metavar="N", help="the weight of its lateness")
    add("--margin", metavar="DURATION", help="its safety time")
    add("--late", choices=["allowed", "forbidden"], help="whether it may end after its due date")
    add("--inputs", metavar="IDS", help="the orders that it needs, as in 'A, B at step 2 after 1h'")
    add("--reset", choices=_FIELDS, action="append", default=[], help="back to the ERP's value")
    add("--new", action="store_true", help="add it, with --item, --quantity and --due")
    add("--into", metavar="NEW[,NEW]", help="its parts go on in these orders: a split or a merge")


def import_orders(context: Context) -> int:
    args, calls = context.args, context.calls
    book = read_book(context, context.model, is_partial=args.changes)
    if book.errors and not args.skip_errors:
        advice = "nothing was imported; --skip-errors takes the other rows"
        raise InvalidInputError([*book.errors, FieldError("", advice)])
    for error in book.errors:
        say(f"skipped {error}")
    ids = {terms.order_id for terms in book.orders}
    splits = [_split(context, at, "--split", text, ids) for at, text in enumerate(args.split)]
    named = {name for split in splits for name in (split.order, *split.into)}
    splits += [split for split in book.splits if not named & {split.order, *split.into}]
    try:
        with _finer(context, None if args.dry_run else book.model):
            answer = calls.import_orders(
                book.trial_orders(context.model) if args.dry_run else book.orders,
                whole_book=book.is_whole and not args.changes,
                splits=splits,
                confirm_closing=args.confirm,
                validate_only=args.dry_run,
            )
    except errors.ConfirmationNeededError:
        advice = "If it holds only changes, add --changes; if that is meant, --confirm"
        problem = f"would close most of the open orders, which --dry-run lists. {advice}"
        raise refusal(args.orders, problem) from None
    context.inputs.save_mapping()
    context.show(answer, lambda page: records.add_import(page, answer, is_trial=args.dry_run))
    if book.errors:
        closed = "" if book.is_whole or args.changes else ", and none that it lacks was closed"
        context.warnings.append(
            f"{args.orders} has {counted(len(book.errors), 'error')}. "
            f"The orders of those rows are as they were{closed}."
        )
    context.warn_of_notices()
    return DONE


@contextmanager
def _finer(context: Context, model: Instance | None) -> Iterator[None]:
    """Sets this model, if there is one, and takes that back if the block's import is refused."""
    changed = model and context.calls.update(model, etag=context.plant.etag)
    try:
        yield
    except (InvalidInputError, errors.RefusedError):
        if changed:
            context.calls.update(context.model, etag=changed.plant.etag)
        raise


def read_book(context: Context, model: Instance, *, is_partial: bool) -> BookTerms:
    """The export that `args.orders` names, as it bears on the plant's order book."""
    from batchline_files.exports.reader import read_order_book

    args = context.args
    options = context.inputs.export_options(record_of(args).with_name(f"{context.calls.id}.db"))
    options = replace(options, now=context.words.timeline.tick(context.now, "up"))
    book = read_order_book(args.orders, model, options)
    book.is_partial = is_partial
    known = last_imported(context.calls.list_orders())
    return order_terms(book, model, known, options, allow_late=args.allow_late)


def _split(context: Context, index: int, flag: str, text: str, ids: set[str]) -> Split:
    old, equals, new = text.partition("=")
    if not (old and equals and new and text.isprintable()):
        raise refusal(flag, f"{quote(text)} is not OLD=NEW, such as A=A-001,A-002")
    context.inputs.origins.record(f"splits[{index}]", f"{flag} {text}")
    return Split(order=old, into=_heirs(new, ids))


def _heirs(text: str, ids: set[str]) -> list[str]:
    return [text] if text in ids else [name.strip() for name in text.split(",")]


def list_orders(context: Context) -> int:
    state = _STATES.get(context.args.state, pb.ORDER_STATE_UNSPECIFIED)
    orders = context.calls.list_orders(state=state)
    answer = service.ListOrdersResponse(orders=orders)
    context.show(answer, lambda page: records.add_orders(page, context.words, orders))
    return DONE


def order(context: Context) -> int:
    args, calls = context.args, context.calls
    for prefix in "terms.", "order.terms.":
        context.name_flags(prefix, orderId="ID", **TERMS_FLAGS)
    context.name_flags("", resetMask="--reset", splits="--into")
    notices: list[Notice] = []
    if args.new:
        found = _create(context)
    else:
        found = calls.get_order(args.id)
        edits, reset = _edits(context, found.terms.item), [_FIELDS[word] for word in args.reset]
        if args.into is not None and (edits or reset):
            raise refusal("--into", "goes with no other edit: give two commands")
        if edits or reset:
            changed = calls.update_order(found, reset=reset, **edits)
            found, notices = changed.order, list(changed.notices)
        elif args.into is not None:
            ids = {each.terms.order_id for each in calls.list_orders()}
            split = Split(order=args.id, into=_heirs(args.into, ids))
            notices = list(calls.import_orders(splits=[split], confirm_closing=True).notices)
            found = calls.get_order(split.into[0])

    def lay_out(page: Page) -> None:
        way = calls.list_loads(order=found.terms.order_id)
        records.add_order(page, context.words, found, way)
        records.add_notices(page, notices)

    context.show(found, lay_out)
    return DONE


def _create(context: Context) -> pb.PlantOrder:
    args = context.args
    needed = ["item", "quantity", *(() if args.state == pb.ORDER_STATE_ON_HOLD else ["due"])]
    if missing := [f"--{name}" for name in needed if getattr(args, name) is None]:
        raise refusal("--new", f"also needs {', '.join(missing)}")
    if args.reset or args.into is not None:
        raise refusal("--new", "goes with neither --reset nor --into")
    fields: dict[str, Any] = dict(_edits(context, args.item))
    return context.calls.create_order(pb.OrderTerms(order_id=args.id, **fields))


def _edits(context: Context, item: str) -> OrderEdits:
    args, typed, edits = context.args, context.typed, OrderEdits()
    if args.state is not None:
        edits["state"] = args.state
    if args.item is not None:
        item = edits["item"] = typed.item("--item", args.item).id
    if args.quantity is not None:
        edits["quantity"] = typed.quantity("--quantity", args.quantity, typed.item("--item", item))
    if args.due is not None:
        edits["due_time"] = typed.moment("--due", args.due, context.now, "next", layout.DUE)
    if args.release is not None:
        edits["release_time"] = typed.moment("--release", args.release, context.now, "next")
    if args.priority is not None:
        edits["priority"] = args.priority
    if args.margin is not None:
        edits["margin"] = typed.duration("--margin", args.margin)
    if args.late:
        edits["allow_late"] = args.late == "allowed"
    if args.inputs is not None:
        edits["inputs"] = typed.inputs("--inputs", args.inputs)
    return edits
