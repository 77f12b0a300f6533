"""The flags of `batchline sync`. `cli/syncing.py` runs it."""

from argparse import ArgumentParser
from pathlib import Path

from batchline_client.cli import flags
from batchline_client.cli.plant.context import add_common_flags
from batchline_client.cli.syncing import PASSWORD_VARIABLE, run
from batchline_client.connectors.tryton.adapter import Tryton

# By an ERP's command, its adapter, which takes the URL, the user, the password and the site.
ADAPTERS = {"tryton": Tryton}

_EXIT_STATUS = (
    "Exit status: 0 in step; 1 an order or its work could not be taken in; 2 bad input or usage; "
    "3 the ERP or the server failed."
)


def register(add_command: flags.AddCommand) -> None:
    for name, adapter in ADAPTERS.items():
        parser = add_command(name, f"keep a plant's record and {name.title()} in step", run)
        parser.epilog = _EXIT_STATUS
        parser.set_defaults(erp=name, adapter=adapter)
        _add_flags(parser)


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the ERP").add_argument
    add("--url", required=True, help="with the database's name, such as https://erp.example/live")
    add("--user", required=True, type=flags.identifier, metavar="NAME", help="its login")
    add(
        "--password-file",
        type=Path,
        metavar="FILE",
        help=f"holds the password (default: ${PASSWORD_VARIABLE})",
    )
    add("--site", default="", metavar="NAME", help="only this warehouse (default: all)")

    add = parser.add_argument_group("the run").add_argument
    add("--dry-run", action="store_true", help="only say what it would do, in both directions")
    add("--every", metavar="DURATION", help="run again after 5min, say, until it is stopped")
    add("--confirm", action="store_true", help="even if it closes most orders")
    add(
        "--draft",
        type=Path,
        metavar="FILE",
        help="only write the plant's model, with the work centres and routes that it lacks",
    )
    add("--due-time", metavar="HH:MM", help="when on its day an order is due (default: 24:00)")
    add("--default-due", metavar="WHEN", help="for orders with none: a date, or 14d from now")
    add(
        "--unit",
        action="append",
        metavar="NAME=AMOUNT",
        help="how much one of a unit is, such as Box=12; may be repeated",
    )
    add_common_flags(parser, ())
