"""Finds the earliest date for a new order."""

from argparse import Namespace
from itertools import count
from pathlib import Path

from batchline.field_errors import refusal
from batchline.strict_json import parse_message
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.replan_pb2 import Update
from batchline_client import terminal
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import ALL_FORMATS, deliver
from batchline_client.cli.solving import answer_of
from batchline_client.cli.statuses import status_of
from batchline_client.requests import PromiseOptions
from batchline_client.terminal.streams import say


def register(add_command: flags.AddCommand) -> None:
    parser = add_command(
        "promise FILE --item ID --quantity N", "find the earliest date for a new order", run
    )
    add = parser.add_argument_group("the new order").add_argument
    add("--item", required=True, metavar="ID", help="its item")
    add("--quantity", dest="parts", required=True, metavar="N", help="how much, in the item's unit")
    add("--id", help="its id (default: new-1, or the next that is free)")
    add("--release", metavar="TIME", help="when its material is there (default: already)")
    parser.add_argument("--plan", type=Path, help=f"the plan in force: {flags.PLAN_HELP}")
    parser.add_argument(
        "--frozen", metavar="DURATION", help="keep its loads of the next 4h, say, as they are"
    )
    flags.add_save_instance(parser, "the new order, due on the date promised")
    flags.add_aims(parser)
    flags.add_budget(parser)
    flags.add_output(parser, ALL_FORMATS)
    flags.add_instance(parser)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    instance = inputs.instance()
    order = _new_order(args, inputs, instance)
    in_force = _in_force(args, inputs, instance)
    old = in_force.plan if args.plan else None
    options: PromiseOptions = {
        **flags.budget_options(args),
        "pins": in_force.pins,
        "frozen_period": in_force.frozen_period,
    }
    with connect(args) as client:
        answer = answer_of(
            "finding a date",
            lambda: client.promise(
                instance, order, current_plan=old, timeout=args.timeout, **options
            ),
        )
    if answer.HasField("due_time"):
        order.due_time.CopyFrom(answer.due_time)
    else:
        order.due = answer.due
    instance.orders.append(order)
    instance = inputs.caught_up(instance, answer.plan)
    for concession in answer.plan.concessions:
        say(concession.message)
    deliver(
        args,
        instance,
        answer.plan,
        lambda page: terminal.add_promise(page, instance, old, answer),
        whole=answer,
        to_save=instance,
    )
    return status_of(answer.plan)


def _in_force(args: Namespace, inputs: Inputs, instance: Instance) -> Update:
    """The plan in force, with its pins and the frozen period."""
    if not args.plan:
        if args.frozen is not None:
            raise refusal("--frozen", "needs --plan, whose loads it keeps")
        return Update()
    update = inputs.update(args.plan, instance)
    inputs.origins.record("pins", inputs.origins.place_of("update.pins") or args.plan)
    if update.actuals or update.rejects:
        say(f"{args.plan}: only a replan takes in what it says has happened")
    if args.frozen is not None:
        update.frozen_period = inputs.duration("--frozen", args.frozen, instance)
        inputs.origins.record("frozenPeriod", "--frozen")
    return update


def _new_order(args: Namespace, inputs: Inputs, instance: Instance) -> Order:
    taken = {order.id for order in instance.orders}
    free = next(name for number in count(1) if (name := f"new-{number}") not in taken)
    quantity = inputs.quantity("--quantity", args.parts, args.item, instance)
    fields = {"id": args.id or free, "item": args.item, "quantity": quantity}
    if args.release is not None:
        release = inputs.moment("--release", args.release, instance)
        if isinstance(release, int):
            fields["release"] = release
        else:
            fields["releaseTime"] = release.isoformat()
    return parse_message(fields, Order(), "order")
