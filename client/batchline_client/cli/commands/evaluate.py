"""Checks and measures a plan."""

from argparse import Namespace
from pathlib import Path

from batchline_client import terminal
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import ALL_FORMATS, deliver
from batchline_client.cli.statuses import DONE, NO_PLAN


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("evaluate FILE PLAN", "measure a plan and list the rules it breaks", run)
    flags.add_output(parser, ALL_FORMATS)
    flags.add_instance_or_paper(parser)
    parser.add_argument("plan", type=Path, metavar="PLAN", help=flags.PLAN_HELP)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    given = inputs.instance()
    with connect(args) as client:
        answer = client.evaluate(given, inputs.plan(args.plan, given), timeout=args.timeout)
    instance = inputs.caught_up(given, answer)
    deliver(
        args,
        instance,
        answer,
        lambda page: terminal.add_evaluation(page, instance, answer, inputs.origins.place_of),
    )
    return DONE if answer.feasible else NO_PLAN
