"""Puts the commands together."""

from argparse import SUPPRESS, Action, ArgumentParser, Namespace
from typing import Any, NoReturn

from batchline_client.cli.commands import (
    board,
    compare,
    evaluate,
    example,
    generate,
    instances,
    jobs,
    promise,
    replan,
    solve,
)
from batchline_client.cli.flags import AddCommand, with_numbers_joined
from batchline_client.terminal.streams import emit, say

_EXIT_STATUS = (
    "Exit status: 0 a plan; 1 no plan, or one that breaks a rule; 2 bad input or usage; "
    "3 the server failed."
)


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, epilog=_EXIT_STATUS, **settings)

    def print_help(self, file: object = None) -> None:
        emit(self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        """Leaves out the usage, which would bury the message."""
        say(f"{self.prog}: error: {message}")
        say(f"Try '{self.prog} --help'.")
        self.exit(2)


class _ShowVersion(Action):
    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # slow to load

        emit(f"batchline {version('batchline')}")
        parser.exit()


def parse(arguments: list[str]) -> Namespace:
    if arguments[:1] != ["generate"]:  # its flags of the same names take one range each
        arguments = with_numbers_joined(arguments)
    parser = build_parser(arguments[0] if arguments else "")
    args, rest = parser.parse_known_args(arguments)
    own: ArgumentParser = args.parser
    command = own.prog.split()[1:]
    if rest and args.run and arguments[: len(command)] == command:
        # Only a command's own parser copes with flags between an optional FILE and a PLAN.
        return own.parse_intermixed_args(arguments[len(command) :])
    return parser.parse_args(arguments) if rest else args


def build_parser(command: str) -> ArgumentParser:
    """The commands on plants would slow the start of every other, so they load only if named."""
    parser = _Parser(
        prog="batchline",
        description="Plans lines of batch-processing machines backward from due dates. "
        "New here? Try 'batchline example', then 'batchline template plant.xlsx'.",
    )
    parser.add_argument(
        "--version", action=_ShowVersion, nargs=0, default=SUPPRESS, help="show the version"
    )
    add_command = _commands_of(parser)
    for module in (board, solve, compare, generate, evaluate, replan, promise, example, instances):
        module.register(add_command)
    jobs.register(_commands_of(add_command("jobs", "solve in the background, on a server", None)))
    plants = add_command("plant", "keep a plant's record from day to day", None)
    plants.description = (
        "Keeps a plant's record from day to day. Begin with create; "
        "a planner's day is then import, report, replan, release and print."
    )
    erps = add_command("sync", "keep a plant's record and an ERP in step", None)
    if command == "plant":
        from batchline_client.cli import plant

        plant.register(_commands_of(plants))
    elif command == "sync":
        from batchline_client.cli.commands import sync

        sync.register(_commands_of(erps))
    return parser


def _commands_of(parser: ArgumentParser) -> AddCommand:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def add_command(synopsis: str, summary: str, run: object) -> ArgumentParser:
        name, *operands = synopsis.split()
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            usage=" ".join(["%(prog)s", *operands, "[options]"]) if run else None,
        )
        command.set_defaults(run=run, parser=command)
        return command

    parser.set_defaults(run=None, parser=parser)
    return add_command
