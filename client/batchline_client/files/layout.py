"""The tables that hold an instance, as sheets of a workbook or as CSV files: format 1.

Stored files must open in every later release. Add optional columns and tables freely, but never
rename, remove or redefine one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from batchline_client.files.cells.values import Typed

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    field: str  # in the table's message; empty if the column says where the message belongs
    read: Callable[[Typed], Any]
    help: str = ""
    required: bool = False
    least: int | None = None
    names: str = ""  # what the id in it must be: "stage", "machine", "item" or "order"
    aliases: tuple[str, ...] = ()  # other headers, the likeliest first


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    help: str
    columns: tuple[Column, ...]

    @property
    def file_name(self) -> str:
        return f"{self.name.lower().replace(' ', '-')}.csv"


DATE_READINGS = (Typed.moment, Typed.end, Typed.due, Typed.timestamp)
TEXT_READINGS = (Typed.text, Typed.texts)


def _id(header: str, what: str) -> Column:
    return Column(header, "id", Typed.text, what, required=True, aliases=("id",))


def _link(kind: str, field: str = "") -> Column:
    what = f"One of the {kind}s in {kind.title()}s."
    return Column(kind.title(), field, Typed.text, what, required=True, names=kind)


def _whole(header: str, what: str, least: int = 0, required: bool = False) -> Column:
    return Column(header, _field(header), Typed.whole, what, required, least)


def _duration(header: str, what: str, least: int = 0) -> Column:
    return Column(header, _field(header), Typed.duration, what, least=least)


def _column(header: str, read: Callable[[Typed], Any], what: str, required: bool = False) -> Column:
    return Column(header, _field(header), read, what, required)


def _field(header: str) -> str:
    return header.lower().replace(" ", "_")


# Settings and Objective run downward: each of these is a row, with its value beside it.
VERSION = Column("Format", "", Typed.whole, "The version of this layout. Leave it as it is.")
NAME = _column("Name", Typed.text, "A label for reports.")
TIME_ZONE = _column("Time zone", Typed.text, "Such as Europe/Berlin. Dates are in it. Empty: UTC.")
ORIGIN = _column("Origin", Typed.timestamp, "The date of tick 0. No order starts before it.")
TICK = Column("Tick", "unit", Typed.tick_length, "The smallest step of time. Empty: 1min.")
NOW = _column("Now", Typed.moment, "Nothing new starts before this. Empty: the origin.")
SETTING_ROWS = (VERSION, NAME, TIME_ZONE, ORIGIN, TICK, NOW)
METRIC_ROWS = tuple(
    Column(header, _field(header), Typed.weight, what, least=0)
    for header, what in (
        ("Actual flow time", "Ticks from each part's start to its shipping, times holding cost."),
        ("Tardiness", "Ticks by which each order is late, times its priority."),
        ("Late orders", "The priorities of the late orders, added up."),
        ("Makespan", "The tick at which the last batch ends."),
        ("Machine time", "Ticks of processing."),
        ("Setup time", "Ticks of setup."),
        ("Setup cost", "The costs of the changeovers."),
    )
)
NOTE = Column("Note", "", Typed.text, aliases=("Notes", "Comment", "Comments"))

SETTINGS = Table(
    "Settings",
    "The plant's name and clock. With no time zone, origin or tick, all times are plain ticks.",
    (
        Column("Setting", "", Typed.text, "The setting's name.", required=True),
        Column("Value", "", Typed.text, "See the note beside it."),
        NOTE,
    ),
)
OBJECTIVE = Table(
    "Objective",
    "What to minimise: the sum of each metric times its weight. No weights: actual flow time.",
    (
        Column("Metric", "", Typed.text, "The metric's name.", required=True),
        Column("Weight", "", Typed.weight, "A whole number. Empty: 0."),
        NOTE,
    ),
)

STAGE_ID = _id("Stage", "A name of your choice.")
STAGES = Table("Stages", "The kinds of work, in the order that parts go through them.", (STAGE_ID,))

STAGE = _link("stage")
MACHINE_ID = _id("Machine", "A name of your choice.")
MACHINES = Table(
    "Machines",
    "One row a machine. Each runs one batch at a time.",
    (
        MACHINE_ID,
        STAGE,
        _whole("Capacity", "The room in one batch, in the unit of an item's size.", 1, True),
        _duration("Setup", "The time before a batch, where no changeover applies. Empty: none."),
        _column("Initial recipe", Typed.text, "What it is set up for. Empty: no first setup."),
        _column("Runs unattended", Typed.flag, "Yes if a batch may run on after closing time."),
    ),
)

CALENDAR_OWNERS = replace(
    _link("machine"),
    read=Typed.texts,
    help="One machine, or several with commas between.",
    aliases=("Machines",),
)
SHIFTS = Table(
    "Shifts",
    "Weekly working hours. A machine with no row here or in Available is always open.",
    (
        CALENDAR_OWNERS,
        _column("Days", Typed.days, "When the shift begins: Mon-Fri, or Sat, Sun.", True),
        _column("Start", Typed.time_of_day, "Such as 06:00.", True),
        _column("End", Typed.time_of_day, "Up to 24:00. At or before the start: next day.", True),
    ),
)
_WINDOW = (
    CALENDAR_OWNERS,
    _column("Start", Typed.moment, "A date and time. Empty: the origin."),
    _column("End", Typed.end, "A date and time. A date alone means the end of that day."),
)
AVAILABLE = Table("Available", "Open time besides the shifts, such as overtime.", _WINDOW)
DOWNTIME = Table("Downtime", "When a machine cannot run, such as maintenance.", _WINDOW)

CHANGEOVERS = Table(
    "Changeovers",
    "Setups that depend on the recipes before and after. They replace the machine's setup.",
    (
        STAGE,
        _column("From recipe", Typed.text, "The recipe of the batch before.", True),
        _column("To recipe", Typed.text, "The recipe of the batch after.", True),
        _duration("Duration", "How long it takes. Empty: no time."),
        _whole("Cost", "Counted in the setup cost. Empty: 0."),
    ),
)

ITEM_ID = _id("Item", "The part number, as your orders give it.")
ITEMS = Table(
    "Items",
    "One row a kind of part.",
    (
        ITEM_ID,
        _whole("Size", "The capacity that one part takes. Empty: 1.", 1),
        _whole("Holding cost", "The cost of one part in the shop for one tick. Empty: 1."),
    ),
)

ITEM = _link("item")
ROUTES = Table(
    "Routes",
    "One row a step. List each item's steps in the order of the stages; it may skip some.",
    (
        ITEM,
        _link("stage", "stage"),
        _duration("Duration", "How long a batch takes, however few parts it holds."),
        _duration("Max duration", "The longest the part may stay in. Empty: no limit.", 1),
        _column("Recipe", Typed.text, "Only parts of one recipe share a batch. Empty: the item."),
        Column(
            "Machines",
            "machines",
            Typed.texts,
            "Those allowed, with commas between. Empty: all of the stage.",
            names="machine",
        ),
        _duration("Min wait", "The least wait after the step before. Empty: none."),
        _duration("Max wait", "The greatest such wait; 0 for none at all. Empty: no limit."),
    ),
)

MACHINE = _link("machine")
OWN_DURATION = Column("Duration", "", Typed.duration, "It replaces the step's.", True, least=1)
MACHINE_DURATIONS = Table(
    "Machine durations",
    "Steps that take another time on one machine.",
    (ITEM, STAGE, MACHINE, OWN_DURATION),
)

ORDER_ID = _id("Order", "The order's number.")
ORDERS = Table(
    "Orders",
    "The work to plan. An order may split over batches and share them with others.",
    (
        ORDER_ID,
        _link("item", "item"),
        _whole("Quantity", "The number of parts.", 1, True),
        _column("Due", Typed.due, "When it ships. A date alone means the end of that day.", True),
        _column("Release", Typed.moment, "When its material is there. Empty: the origin."),
        _column("Allow late", Typed.flag, "Yes if it may end after its due date."),
        _whole("Priority", "How much its lateness counts. Empty: 1."),
    ),
)

BATCH = Column("Batch", "", Typed.text, "Any label. Rows with the same one run together.")
BATCH_MACHINE = replace(_link("machine", "machine"), required=False)
START = _column("Start", Typed.moment, "When processing starts, after any setup.")
END = _column("End", Typed.moment, "When processing ends. Empty: as the routes say.")
LOT_ORDER = _link("order", "order")
STEP = _whole("Step", "1 for a route's first step. Empty: the step at the machine's stage.", 1)
LOT_QUANTITY = _whole("Quantity", "The order's parts in this batch.", 1, True)
# A batch copied from an answer has its setup, and its times both as dates and as ticks.
COPIED = (
    _duration("Setup", "Ignored; kept from an earlier plan."),
    Column("Start tick", "start", Typed.whole, "The start again, kept from an earlier plan."),
    Column("End tick", "end", Typed.whole, "The end again, kept from an earlier plan."),
)
FIXED_BATCHES = Table(
    "Fixed batches",
    "Batches that are done, running or pinned, one row for each order in them. They never move.",
    (BATCH, BATCH_MACHINE, START, END, LOT_ORDER, STEP, LOT_QUANTITY, *COPIED),
)

TABLES = (
    *(SETTINGS, ORDERS, ITEMS, ROUTES, STAGES, MACHINES, SHIFTS, AVAILABLE, DOWNTIME),
    *(CHANGEOVERS, MACHINE_DURATIONS, FIXED_BATCHES, OBJECTIVE),
)
NEEDED = (STAGES, MACHINES, ITEMS, ROUTES)
GUIDE = "Guide"  # a sheet that explains the others, and is never read
