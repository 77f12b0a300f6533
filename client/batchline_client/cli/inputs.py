"""Reads what a command was given, and remembers where in the files each field came from."""

import os
from argparse import Namespace
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

import batchline_files as files
from batchline.field_errors import InvalidInputError, quote, refusal
from batchline.ticks import TICKS, Timeline
from batchline.v1.instance_pb2 import Instance, Item
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import EvaluateResponse, SolveResponse
from batchline_client.cli.flags import set_aims
from batchline_client.cli.outputs import save
from batchline_client.paper import paper_instance
from batchline_client.terminal.streams import say
from batchline_files import formats
from batchline_files.options import EXPORT_OPTIONS
from batchline_files.presentation.wording import some_of
from batchline_files.saving import Output

_READING = (*EXPORT_OPTIONS, "max_file_mb")
_ONLY_FOR_EXPORTS = (
    *("keep", "default_due", "export_zone", "most_urgent"),
    *("skip_status", "plan_status", "unit", "mapping", "save_mapping"),
)
_PAPER = ("quantity", "capacity", "times", "due")


class Inputs:
    def __init__(self, args: Namespace) -> None:
        self._args = args
        self._given = {n: value for n in _READING if (value := vars(args).get(n)) is not None}
        if "column" in self._given:
            self._given["column"] = dict(self._given["column"])
        self.options = files.ReadOptions(**self._given, notify=say)
        self.origins = self.options.origins
        self.export: files.Export | None = None  # once `instance` has read one
        self._mapping: tuple[Path, dict[str, Any]] | None = None

    def instance(self) -> Instance:
        args = self._args
        paper_flags = [name for name in (*_PAPER, "setup") if vars(args).get(name) is not None]
        if args.file and paper_flags:
            raise refusal(f"--{paper_flags[0]}", "stands in for FILE: give one or the other")
        for name in () if args.orders else _ONLY_FOR_EXPORTS:
            if vars(args).get(name):
                raise refusal(f"--{name.replace('_', '-')}", "is about an export: add --orders")
        instance = files.read_instance(args.file, self.options) if args.file else _paper(args)
        instance = self.with_prices(instance)
        if args.orders:
            instance = self._with_export(instance)
        set_aims(args, instance)
        if args.allow_late:
            for order in instance.orders:
                order.allow_late = True
        elif args.orders and not vars(args).get("best_effort"):
            _mention_overdue(instance)
        return instance

    def with_prices(self, instance: Instance) -> Instance:
        path = self._args.prices
        return formats.with_prices(instance, path, self.options) if path else instance

    def plan(self, path: Path, instance: Instance, *, outdated: bool = False) -> Schedule:
        """An outdated plan may name orders that the instance no longer has."""
        return files.read_plan(path, instance, self.options, outdated=outdated)

    def caught_up(self, given: Instance, answer: EvaluateResponse | SolveResponse) -> Instance:
        """The instance that the answer is about: a later one, if the plan was made later."""
        if not answer.HasField("instance"):
            return given
        timeline, path = Timeline.of(given), self._args.plan
        made = timeline.tick_text(timeline.field_tick(answer.instance, "now", "up"))
        say(f"{path} was made at {made}: going on from there, with what was done or running then")
        return answer.instance

    def update(self, path: Path, instance: Instance) -> Update:
        return files.read_update(path, instance, self.options)

    def starting_plan(self, instance: Instance) -> Schedule | None:
        path = self._args.starting_plan
        return self.plan(path, instance, outdated=True) if path else None

    def moment(self, flag: str, text: str, instance: Instance) -> int | datetime:
        moment = files.read_moment(text, instance, self.options, flag)
        return moment if isinstance(moment, int) else moment.ToDatetime(UTC)

    def tick(self, flag: str, text: str, instance: Instance) -> int:
        moment = self.moment(flag, text, instance)
        tick = moment if isinstance(moment, int) else Timeline.of(instance).tick(moment, "up")
        if tick not in TICKS:
            raise refusal(flag, "is too far from the clock's origin")
        return tick

    def duration(self, flag: str, text: str, instance: Instance) -> int:
        return files.read_duration(text, instance, self.options, flag)

    def quantity(self, flag: str, text: str, item: str, instance: Instance) -> int:
        """It is typed in the item's unit, which may be kept in tenths."""
        known = next((each for each in instance.items if each.id == item), Item(id=item))
        return files.read_quantity(text, known, self.options, flag)

    def export_options(self, plant: Path) -> files.ReadOptions:
        return replace(self.options, **self.export_settings(plant))

    def export_settings(self, plant: Path) -> dict[str, Any]:
        """Flags outrank the mapping kept beside the plant, which is for the export alone."""
        if self._mapping:
            return self._mapping[1]
        args = self._args
        path = args.mapping or files.mapping_beside(plant)
        kept = {}
        if os.path.lexists(path) or (args.mapping and not args.save_mapping):
            kept = files.read_mapping(path)
            say(f"Reading {args.orders or 'exports'} as {path} says")
        settings = kept | self._given
        if columns := kept.get("column", {}) | self._given.get("column", {}):
            settings["column"] = columns
        self._mapping = path, settings
        return settings

    def save_mapping(self) -> None:
        """If that was asked for. It is called once the export has been read well."""
        if self._mapping and self._args.save_mapping:
            from batchline_files.exports.mapping import mapping_bytes  # loads YAML

            path, settings = self._mapping
            save(Output(path, {path: mapping_bytes(settings)}, "mapping"))

    def _with_export(self, plant: Instance) -> Instance:
        args = self._args
        options = self.export_options(args.file or Path("plant"))
        if options.default_due and "now" in args:
            options = replace(options, now=self.tick("--now", args.now, plant))
        self.export = files.read_export(args.orders, plant, options)
        if self.export.instance is None:
            raise InvalidInputError(self.export.errors)
        self.save_mapping()
        return self.export.instance


def _mention_overdue(instance: Instance) -> None:
    timeline = Timeline.of(instance)
    now = timeline.field_tick(instance, "now", "up")
    started = {lot.order for batch in instance.fixed_batches for lot in batch.lots}
    overdue = [
        quote(order.id)
        for order in instance.orders
        if order.WhichOneof("due_at")
        and timeline.field_tick(order, "due", "down") <= now
        and not (order.allow_late or order.progress or order.id in started)
    ]
    if overdue:
        say(f"Already overdue: {some_of(overdue)}. For a plan with late orders, add --allow-late")


def _paper(args: Namespace) -> Instance:
    missing = [f"--{name}" for name in _PAPER if getattr(args, name) is None]
    if len(missing) == len(_PAPER):
        raise refusal("", f"a file is missing; {args.parser.format_usage().strip()}")
    if missing:
        raise refusal("", f"the paper's problem also needs {', '.join(missing)}")
    setups = list(chain.from_iterable(args.setup or [[0]]))
    return paper_instance(
        quantity=args.quantity,
        capacity=args.capacity[0] if len(args.capacity) == 1 else args.capacity,
        times=list(chain.from_iterable(args.times)),
        setup=setups[0] if len(setups) == 1 else setups,
        due=args.due,
    )
