"""Makes a plan for one instance."""

from argparse import Namespace

from batchline_client import terminal
from batchline_client.cli import flags
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import ALL_FORMATS, answered_instance, deliver, show
from batchline_client.cli.solving import solved
from batchline_client.cli.statuses import DONE, status_of


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("solve FILE", "make a plan", run)
    flags.add_aims(parser)
    flags.add_solver(parser)
    flags.add_starting_plan(parser)
    parser.add_argument("--validate-only", action="store_true", help="only check the input")
    flags.add_output(parser, ALL_FORMATS)
    flags.add_instance_or_paper(parser)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    instance = inputs.instance()
    options = flags.solve_options(args, inputs.starting_plan(instance))
    with solved(args, instance, options) as answer:
        if args.validate_only:
            show(args, answer, lambda page: terminal.add_validation(page, answer))
            return DONE
        instance = answered_instance(instance, answer)
        deliver(args, instance, answer, lambda page: terminal.add_answer(page, instance, answer))
    return status_of(answer)
