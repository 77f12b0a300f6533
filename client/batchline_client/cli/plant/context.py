"""What every plant command shares: its flags, the plant that it works on, and its warnings."""

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from google.protobuf.message import Message

from batchline.duration_text import duration_text
from batchline.field_errors import FieldError, InvalidInputError, quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1.instance_pb2 import Item
from batchline_client import Client, errors
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import show
from batchline_client.cli.plant.typed import Typed
from batchline_client.terminal.page import Page
from batchline_client.terminal.records import PRESSING, Wording, last_part
from batchline_client.terminal.streams import say
from batchline_files.presentation.wording import counted, some_of

DEFAULT_RECORD = Path("plant.db")

_FAST_CLOCK = timedelta(minutes=5)  # by which a server's clock may be ahead of this one
_FEW_ORDERS = 10  # past so many, the whole book is quicker to read than each order
_MODEL = re.compile(r"^(plant|whatIf)\.model\b")
_KIND = re.compile(r"\bREPORT_KIND_(\w+)")
_FLAGS = {
    "nowTime": "--now",
    "person": "--by",
    "plantId": "--plant",
    "budget.timeLimit": "--time-limit",
    "budget.workers": "--workers",
    "budget.seed": "--seed",
    "budget.workLimit": "--work-limit",
}


class Context:
    """One command's view of its plant, as that was when the command began."""

    def __init__(self, args: Namespace, inputs: Inputs, client: Client, plant_id: str) -> None:
        self.args, self.inputs = args, inputs
        self.plant = client.plant(plant_id, timeout=args.timeout).get()
        self.model = self.plant.model
        self.typed = Typed(self.model, inputs.options)
        self.now = self.plant.now_time.ToDatetime(UTC)
        given = None
        if args.now is not None:
            given = self.now = self.typed.moment("--now", args.now, self.now, "same")
        self.calls = client.plant(plant_id, person=args.by, now=given, timeout=args.timeout)
        self._items = {item.id: item for item in self.model.items}
        self._ordered: dict[str, str] = {}  # by order, its item
        self.words = Wording(self.model, self.item_of)
        self.warnings: list[str] = []

    def show(self, message: Message, lay_out: Callable[[Page], None]) -> None:
        show(self.args, message, lay_out)

    def plan_in_force(self) -> pb.PlantPlan | None:
        name = self.plant.released_plan
        return self.calls.get_plan(pb.PlantPlan(name=name)) if name else None

    def require_plan_in_force(self) -> pb.PlantPlan:
        if (plan := self.plan_in_force()) is None:
            raise refusal("", "no plan is in force yet; 'batchline plant replan', then 'release'")
        return plan

    def name_flags(self, prefix: str, **names: str) -> None:
        """Lets errors about these fields of a request name a flag or an operand."""
        for field, flag in names.items():
            self.inputs.origins.record(prefix + field, flag)

    def warn_of_notices(self) -> None:
        if pressing := [n for n in self.calls.list_notices() if n.kind in PRESSING]:
            count = counted(len(pressing), "thing")
            self.warnings.append(
                f"{count} to check since the last release; 'batchline plant notices' has them "
                f"all. The latest: {pressing[-1].message}"
            )

    def warn_of_concessions(self, plan: pb.PlantPlan) -> None:
        if concessions := plan.answer.concessions:
            number, count = last_part(plan.name), counted(len(concessions), "concession")
            orders = list(dict.fromkeys(quote(each.order) for each in concessions if each.order))
            self.warnings.append(
                f"plan {number} makes {count}{f', for {some_of(orders)}' if orders else ''}; "
                f"'batchline plant plans {number}' has them all. "
                f"The gravest: {concessions[0].message}"
            )

    def warn_of_unplanned(self, plan: pb.PlantPlan) -> None:
        """Of orders that the plan in force does not finish, though it did not leave them out."""
        left_out = {order.id for order in plan.answer.left_out_orders}
        orders = self.calls.list_orders(state=pb.ORDER_STATE_OPEN)
        endless = (
            order.terms.order_id for order in orders if not order.HasField("completion_time")
        )
        ids = [quote(name) for name in endless if name not in left_out]
        if ids:
            self.warnings.append(
                f"the plan in force no longer finishes {counted(len(ids), 'order')}: "
                f"{some_of(ids)}. 'batchline plant replan' brings it up to date."
            )

    def warn(self) -> None:
        """Comes last, where the eye lands, and on standard error, so also beside --json."""
        ahead = self.now - datetime.now(UTC)
        if ahead > _FAST_CLOCK and not self.plant.HasField("held_time"):
            lead = duration_text(ahead // timedelta(minutes=1) * 60_000)
            say(
                f"WARNING: the time here is {self.words.time(self.now)}, {lead} ahead of the "
                "clock, through --now or the plant's file. Nothing is planned before it."
            )
        for warning in self.warnings:
            say(f"WARNING: {warning}")

    def item_of(self, order: str) -> Item:
        """An order that is not in the book, or whose item has gone, has no unit and no route."""
        if order not in self._ordered and len(self._ordered) == _FEW_ORDERS:
            self._ordered |= {o.terms.order_id: o.terms.item for o in self.calls.list_orders()}
        if order not in self._ordered:
            try:
                self._ordered[order] = self.calls.get_order(order).terms.item
            except errors.OrderNotFoundError:
                self._ordered[order] = ""
        return self._items.get(self._ordered[order]) or Item(id=self._ordered[order])


class Commands:
    """Adds the plant's commands. The flags that they share come last in each one's help."""

    def __init__(self, add_command: flags.AddCommand) -> None:
        self._add_command = add_command
        self._added: list[tuple[ArgumentParser, tuple[str, ...]]] = []

    def add(
        self,
        synopsis: str,
        summary: str,
        action: Callable[[Context], int],
        formats: tuple[str, ...] = (),
        make_plant: Callable[[Namespace, Inputs], str] | None = None,
    ) -> ArgumentParser:
        """`make_plant` makes the plant that the action is about, and returns its id."""

        def run(args: Namespace, inputs: Inputs) -> int:
            plant_id = make_plant(args, inputs) if make_plant else args.plant
            with opened(args, inputs) as client:
                plant_id = plant_id or only_plant(args, plants_on(args, client))
                context = Context(args, inputs, client, plant_id)
                introduce(context)
                status = action(context)
                context.warn()
                return status

        parser = self._add_command(synopsis, summary, run)
        self._added.append((parser, formats))
        return parser

    def finish(self) -> None:
        for parser, formats in self._added:
            add_common_flags(parser, formats)


def add_common_flags(parser: ArgumentParser, formats: tuple[str, ...]) -> None:
    add = parser.add_argument_group("the plant").add_argument
    add("--record", type=Path, metavar="FILE", help=f"where it is kept (default: {DEFAULT_RECORD})")
    add("--plant", type=flags.identifier, metavar="ID", help="which (default: the only one)")
    add("--now", metavar="TIME", help="stands in for the clock; a change moves the plant on to it")
    add(
        "--by",
        type=flags.identifier,
        default="",
        metavar="NAME",
        help="who you are, for the journal",
    )
    flags.add_output(parser, formats)
    flags.add_server(parser, "the file --record")


@contextmanager
def opened(args: Namespace, inputs: Inputs, *, may_be_new: bool = False) -> Iterator[Client]:
    if args.server and args.record:
        raise refusal("--record", "is for a plant on this computer: leave out it or --server")
    if not (args.server or may_be_new or os.path.lexists(record_of(args))):
        advice = "make a plant with 'batchline plant create', or give --record or --server"
        raise refusal(record_of(args), f"does not exist; {advice}")
    for path, flag in _FLAGS.items():
        inputs.origins.record(path, flag)
    try:
        with connect(args, record_of(args)) as client:
            yield client
    except InvalidInputError as refused:
        raise InvalidInputError(map(_in_command_words, refused.errors)) from None


def _in_command_words(error: FieldError) -> FieldError:
    """The API names kinds by constants and counts steps from 0. A model was read as `instance`."""
    problem = _KIND.sub(lambda kind: quote(kind[1].lower().replace("_", " ")), error.description)
    if error.field.endswith(".redoFrom") and error.reason == "OUT_OF_RANGE":
        problem = "must not come after the step that failed"
    return FieldError(_MODEL.sub("instance", error.field), problem, error.reason)


def record_of(args: Namespace) -> Path:
    return Path(args.record or DEFAULT_RECORD)


def place_of(args: Namespace) -> str:
    return f"on {args.server}" if args.server else f"in {record_of(args)}"


def introduce(context: Context) -> None:
    held = " (the clock is held)" if context.plant.HasField("held_time") else ""
    when = context.words.time(context.now)
    say(f"Plant {quote(context.calls.id)} {place_of(context.args)}, at {when}{held}")


def plants_on(args: Namespace, client: Client) -> list[str]:
    return [last_part(plant.name) for plant in client.list_plants(timeout=args.timeout)]


def only_plant(args: Namespace, ids: list[str]) -> str:
    if not ids:
        raise refusal("", f"there is no plant {place_of(args)}; 'batchline plant create' makes one")
    if len(ids) > 1:
        raise refusal("--plant", f"is needed: the plants {place_of(args)} are {', '.join(ids)}")
    return ids[0]
