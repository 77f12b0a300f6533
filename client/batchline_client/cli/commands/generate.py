"""Writes seeded instances to study."""

import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterator
from pathlib import Path
from random import Random

from batchline.field_errors import did_you_mean, quote, refusal
from batchline.strict_json import parse_message
from batchline.v1.instance_pb2 import Instance
from batchline_client.cli import flags
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.statuses import DONE
from batchline_client.generating import lines, plants
from batchline_client.paper import paper_instance
from batchline_client.terminal.streams import say
from batchline_files import disk
from batchline_files.json_files import json_bytes
from batchline_files.presentation.wording import counted

_RANGES = {
    "machines": "in the line",
    "times": "of each item on each machine",
    "setup": "before each batch",
    "capacity": "of a machine",
    "quantity": "of an order",
}
_FLAGS_OF_KINDS = {
    "line": {"count", "orders", "items", "rules", *_RANGES},
    "plant": {"count", "orders", "tightness", "rules"},
    "steps": {"count"},
    "table-3": set(),
}
_MOST = {"count": 10_000, "orders": 100_000, "items": 1000, "machines": 100}


def register(add_command: flags.AddCommand) -> None:
    parser = add_command("generate FOLDER", "write seeded instances to study", run)
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="it is made if it is missing")
    add(
        "--kind",
        choices=_FLAGS_OF_KINDS,
        default="line",
        help="line: the paper's problem, unless flags widen it (the default); plant: a composites "
        "plant; steps: the paper's problem, then with unlike machines, items and due dates; "
        "table-3: the paper's own ten, with its results",
    )
    add("--count", type=flags.count, metavar="N", help="instances, or of each step (default: 10)")
    add("--seed", type=flags.whole_number, default=0, metavar="S", help="(default: 0)")
    add("--name", type=_name, help="what the files' names begin with (default: the kind)")
    add("--orders", type=flags.count, metavar="N", help="(default: 1 on a line, 50 in a plant)")
    add(
        "--rules",
        metavar="RULE,...",
        help=f"for a line: {', '.join(lines.RULES)}. For a plant, all, none, or some of "
        f"{', '.join(plants.RULES)} (default: the first four)",
    )
    add(
        "--tightness",
        type=_tightness,
        metavar="T",
        help="of a plant's due dates, from 0 to 3; above 1 orders may be late (default: 0.5)",
    )
    add = parser.add_argument_group(
        "a line: each is a number, or a range such as 5-30"
    ).add_argument
    for name, what in _RANGES.items():
        least, most = getattr(lines.Line, name)
        usual = f"{least}-{most}" if least < most else least
        add(f"--{name}", type=_range, metavar="RANGE", help=f"{what} (default: {usual})")
    add("--items", type=flags.count, metavar="N", help="a number, and no range (default: 1)")


def run(args: Namespace, inputs: Inputs) -> int:
    _check(args)
    instances = dict(_instances(args))
    contents = {args.folder / f"{name}.json": json_bytes(each) for name, each in instances.items()}
    if args.kind == "table-3":
        rows = (f"{name},{row[-1]}\n" for name, row in zip(instances, lines.TABLE_3, strict=True))
        contents[args.folder / "reference.csv"] = "".join(["instance,best_known\n", *rows]).encode()
    for path, content in contents.items():
        if path.exists() and disk.read_bytes(path, 1000) != content:
            raise refusal(path, "is there already, and differs; give another folder, or a --name")
    with disk.reporting(args.folder, "written"):
        args.folder.mkdir(parents=True, exist_ok=True)
    disk.write_files(contents)
    say(f"Wrote {counted(len(instances), 'instance')}. Next: batchline compare {args.folder}")
    return DONE


def _check(args: Namespace) -> None:
    for name in sorted(set.union(*_FLAGS_OF_KINDS.values()) - _FLAGS_OF_KINDS[args.kind]):
        if getattr(args, name) is not None:
            raise refusal(f"--{name}", f"does not go with --kind {args.kind}")
    for name in (name for name in _RANGES if name != "setup"):
        if (given := getattr(args, name)) and not given[0]:
            raise refusal(f"--{name}", "must be 1 or more")
    for name, most in _MOST.items():
        if (given := getattr(args, name)) and (given[1] if name in _RANGES else given) > most:
            raise refusal(f"--{name}", f"must be at most {most:,}")


def _instances(args: Namespace) -> Iterator[tuple[str, Instance]]:
    if args.kind == "table-3":
        for number, (times, setup, quantity, capacity, _) in enumerate(lines.TABLE_3, 1):
            # The paper gives no due date, and any that can be met gives the same flow time.
            row = paper_instance(
                quantity=quantity, capacity=capacity, times=times, setup=setup, due=1000
            )
            row.name = f"Row {number} of Table 3 in Halim, Hidayat and Aribowo (2022)"
            yield f"{args.name or args.kind}-{number:02}", row
        return
    drawn = {args.name or args.kind: _line(args) if args.kind == "line" else None}
    if args.kind == "steps":
        drawn = {f"{args.name or 'step'}-{name}": line for name, line in lines.STEPS.items()}
    for prefix, line in drawn.items():
        for number in range(1, (args.count or 10) + 1):
            name, seed = f"{prefix}-s{args.seed}-{number:03}", f"{args.seed}-{number}"
            data = lines.generate_line(line, Random(seed)) if line else _plant(args, seed)
            yield name, parse_message(data | {"name": f"generated {name}"}, Instance(), name)


def _line(args: Namespace) -> lines.Line:
    given = {n: value for n in (*_RANGES, "orders", "items") if (value := getattr(args, n))}
    line = lines.Line(**given, rules=_rules(args.rules, lines.RULES, ()))
    if line.items > line.orders:
        raise refusal("--items", f"needs at least as many --orders, {line.items}")
    if line.orders * line.machines[1] * line.quantity[1] > 10**5 * line.capacity[0] and line.rules:
        raise refusal("--rules", "go only with lines of up to 100,000 batches")
    return line


def _plant(args: Namespace, seed: str) -> dict[str, object]:
    tightness = plants.USUAL_TIGHTNESS if args.tightness is None else args.tightness
    rules = _rules(args.rules, plants.RULES, plants.USUAL_RULES)
    return plants.generate_plant(args.orders or 50, seed, tightness=tightness, rules=rules)


def _rules(text: str | None, known: tuple[str, ...], usual: tuple[str, ...]) -> tuple[str, ...]:
    if text in (None, "all", "none"):
        return {"all": known, "none": ()}.get(text or "", usual)
    names = tuple(name.strip() for name in (text or "").split(","))
    for name in (name for name in names if name not in known):
        hint = did_you_mean(name, known) or f"; it has {', '.join(known)}"
        raise refusal("--rules", f"this kind has no rule {quote(name)}{hint}")
    return names


def _range(text: str) -> tuple[int, int]:
    found = re.fullmatch("([0-9]{1,6})(?:-([0-9]{1,6}))?", text.strip())
    if not found or int(found[1]) > int(found[2] or found[1]):
        raise ArgumentTypeError(
            f"{text!r} is not a number or a range below a million, such as 5-30"
        )
    return int(found[1]), int(found[2] or found[1])


def _tightness(text: str) -> float:
    if not re.fullmatch(r"[0-9]*\.?[0-9]+", text) or float(text) > 3:
        raise ArgumentTypeError(f"{text!r} is not a number from 0 to 3")
    return float(text)


def _name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,99}", text):
        raise ArgumentTypeError(f"{text!r} is not made of letters, digits, dots and dashes")
    return text
