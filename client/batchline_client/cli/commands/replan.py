from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from batchline.field_errors import InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_client import terminal
from batchline_client.cli import flags
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import ALL_FORMATS, deliver, save_instance
from batchline_client.cli.planners import planner_for
from batchline_client.cli.statuses import status_of
from batchline_client.replanning import orders_gone, prepare_replan, span
from batchline_client.terminal.streams import say
from batchline_client.ticks import Timeline

_MOST_NAMES = 5


def register(add_command: flags.AddCommand) -> None:
    parser = add_command(
        "replan FILE PLAN --now TIME", "fix what has started, and plan the rest again", run
    )
    parser.add_argument(
        "--now", required=True, metavar="TIME", help="a date and time in the plant, or a tick"
    )
    flags.add_save_instance(parser, "the new now and fixed batches")
    flags.add_solver(parser)
    flags.add_output(parser, ALL_FORMATS)
    flags.add_instance(parser)
    parser.add_argument("plan", type=Path, metavar="PLAN", help=f"the last plan: {flags.PLAN_HELP}")
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    before = inputs.instance()
    old = inputs.plan(args.plan, before, outdated=True)
    now = inputs.moment("--now", args.now, before)
    inputs.origins.record("now", "--now")
    _mention_orders_gone(before, old)
    with planner_for(args) as planner:
        # An edited plan's setups are missing or stale. A plan that no longer fits keeps its own.
        with suppress(InvalidInputError):
            old = planner.evaluate(before, old).schedule
        replan = prepare_replan(before, old, now)
        for machine in replan.doubtful_setups:
            say(
                f"Check the next changeover on {machine}: the recipe of its last load is unknown. "
                "To have it counted, keep that load's orders in the instance."
            )
        instance = replan.instance
        _record_origins(inputs, before, instance)
        answer = planner.solve(instance, flags.solve_options(args, replan.starting_plan))
        deliver(args, instance, answer, lambda p: terminal.add_replan(p, instance, old, answer))
        if answer.HasField("schedule"):
            save_instance(args, instance)
    return status_of(answer)


def _mention_orders_gone(instance: Instance, plan: Schedule) -> None:
    if gone := orders_gone(instance, plan):
        more = f" and {len(gone) - _MOST_NAMES:,} more" if len(gone) > _MOST_NAMES else ""
        say(f"Left out, as no longer in the instance: {', '.join(gone[:_MOST_NAMES])}{more}")


def _record_origins(inputs: Inputs, before: Instance, after: Instance) -> None:
    """An index into a list that the user never saw would tell them nothing."""
    timeline = Timeline.of(after)
    inputs.origins.forget("schedule")
    for index, batch in enumerate(after.fixed_batches):
        if batch not in before.fixed_batches[index : index + 1]:
            start = timeline.tick_text(span(batch, timeline)[0])
            place = f"the batch that started on {batch.machine} at {start}"
            inputs.origins.record(f"instance.fixedBatches[{index}]", place)
