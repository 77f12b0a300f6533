"""The command `batchline-server`."""

import argparse
import asyncio
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import NoReturn, get_type_hints

from batchline import platforms
from batchline_plant.limits import PlantLimits
from batchline_server import logs
from batchline_server.errors import StartupError
from batchline_server.security import API_KEYS_VARIABLE, Security
from batchline_server.settings import Flag, Settings, count, duration, limits_in, switch
from batchline_solver.engine.limits import Limits

VARIABLE_PREFIX = "BATCHLINE_SERVER_"
EXIT_USAGE, EXIT_FAILED = 2, 3

_LIMITS = asdict(Limits()) | asdict(PlantLimits())
_LIMITED = {
    "max_orders": "orders in an instance",
    "max_items": "its items, or its resources' supplies",
    "max_machines": "its machines",
    "max_machine_choices": "pairs of a step and a machine, with needs, tools and progress",
    "max_batches": "batches in a schedule, or that the orders imply",
    "max_calendar_windows": "windows, with weekly shifts counted up to the horizon",
    "max_shift_years": "how far ahead weekly shifts are laid out",
    "max_workers": "threads for one solve",
    "max_plants": "plants that one key has created",
    "max_plant_orders": "a plant's orders that are not closed; an import may list four times that",
    "max_plant_events": "events in one plant's journal",
    "max_proposals": "a plant's proposals; the oldest with no name makes way",
}


def main() -> None:
    settings = read_settings(sys.argv[1:], os.environ)
    try:
        security = Security.load(settings, os.environ)
    except StartupError as error:
        _fail(error, EXIT_USAGE)
    if not platforms.has_server():
        _fail(StartupError(platforms.NO_SERVER), EXIT_FAILED)
    if security.tls and "GRPC_VERBOSITY" not in os.environ:
        os.environ["GRPC_VERBOSITY"] = "INFO"
        from batchline_server.transport import grpc_logs

        grpc_logs.relay()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its lines are not JSON
    logs.configure(settings.log_level)
    # Slow to import, and not needed for --help or a mistake in the flags.
    from batchline_server.app import serve

    try:
        asyncio.run(serve(settings, security))
    except StartupError as error:
        _fail(error, EXIT_FAILED)


def build_parser(environment: Mapping[str, str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="batchline-server",
        description="Serves Batchline over gRPC and HTTP/JSON.",
        epilog=f"Each flag is also an environment variable: --max-orders is {VARIABLE_PREFIX}"
        f"MAX_ORDERS. {API_KEYS_VARIABLE} holds API keys, separated by commas.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("batchline"))
    hints = get_type_hints(Settings, include_extras=True)
    flags = {
        name: hint.__metadata__[0]
        for name, hint in hints.items()
        if hint not in (Limits, PlantLimits)
    }
    limit_flags = {name: _limit_flag(name, value) for name, value in _LIMITS.items()}
    for name, flag in (flags | limit_flags).items():
        _add_flag(parser, name, flag, environment)
    return parser


def read_settings(arguments: Sequence[str], environment: Mapping[str, str]) -> Settings:
    parser = build_parser(environment)
    values = vars(parser.parse_args(arguments))
    limits = {name: values.pop(name) for name in _LIMITS}
    settings = Settings(
        **values, limits=limits_in(Limits, limits), plant_limits=limits_in(PlantLimits, limits)
    )
    if settings.worker_only and not (settings.database and settings.job_processes):
        parser.error("--worker-only needs a --database, and --job-processes of 1 or more")
    return settings


def _limit_flag(name: str, default: float) -> Flag:
    if name == "max_time_limit":
        return Flag(duration, "TIME", f"{default:g}s", "the longest time limit of a request")
    return Flag(count(1), "N", str(default), _LIMITED[name])


def _add_flag(
    parser: argparse.ArgumentParser, name: str, flag: Flag, environment: Mapping[str, str]
) -> None:
    option, variable = "--" + name.replace("_", "-"), VARIABLE_PREFIX + name.upper()
    text = environment.get(variable) or flag.default
    try:
        default = None if text is None else flag.parse(text)
    except ValueError as error:
        parser.error(f"{variable}: {error}")
    if flag.parse is switch:
        parser.add_argument(option, action="store_true", default=default, help=flag.help)
    else:
        parser.add_argument(
            option,
            type=_explaining(flag.parse),
            default=default,
            metavar=flag.metavar,
            help=f"{flag.help} (default: {flag.default})" if flag.default else flag.help,
        )


def _explaining(parse: Callable[[str], object]) -> Callable[[str], object]:
    """argparse shows the reason for a refusal only if it comes as its own type of error."""

    def convert(text: str) -> object:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def _fail(error: StartupError, status: int) -> NoReturn:
    print(f"batchline-server: error: {error}", file=sys.stderr)
    sys.exit(status)
