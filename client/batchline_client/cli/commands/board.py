"""Opens the planning board."""

from argparse import Namespace
from pathlib import Path

from batchline_client.cli import flags
from batchline_client.cli.inputs import Inputs


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("board [FILE]", "open the planning board in the browser", run)
    add = parser.add_argument
    what = f"{flags.INSTANCE_HELP}; or a record, such as plant.db"
    add("file", type=Path, nargs="?", metavar="FILE", help=what)
    add("--plan", type=Path, help=f"a plan to open with it: {flags.PLAN_HELP}")
    add("--fresh", action="store_true", help="archive the record from last time, and start anew")
    add("--port", type=int, metavar="N", help="on 127.0.0.1 (default: as last time, or a free one)")
    add("--no-browser", action="store_true", help="only print the address")
    flags.add_budget(parser)
    flags.add_reading(parser)
    flags.add_server(parser)


def run(args: Namespace, inputs: Inputs) -> int:
    from batchline_client.cli.local_board import serve_board  # loads the record's libraries

    return serve_board(args, inputs)
