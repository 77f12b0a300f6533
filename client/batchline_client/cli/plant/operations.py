"""The command that gives a plan as ERPs hold it."""

from functools import partial
from pathlib import Path

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline_client.cli import flags
from batchline_client.cli.outputs import save
from batchline_client.cli.plant.context import Commands, Context
from batchline_client.cli.statuses import DONE
from batchline_client.terminal.page import Page
from batchline_client.terminal.records import Wording, last_part, short_end
from batchline_files.json_files import json_bytes
from batchline_files.operation_lists import operation_list_bytes, state_words
from batchline_files.presentation.wording import some_of
from batchline_files.saving import Output

_HEADERS = ("Order", ">Step", "Stage", "Start", ">End", "State", "Where")


def register(commands: Commands) -> None:
    summary = "list each step of each order, as an ERP holds a plan"
    flag = commands.add("operations [PLAN]", summary, run, (".xlsx", ".csv", ".json")).add_argument
    flag("number", type=flags.count, nargs="?", metavar="PLAN", help="(default: the one in force)")
    flag(
        "--changed-since",
        type=flags.count,
        metavar="PLAN",
        help="only what differs from this released plan",
    )


def run(context: Context) -> int:
    args = context.args
    if (number := args.number) is None:
        in_force = context.require_plan_in_force()
        context.warn_of_unplanned(in_force)
        number = int(last_part(in_force.name))
    context.name_flags("", plan="PLAN", changedSince="--changed-since")
    found = context.calls.list_operations(plan=number, changed_since=args.changed_since)
    answer = service.ListOperationsResponse(
        operations=found, plan=f"{context.plant.name}/plans/{number}"
    )

    def output_to(path: Path) -> Output:
        is_json = path.suffix.lower() == ".json"
        data = json_bytes(answer) if is_json else operation_list_bytes(path, context.model, found)
        return Output(path, {path: data}, "operations")

    def lay_out(page: Page) -> None:
        since = f" that have changed since plan {args.changed_since}" if args.changed_since else ""
        page.heading(f"Operations of plan {number}{since}{'' if found else ': none'}")
        if found:
            page.table(_HEADERS, found, partial(_cells, context.words), 50)

    save(*map(output_to, dict.fromkeys(args.output)))
    context.show(answer, lay_out)
    return DONE


def _cells(words: Wording, operation: pb.Operation) -> list[str]:
    start, end = (words.field_time(operation, name) for name in ("start_time", "end_time"))
    where = [words.amount(operation.quantity, operation.item)]
    where += [f"on {some_of(operation.machines)}"] if operation.machines else []
    where += [f"in {some_of(operation.loads)}"] if operation.loads else []
    return [
        operation.order,
        str(operation.step + 1),
        operation.stage,
        start,
        short_end(start, end),
        state_words(operation),
        " ".join(where),
    ]
