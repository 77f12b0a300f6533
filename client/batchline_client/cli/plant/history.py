"""The commands that read the past."""

from contextlib import closing, suppress
from datetime import timedelta

from batchline.field_errors import did_you_mean, quote, refusal
from batchline.v1 import plant_service_pb2 as service
from batchline_client.cli import flags
from batchline_client.cli.outputs import as_json
from batchline_client.cli.plant.context import Commands, Context
from batchline_client.cli.plant.reports import load_id
from batchline_client.cli.statuses import DONE
from batchline_client.terminal import records
from batchline_client.terminal.page import Page
from batchline_client.terminal.streams import emit, plain, say
from batchline_files import layout

_RECENT = timedelta(days=1)
_LATEST_EVENTS = 30


def register(commands: Commands) -> None:
    add = commands.add
    flag = add("loads", "list what ran and will run, planned against actual", loads).add_argument
    flag("--machine", type=flags.identifier, metavar="ID", help="only on this machine")
    flag("--from", dest="since", metavar="TIME", help="that end from then on (default: a day ago)")
    flag("--to", dest="until", metavar="TIME", help="that start before then")

    flag = add("journal", "list who told what, and when", journal).add_argument
    flag("--load", type=load_id, default="", metavar="ID", help="only about this load")
    flag("--order", type=flags.identifier, default="", metavar="ID", help="only about this order")
    flag("--watch", action="store_true", help="print each new event as it comes, until Ctrl-C")

    flag = add("notices", "list what does not add up, and what was assumed", notices).add_argument
    flag("--from", dest="since", metavar="TIME", help="(default: since the plan in force was made)")


def loads(context: Context) -> int:
    args, typed, now = context.args, context.typed, context.now
    context.name_flags("", machine="--machine", startTime="--from", endTime="--to")
    start = end = None
    if args.since is not None:
        start = typed.moment("--from", args.since, now, "same")
    if args.until is not None:
        end = typed.moment("--to", args.until, now, "same", layout.WINDOW[1])
    if not (start or end or args.all):
        start = now - _RECENT
    machine = args.machine or ""
    found = context.calls.list_loads(machine=machine, start_time=start, end_time=end)
    machines = [each.id for stage in context.model.stages for each in stage.machines]
    if machine and not found and machine not in machines:  # the past may have one that has gone
        hint = did_you_mean(machine, machines)
        raise refusal("--machine", f"there is no machine {quote(machine)}{hint}")
    down = context.calls.list_breakdowns(machine=machine, start_time=start, end_time=end)

    def lay_out(page: Page) -> None:
        records.add_loads(page, context.words, "Loads", found)
        records.add_breakdowns(page, context.words, down)

    context.show(service.ListLoadsResponse(loads=found, breakdowns=down), lay_out)
    return DONE


def journal(context: Context) -> int:
    args = context.args
    if args.watch:
        return _watch(context)
    limit = None if args.all else _LATEST_EVENTS + 1
    found = context.calls.list_events(
        load=args.load, order=args.order, newest_first=True, limit=limit
    )
    events = found[: limit and _LATEST_EVENTS][::-1]
    answer = service.ListEventsResponse(events=events)
    context.show(answer, lambda page: records.add_events(page, context.words, events))
    if len(found) > len(events):
        say("There are older events; --all lists them")
    return DONE


def _watch(context: Context) -> int:
    """Prints a line for each event, as JSON too."""
    args, calls, seen = context.args, context.calls, context.plant.sequence
    last = 0
    say("Watching; Ctrl-C ends it")
    with suppress(KeyboardInterrupt), closing(calls.watch(timeout=args.timeout)) as changes:
        for sequence in changes:
            for event in calls.list_events(load=args.load, order=args.order, after_sequence=seen):
                # An event may be newer than the change that announced it, and so be listed twice.
                if (number := int(records.last_part(event.name))) > last:
                    last, line = number, "  ".join(filter(None, context.words.event_cells(event)))
                    emit(as_json(event) if args.json else plain(line))
            seen = sequence
    return DONE


def notices(context: Context) -> int:
    since = context.args.since
    start = None if since is None else context.typed.moment("--from", since, context.now, "same")
    found = context.calls.list_notices(start_time=start)

    def lay_out(page: Page) -> None:
        records.add_notices(page, found, len(found))
        if not found:
            page.line("Nothing to point out.")

    context.show(service.ListNoticesResponse(notices=found), lay_out)
    return DONE
