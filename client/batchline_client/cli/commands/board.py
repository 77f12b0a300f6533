import gc
from argparse import Namespace
from contextlib import closing, suppress
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING

from batchline import platforms
from batchline.field_errors import InvalidInputError, refusal
from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import EvaluateRequest, EvaluateResponse
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.statuses import DONE
from batchline_client.terminal.streams import emit, say

if TYPE_CHECKING:
    from batchline_client.board.source import Source

_SECONDS_TO_SAVE = 30


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("board [FILE]", "open the planning board in the browser", run)
    add = parser.add_argument
    add("file", type=Path, nargs="?", metavar="FILE", help=flags.INSTANCE_HELP)
    add("--plan", type=Path, help=f"a plan to open with it: {flags.PLAN_HELP}")
    add("--fresh", action="store_true", help="set aside the work kept from last time")
    add("--port", type=int, metavar="N", help="on 127.0.0.1 (default: as last time, or a free one)")
    add("--no-browser", action="store_true", help="only print the address")
    flags.add_budget(parser)
    flags.add_reading(parser)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    gc.set_threshold(500_000)  # a large plan is many small objects, and hardly any cycles
    import threading
    import webbrowser

    from batchline_client.board.calls import LocalCalls, RemoteCalls
    from batchline_client.board.serving import BoardServer
    from batchline_client.board.session import Session
    from batchline_client.board.store import Store, store_path
    from batchline_client.board.workspace import Workspace

    source = _source(args, inputs)
    calls = RemoteCalls(lambda: connect(args), args.timeout) if args.server else LocalCalls()
    with closing(Store(store_path(args.file))) as store:
        if args.fresh and (copy := store.set_aside()):
            say(f"The work from last time is set aside as {copy}, until the next --fresh.")
        workspace = Workspace() if args.fresh else store.load()
        workspace.habits.seconds = args.time_limit or workspace.habits.seconds
        session = Session(calls, store, workspace, source, flags.budget_options(args))
        if workspace.scenarios:
            say("Going on with the work kept from last time. --fresh starts from the file.")
        elif source:
            session.start(source.read(), source.path.resolve().name)
        server = BoardServer(session, args.port)
        emit(f"The board is at {server.address}")
        say("Ctrl-C ends it, and your work is kept.")
        if not args.no_browser:  # a browser in the terminal would block until it ends
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.run()
        with platforms.stops_ignored():
            # A save that is under way ends first, and no other begins.
            session.lock.acquire(timeout=_SECONDS_TO_SAVE)
    return DONE


def _verdict(instance: Instance, plan: Schedule) -> EvaluateResponse:
    """Empty for a plan that cannot be judged, which the board then asks to replan."""
    from batchline_solver import api

    try:
        return api.evaluate(EvaluateRequest(instance=instance, schedule=plan))
    except InvalidInputError:
        return EvaluateResponse()


def _source(args: Namespace, inputs: Inputs) -> "Source | None":
    from batchline_client.board.source import Source
    from batchline_client.board.version import Version

    def read() -> Version:
        instance = inputs.instance()
        if args.plan is None:
            return Version(instance)
        news = inputs.update(args.plan, instance)  # a load list may say what happened
        plan = deepcopy(news.plan)
        news.ClearField("plan")
        if not args.orders:  # an export's progress may be newer, which is for a replan to settle
            instance = inputs.caught_up(instance, _verdict(instance, plan))
        known = {order.id for order in instance.orders}
        fits = all(lot.order in known for batch in plan.batches for lot in batch.lots)
        pending = () if fits else (f"{args.plan.name} holds orders that have gone",)
        return Version(instance, plan, news, pending=pending, effort=f"Read from {args.plan.name}")

    others = [path for path in (args.orders, args.plan) if path]
    if args.file is None and others:
        raise refusal("", "--orders and --plan need the plant's FILE")
    return args.file and Source(args.file, read, others)
