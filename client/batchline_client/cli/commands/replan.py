"""Repairs a plan that is kept in a file."""

from argparse import Namespace
from copy import deepcopy
from pathlib import Path

from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_client import terminal
from batchline_client.cli import flags, news
from batchline_client.cli.finished import with_finished
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import ALL_FORMATS, answered_instance, deliver
from batchline_client.cli.solving import solved
from batchline_client.cli.statuses import status_of


def register(add_command: flags.AddCommand) -> None:
    parser = add_command(
        "replan FILE PLAN --now TIME", "take in what has happened, and repair the plan", run
    )
    parser.add_argument(
        "--now", required=True, metavar="TIME", help="a date and time in the plant, or a tick"
    )
    news.add_flags(parser)
    add = parser.add_argument_group("calm").add_argument
    add("--frozen", metavar="DURATION", help="keep the loads of the next 4h, say, as they are")
    flags.add_min_gain(add)
    parser.add_argument(
        "--with-finished",
        action="store_true",
        help="in JSON, also list the batches that are finished",
    )
    flags.add_save_instance(parser, "the new now, progress and running batches")
    flags.add_aims(parser)
    flags.add_solver(parser)
    flags.add_output(parser, ALL_FORMATS)
    flags.add_instance(parser)
    parser.add_argument("plan", type=Path, metavar="PLAN", help=f"the last plan: {flags.PLAN_HELP}")
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    before = inputs.instance()
    update = _update(args, inputs, before)
    with solved(args, before, flags.solve_options(args, None) | {"update": update}) as answer:
        instance = answered_instance(before, answer)
        to_save = deepcopy(instance)
        to_save.orders.extend(answer.left_out_orders)  # or the next replan would lose them
        deliver(
            args,
            instance,
            answer,
            lambda page: terminal.add_replan(page, instance, update.plan, answer),
            whole=with_finished(answer, before, update) if args.with_finished else answer,
            to_save=to_save,
        )
    return status_of(answer)


def _update(args: Namespace, inputs: Inputs, instance: Instance) -> pb.Update:
    update = inputs.update(args.plan, instance)
    update.now = inputs.tick("--now", args.now, instance)
    inputs.origins.record("update.now", "--now")
    if args.frozen is not None:
        update.frozen_period = inputs.duration("--frozen", args.frozen, instance)
    if args.min_gain is not None:
        update.min_gain = args.min_gain
    news.read_flags(args, inputs, instance, update)
    return update
