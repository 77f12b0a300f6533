"""What happened, as flags: the quick way to say what a load list says in its columns."""

from argparse import ArgumentParser, Namespace

from batchline.batches import span
from batchline.field_errors import did_you_mean, quote, refusal
from batchline.ticks import Timeline
from batchline.v1 import replan_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_client.cli.inputs import Inputs
from batchline_client.renames import renamed_orders
from batchline_client.terminal.streams import say
from batchline_files.presentation.wording import some_of

_FLAGS = {
    "--done": (pb.BATCH_STATE_DONE, "has ended well, at END if given"),
    "--running": (pb.BATCH_STATE_RUNNING, "is still running, until END if given"),
    "--stopped": (pb.BATCH_STATE_STOPPED, "was broken off, and must run again"),
    "--not-started": (pb.BATCH_STATE_NOT_STARTED, "never started"),
}


def add_flags(parser: ArgumentParser) -> None:
    about = "each may be repeated; a load list has columns for these and more"
    add = parser.add_argument_group("what happened", about).add_argument
    for flag, (_, what) in _FLAGS.items():
        metavar = "MACHINE[=END]" if "END" in what else "MACHINE"
        add(flag, action="append", default=[], metavar=metavar, help=f"its last load {what}")
    add(
        "--split",
        action="append",
        default=[],
        metavar="OLD=NEW[,NEW]",
        help="an order of the plan goes on under these ids",
    )
    add(
        "--progress-is-current",
        action="store_true",
        help="every order's progress outranks the plan (default: if an export has Steps done)",
    )


def read_flags(args: Namespace, inputs: Inputs, instance: Instance, update: pb.Update) -> None:
    for flag, (state, _) in _FLAGS.items():
        for text in getattr(args, flag.removeprefix("--").replace("-", "_")):
            inputs.origins.record(f"update.actuals[{len(update.actuals)}]", f"{flag} {text}")
            update.actuals.append(_actual(flag, text, inputs, instance, update))
            update.actuals[-1].state = state
    ids = {order.id for order in instance.orders}
    for text in args.split:
        old, equals, new = text.partition("=")
        if not (old and equals and new):
            raise refusal("--split", f"{quote(text)} is not OLD=NEW, such as A=A-001,A-002")
        inputs.origins.record(f"update.splits[{len(update.splits)}]", f"--split {text}")
        update.splits.add(order=old, into=[new] if new in ids else map(str.strip, new.split(",")))
    if inputs.export and (renames := renamed_orders(instance, update)):
        update.splits.extend(renames)
        pairs = [f"{quote(each.order)} is now {quote(each.into[0])}" for each in renames]
        say(f"The export spells ids otherwise than the plan: {some_of(pairs)}")
    sheets = inputs.export.sheets if inputs.export else ()
    has_steps = bool(sheets) and all("steps-done" in sheet.columns for sheet in sheets)
    update.progress_is_current = args.progress_is_current or has_steps


def _actual(
    flag: str, text: str, inputs: Inputs, instance: Instance, update: pb.Update
) -> pb.Actual:
    """About the last load that was to start on the machine before now."""
    timeline, batches = Timeline.of(instance), update.plan.batches
    machines = [machine.id for stage in instance.stages for machine in stage.machines]
    machine, _, end = (
        (text, "", "") if text in machines or "=" not in text else text.rpartition("=")
    )
    if machine not in machines:
        raise refusal(
            flag, f"there is no machine {quote(machine)}{did_you_mean(machine, machines)}"
        )
    spans = {
        at: span(batch, timeline) for at, batch in enumerate(batches) if batch.machine == machine
    }
    if (basis := update.plan.basis).HasField("now"):  # --with-finished lists what is past changing
        planned_at = timeline.field_tick(basis, "now", "up")
        fixed = {span(batch, timeline) for batch in instance.fixed_batches}
        spans = {at: each for at, each in spans.items() if each[1] > planned_at or each in fixed}
    begun = [(start, at) for at, (start, _) in spans.items() if start < update.now]
    if not begun:
        problem = f"the plan starts no load on {quote(machine)} before now; use the load list"
        raise refusal(flag, problem)
    start, index = max(begun)
    say(f"{flag} is about the load planned on {machine} at {timeline.tick_text(start)}")
    actual = pb.Actual(batch=index)
    if end:
        actual.end = inputs.tick(flag, end, instance)
    return actual
