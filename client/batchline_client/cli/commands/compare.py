from argparse import Namespace

from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import CompareResponse
from batchline_client import terminal
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import REPORTS, deliver
from batchline_client.cli.solving import answer_of
from batchline_client.cli.statuses import NO_PLAN, status_of
from batchline_client.requests import CONTENDERS


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("compare FILE", "run several solvers on one instance", run)
    parser.add_argument(
        "--solver",
        choices=CONTENDERS,
        action="append",
        default=[],
        help="give it once for each solver; cp-sat starts from the heuristic's plan and "
        "cp-sat-cold does not (default: heuristic and cp-sat-cold)",
    )
    flags.add_budget(parser)
    flags.add_output(parser, REPORTS)
    flags.add_instance_or_paper(parser)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    instance = inputs.instance()
    budget = flags.budget_options(args)
    with connect(args) as client:
        answer = answer_of(
            "comparing",
            lambda: client.compare(instance, args.solver, timeout=args.timeout, **budget),
        )
    return deliver_comparison(args, instance, answer)


def deliver_comparison(args: Namespace, instance: Instance, answer: CompareResponse) -> int:
    deliver(args, instance, answer, lambda page: terminal.add_comparison(page, instance, answer))
    return min((status_of(result.response) for result in answer.results), default=NO_PLAN)
