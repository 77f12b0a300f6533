"""The groups of flags that several commands share."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_client.requests import SOLVERS, BudgetOptions, SolveOptions

# Adds a command, given its name with its operands, its summary and the function that runs it.
AddCommand: TypeAlias = Callable[[str, str, object], ArgumentParser]

INSTANCE_HELP = "the plant and its orders: JSON, YAML, a workbook or a folder of CSV files"
PLAN_HELP = "an answer saved as JSON, or a load list (.xlsx, .csv)"

_NUMBER_LISTS = ("--capacity", "--times", "--setup")
_NUMBERS = re.compile(r"[-+0-9, ]*[0-9][, ]*")


def add_instance(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=INSTANCE_HELP)
    add_reading(parser)


def add_instance_or_paper(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE", help=INSTANCE_HELP)
    add_paper(parser)


def add_paper(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the paper's problem, in place of FILE").add_argument
    add("--quantity", type=int, metavar="N", help="parts to make")
    add("--capacity", type=_numbers, metavar="N ...", help="parts a batch: one, or one a machine")
    add("--times", type=_numbers, nargs="+", metavar="T", help="the time on each machine")
    add("--setup", type=_numbers, nargs="+", metavar="S", help="one, or one a machine (default: 0)")
    add("--due", type=int, metavar="D", help="the due date")
    add_reading(parser)


def with_numbers_joined(arguments: list[str]) -> list[str]:
    """Turns `--times 20 10 FILE` into `--times=20,10 FILE`, or argparse would take FILE too."""
    joined: list[str] = []
    separator = ""  # what joins the next number to the last argument, if that is a list
    for argument in arguments:
        if separator and _NUMBERS.fullmatch(argument):
            joined[-1] += separator + argument
            separator = ","
        else:
            joined.append(argument)
            separator = "=" if argument in _NUMBER_LISTS else ""
    return joined


def add_reading(parser: ArgumentParser) -> None:
    what = "replace the orders with an ERP export"
    parser.add_argument("--orders", type=Path, metavar="FILE", help=what)
    add_prices(parser)
    add_export_reading(parser)


def add_prices(parser: ArgumentParser) -> None:
    what = "a supplier's table of prices for power, by the hour or less"
    parser.add_argument("--prices", type=Path, metavar="FILE", help=what)


def add_spelling(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading files").add_argument
    add("--due-time", metavar="HH:MM", help="when a due date without a time falls (default: 24:00)")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 03/04/2027")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, which settles 1.000")
    add("--encoding", metavar="NAME", help="the code page of text files, such as cp1252")
    add("--max-file-mb", type=count, metavar="MB", help="the largest file to read (default: 100)")


def add_export_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("orders from an ERP").add_argument

    def add_repeated(flag: str, metavar: str, what: str, read: Callable[[str], object]) -> None:
        add(flag, type=read, action="append", metavar=metavar, help=f"{what}; may be repeated")

    add_repeated(
        "--column",
        "FIELD=HEADER",
        "the header or letter of the export's column for id, line, delivery, operation, item, "
        "quantity, unit, delivered, confirmed, scrap, remaining, status, steps-done, due, "
        "due-time, fallback-due, release, release-time, priority, margin, allow-late, "
        "parent or parent-step",
        _column,
    )
    add_repeated("--keep", "HEADER", "a column to pass on to the load list", str)
    add_repeated("--sheet", "NAME", "a sheet of the export, or '*' for all that hold orders", str)
    add_repeated("--skip-status", "WORD", "also leave out orders with this status", str)
    add_repeated("--plan-status", "WORD", "plan orders with this status after all", str)
    add_repeated("--unit", "NAME=AMOUNT", "how much one of a unit is, such as Box=12", str)
    add("--default-due", metavar="WHEN", help="for orders with none: a date, or 14d from now")
    add("--export-zone", metavar="ZONE", help="the zone of its times (default: the plant's)")
    add("--most-urgent", choices=["highest", "lowest"], help="which priority (default: highest)")
    add(
        "--save-mapping", action="store_true", help="keep these flags with the plant, for next time"
    )
    add("--mapping", type=Path, metavar="FILE", help="where (default: PLANT.export.yaml)")
    add("--allow-late", action="store_true", help="let every order end after its due date")
    add_spelling(parser)


def add_budget(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("budget").add_argument
    add("--time-limit", type=_finite, metavar="SECONDS", help="covers everything (default: 10)")
    add("--workers", type=int, metavar="N", help="threads (default: one a core, at most 8)")
    add("--seed", type=int, metavar="N", help="seeds the random choices (default: 0)")
    add(
        "--work-limit",
        type=_finite,
        metavar="UNITS",
        help="a limit in work, about a second a unit; with --workers 1 the answer repeats",
    )


def add_solver(parser: ArgumentParser) -> None:
    parser.add_argument("--solver", choices=SOLVERS, default="auto", help="(default: auto)")
    parser.add_argument(
        "--cold-start", action="store_true", help="do not give cp-sat the heuristic's plan"
    )
    parser.add_argument(
        "--best-effort",
        action="store_true",
        help="give a plan even if orders must be late, wait too long or be left out",
    )
    add_budget(parser)


def add_aims(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("aims, in place of the file's; 0 turns one off").add_argument
    add(
        "--fuller-loads",
        type=_percent,
        metavar="PERCENT",
        help="give up at most this share of the objective, for the least running cost",
    )
    add(
        "--on-time",
        type=_chance,
        metavar="PERCENT",
        help="choose each order's margin for this chance of being on time, 50 to 99",
    )


def aims(args: Namespace) -> dict[str, float]:
    """Those that were given, by field of the instance."""
    given = {f"{name}_percent": vars(args).get(name) for name in ("fuller_loads", "on_time")}
    return {field: percent for field, percent in given.items() if percent is not None}


def set_aims(args: Namespace, instance: Instance) -> None:
    for field, percent in aims(args).items():
        setattr(instance, field, percent)


def add_min_gain(add: Callable[..., object]) -> None:
    add(
        "--min-gain",
        type=_share,
        metavar="PERCENT",
        help="reshuffle only for more gain than this: 0 for any, 100 never (default: 25)",
    )


def add_lots(add: Callable[..., object], what: str) -> None:
    add(
        "--lot",
        type=identifier,
        nargs=3,
        action="append",
        default=[],
        metavar=("ORDER", "STEP", "QUANTITY"),
        help=f"{what}; may be repeated",
    )


def add_starting_plan(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--starting-plan", type=Path, metavar="PLAN", help=f"a plan to improve: {PLAN_HELP}"
    )


def add_save_instance(parser: ArgumentParser, what: str) -> None:
    parser.add_argument(
        "--save-instance", type=Path, metavar="FILE", help=f"write the instance with {what}"
    )


def add_output(parser: ArgumentParser, formats: tuple[str, ...]) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the answer as protobuf JSON, and nothing else")
    add("--all", action="store_true", help="print long tables in full")
    if not formats:
        return
    add(
        "--output",
        "-o",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=f"also write {', '.join(formats)}; may be repeated",
    )
    parser.set_defaults(formats=formats)


def add_server(parser: ArgumentParser, default: str = "solve on this computer") -> None:
    add = parser.add_argument_group("server").add_argument
    add("--server", metavar="HOST:PORT", help=f"a Batchline server (default: {default})")
    add("--api-key-file", type=Path, metavar="FILE", help="(default: the key $BATCHLINE_API_KEY)")
    add("--tls", action=BooleanOptionalAction, help="encrypt; --no-tls sends a key in the clear")
    add("--tls-ca", type=Path, metavar="FILE", help="who signed the server's certificate")
    add("--tls-cert", type=Path, metavar="FILE", help="a client certificate")
    add("--tls-key", type=Path, metavar="FILE", help="its private key")
    add("--timeout", type=_timeout, metavar="SECONDS", help="the call's deadline (default: none)")


def budget_options(args: Namespace) -> BudgetOptions:
    return BudgetOptions(
        time_limit=args.time_limit, workers=args.workers, seed=args.seed, work_limit=args.work_limit
    )


def solve_options(args: Namespace, starting_plan: Schedule | None) -> SolveOptions:
    return SolveOptions(
        **budget_options(args),
        solver=args.solver,
        cold_start=args.cold_start,
        starting_plan=starting_plan,
        validate_only=vars(args).get("validate_only", False),
        best_effort=args.best_effort,
        update=None,
    )


def count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1 to {2**31 - 1}")
    return int(text)


def whole_number(text: str) -> int:
    if not text.isdecimal() or int(text) >= 2**31:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 0 to {2**31 - 1}")
    return int(text)


def identifier(text: str) -> str:
    if not text.isprintable():
        raise ArgumentTypeError(f"{text!r} has characters that cannot be printed")
    return text


def _numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a whole number") from None


def _finite(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number")
    return value


def _timeout(text: str) -> float:
    if not 0 < _finite(text) <= 1e9:
        raise ArgumentTypeError("must be above 0 and at most 1e9")
    return float(text)


def _column(text: str) -> tuple[str, str]:
    field, equals, header = text.partition("=")
    if not (field and equals):
        raise ArgumentTypeError(f"{text!r} is not FIELD=HEADER, such as due='Finish date'")
    return field, header


def _share(text: str) -> float:
    return _percent(text) / 100


def _chance(text: str) -> float:
    percent = _percent(text)
    if percent and not 50 <= percent <= 99:
        raise ArgumentTypeError(f"{text!r} is not a percentage from 50 to 99")
    return percent


def _percent(text: str) -> float:
    try:
        percent = float(text.removesuffix("%"))
    except ValueError:
        percent = -1
    if not 0 <= percent <= 100:
        raise ArgumentTypeError(f"{text!r} is not a percentage from 0 to 100")
    return percent
