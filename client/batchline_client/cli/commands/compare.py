"""Sets solvers against each other, on one instance or as a study."""

import os
from argparse import Namespace
from pathlib import Path

from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import CompareResponse
from batchline_client import terminal
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import REPORTS, check_outputs, deliver
from batchline_client.cli.solving import answer_of
from batchline_client.cli.statuses import NO_PLAN, status_of
from batchline_client.requests import CONTENDERS


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("compare FILE...", "run several solvers on one instance, or on many", run)
    parser.add_argument(
        "--solver",
        choices=CONTENDERS,
        action="append",
        default=[],
        help="give it once for each solver; cp-sat starts from the heuristic's plan and "
        "cp-sat-cold does not (default: heuristic and cp-sat-cold)",
    )
    what = "an instance; or for a study, several, or folders of them"
    parser.add_argument("files", type=Path, nargs="*", metavar="FILE", help=what)
    parser.add_argument(
        "--seeds", type=flags.count, metavar="N", help="a study with N seeds, from --seed on"
    )
    flags.add_budget(parser)
    flags.add_output(parser, (*REPORTS, ".csv"))
    flags.add_paper(parser)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    paths = _instances(args.files)
    is_one = paths == args.files and len(paths) < 2
    args.file = paths[0] if paths and is_one else None
    check_outputs(args)
    if not is_one or args.seeds or any(path.suffix.lower() == ".csv" for path in args.output):
        from batchline_client.cli import study

        return study.run(args, inputs, paths)
    instance = inputs.instance()
    budget = flags.budget_options(args)
    with connect(args) as client:
        answer = answer_of(
            "comparing",
            lambda: client.compare(instance, args.solver, timeout=args.timeout, **budget),
        )
    return deliver_comparison(args, instance, answer)


def _instances(given: list[Path]) -> list[Path]:
    if not any(map(os.path.isdir, given)):
        return given
    from batchline_files.studies.sources import instances_in  # slow to load

    return [path for each in given for path in instances_in(each)]


def deliver_comparison(args: Namespace, instance: Instance, answer: CompareResponse) -> int:
    deliver(args, instance, answer, lambda page: terminal.add_comparison(page, instance, answer))
    return min((status_of(result.response) for result in answer.results), default=NO_PLAN)
