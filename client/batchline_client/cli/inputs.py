"""Reads what a command was given, and remembers where in the files each field came from."""

from argparse import Namespace
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from batchline.v1.instance_pb2 import Instance
from batchline.v1.schedule_pb2 import Schedule
from batchline_client import files
from batchline_client.errors import refusal
from batchline_client.paper import paper_instance
from batchline_client.terminal.streams import say

_READING = ("date_order", "decimal", "encoding", "due_time", "sheet", "max_file_mb")
_PAPER = ("quantity", "capacity", "times", "due")


class Inputs:
    def __init__(self, args: Namespace) -> None:
        self._args = args
        given = {name: value for name in _READING if (value := vars(args).get(name)) is not None}
        columns = dict(vars(args).get("column", ()))
        self._options = files.ReadOptions(**given, column=columns, notify=say)
        self.origins = self._options.origins

    def instance(self) -> Instance:
        args = self._args
        paper_flags = [name for name in (*_PAPER, "setup") if vars(args).get(name) is not None]
        if args.file and paper_flags:
            raise refusal(f"--{paper_flags[0]}", "stands in for FILE: give one or the other")
        instance = files.read_instance(args.file, self._options) if args.file else _paper(args)
        if args.orders:
            orders = files.read_orders(args.orders, instance, self._options)
            del instance.orders[:]
            instance.orders.extend(orders)
        if args.allow_late:
            for order in instance.orders:
                order.allow_late = True
        return instance

    def plan(self, path: Path, instance: Instance, *, outdated: bool = False) -> Schedule:
        """An outdated plan may name orders that the instance no longer has."""
        return files.read_plan(path, instance, self._options, outdated=outdated)

    def starting_plan(self, instance: Instance) -> Schedule | None:
        path = self._args.starting_plan
        return self.plan(path, instance, outdated=True) if path else None

    def moment(self, flag: str, text: str, instance: Instance) -> int | datetime:
        moment = files.read_moment(text, instance, self._options, flag)
        return moment if isinstance(moment, int) else moment.ToDatetime(UTC)


def _paper(args: Namespace) -> Instance:
    missing = [f"--{name}" for name in _PAPER if getattr(args, name) is None]
    if len(missing) == len(_PAPER):
        raise refusal("", f"a file is missing; {args.parser.format_usage().strip()}")
    if missing:
        raise refusal("", f"the paper's problem also needs {', '.join(missing)}")
    setups = list(chain.from_iterable(args.setup or [[0]]))
    return paper_instance(
        quantity=args.quantity,
        capacity=args.capacity,
        times=list(chain.from_iterable(args.times)),
        setup=setups[0] if len(setups) == 1 else setups,
        due=args.due,
    )
