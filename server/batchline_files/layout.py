"""The tables that hold an instance, as sheets of a workbook or as CSV files.

Stored files must open in every later release. Add optional columns and tables freely, but never
rename, remove or redefine one. Raise FORMAT with them: an earlier release must refuse a file whose
rules it would ignore, and an earlier file may have a column of its own under the new name.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from batchline_files.cells.values import Typed

FORMAT = 3


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    field: str  # in the table's message; empty if the column says where the message belongs
    read: Callable[[Typed], Any]
    help: str = ""
    required: bool = False
    least: int | None = None
    names: str = ""  # the kind of id in it, such as "stage" or "item"
    aliases: tuple[str, ...] = ()  # other headers, the likeliest first
    since: int = 1  # the first format that has it
    key: str | None = None  # if its field is a map, the entry that it holds
    is_exact: bool = False  # a header that is only like it is the user's own, as Loaded is
    may_be_empty: bool = False  # though it is required, where its reader says so


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    help: str
    columns: tuple[Column, ...]
    since: int = 1
    keyed: Column | None = None  # stands for a column for each key of a map, as in "Limit: weight"

    @property
    def file_name(self) -> str:
        return f"{self.name.lower().replace(' ', '-')}.csv"


DATE_READINGS = (Typed.moment, Typed.end, Typed.due, Typed.timestamp)
TEXT_READINGS = (Typed.text, Typed.texts, Typed.needs, Typed.inputs, Typed.remark)


def _id(header: str, what: str) -> Column:
    return Column(header, "id", Typed.text, what, required=True, aliases=("id",))


def _link(kind: str, field: str = "") -> Column:
    what = f"One of the {kind}s in {kind.title()}s."
    return Column(kind.title(), field, Typed.text, what, required=True, names=kind)


def _whole(header: str, what: str, least: int = 0, required: bool = False) -> Column:
    return Column(header, _field(header), Typed.whole, what, required, least)


def _amount(header: str, what: str, least: int = 1, required: bool = False) -> Column:
    return Column(header, _field(header), Typed.amount, what, required, least)


def _needs(header: str, what: str) -> Column:
    return Column(header, _field(header), Typed.needs, what, names="resource")


def _unit(field: str, what: str) -> tuple[Column, ...]:
    decimals = "The least number of decimals to count in. Empty: as many as you type."
    return (
        Column("Unit", f"{field}symbol", Typed.text, f"{what} Or type it after the numbers."),
        Column("Decimals", f"{field}decimals", Typed.whole, decimals, least=0),
    )


def _keyed(header: str, field: str, what: str) -> Column:
    return Column(header, field, Typed.amount, what, least=0, since=2)


def _second(*columns: Column) -> tuple[Column, ...]:
    """Columns that came with format 2."""
    return tuple(replace(column, since=2) for column in columns)


def _third(column: Column) -> Column:
    """A column that came with format 3."""
    return replace(column, since=3, is_exact=True)


def _duration(header: str, what: str, least: int = 0) -> Column:
    return Column(header, _field(header), Typed.duration, what, least=least)


def _percent(header: str, field: str, what: str) -> Column:
    return Column(header, f"{field}_percent", Typed.percent, what, since=3)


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
MARGIN = _duration("Margin", "Safety time: orders should end this long before they are due.")
VARIATION_ROWS = (
    _percent("Overruns", "variation.overrun", "Per cent of batches that take longer than planned."),
    _percent("Mean overrun", "variation.mean_overrun", "By how many per cent, on average."),
    *(
        Column(header, f"variation.{_field(header)}", Typed.duration, what, least=0, since=3)
        for header, what in (
            ("Time between breakdowns", "How long a machine runs between two, on average."),
            ("Repair time", "How long a repair takes, on average."),
        )
    ),
    _percent("Scrap", "variation.scrap", "Per cent of lots in which parts are scrapped."),
)
POWER_ROWS = tuple(
    Column(header, field, read, what, least=0 if read is Typed.whole else None, since=3)
    for header, field, read, what in (
        ("Currency", "price_unit.symbol", Typed.text, "Such as EUR. Costs then read as money."),
        ("Price decimals", "price_unit.decimals", Typed.whole, "Empty: as many as you type."),
        ("Power unit", "power_unit.symbol", Typed.text, "Such as kW. Or type it after numbers."),
        ("Power decimals", "power_unit.decimals", Typed.whole, "Empty: as many as you type."),
    )
)
PLANNING_ROWS = (
    NOW,
    MARGIN,
    _percent(
        "Fuller loads", "fuller_loads", "Per cent of the objective to trade for running costs."
    ),
    _percent("On time", "on_time", "Margins are raised until orders have this chance: 50 to 99."),
    *VARIATION_ROWS,
    *POWER_ROWS,
)
SETTING_ROWS = (VERSION, NAME, TIME_ZONE, ORIGIN, TICK, *PLANNING_ROWS)
METRIC_ROWS = tuple(
    Column(header, _field(header), Typed.rate, what, least=0)
    for header, what in (
        ("Actual flow time", "Ticks from each part's start to its shipping, times holding cost."),
        ("Tardiness", "Ticks by which each order is late, times its priority."),
        ("Late orders", "The priorities of the late orders, added up."),
        ("Makespan", "The tick at which the last batch ends."),
        ("Machine time", "Ticks of processing."),
        ("Setup time", "Ticks of setup."),
        ("Setup cost", "The costs of the changeovers."),
        ("Underload", "What batches lack of the minimum load. With a weight, they may lack it."),
        ("Shortfall", "Ticks of margin that each order loses, times its priority."),
        ("Lead time", "Ticks from each order's release to its end, times its priority."),
        ("Batch cost", "The machines' costs for each batch, added up."),
        ("Energy cost", "Power times its price: in money, if Settings has a currency."),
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
        Column("Weight", "", Typed.rate, "A whole number. Empty: 0."),
        NOTE,
    ),
)

STAGE_ID = _id("Stage", "A name of your choice.")
STAGES = Table(
    "Stages",
    "The kinds of work. Routes visit them in any order.",
    (
        STAGE_ID,
        *_second(*_unit("capacity_unit.", "What capacity is measured in, such as kg.")),
        _third(_amount("Storage", "Room for parts after it; 0 blocks machines. Empty: any.", 0)),
    ),
)
MEASURE_ID = Column("Measure", "", Typed.text, "Its name, such as weight.", required=True)
MEASURES = Table(
    "Measures",
    "Units for further limits on a load. See the last columns of Machines and Items.",
    (MEASURE_ID, *_unit("", "Such as kg.")),
    since=2,
)

STAGE = _link("stage")
MACHINE_ID = _id("Machine", "A name of your choice.")
MACHINES = Table(
    "Machines",
    "One row a machine. Each runs one batch at a time.",
    (
        MACHINE_ID,
        STAGE,
        _amount("Capacity", "The room in one batch, such as 60 or 412.5 kg.", required=True),
        _duration("Setup", "The time before a batch, where no changeover applies. Empty: none."),
        _column("Initial recipe", Typed.text, "What it is set up for. Empty: no first setup."),
        _column("Runs unattended", Typed.flag, "Yes if a batch may run on after closing time."),
        *_second(
            _amount("Min load", "The least load, in the unit of capacity. Empty: none.", 0),
            _needs("Setup needs", "Resources that each setup takes, such as Crane, 2 x Fitter."),
        ),
        _third(_column("Pauses", Typed.flag, "Yes if a batch stops at closing time, and goes on.")),
        _third(_whole("Batch cost", "What each batch costs, in whole money. Empty: 0.")),
        _third(_amount("Power", "What it draws while a batch runs, such as 45 kW.", 0)),
        _third(_amount("Idle power", "What it draws between its batches. Empty: none.", 0)),
    ),
    keyed=_keyed("Limit", "limits", "Add one a measure, as in Limit: weight. The most in a batch."),
)

RESOURCE_ID = Column("Resource", "", Typed.text, "A name of your choice.", required=True)
SUPPLY_NAME = Column("Supply", "", Typed.text, "A name for this row, if it has hours of its own.")
RESOURCES = Table(
    "Resources",
    "Crews, moulds, power. Rows of one resource add up, such as its day and its night crew.",
    (RESOURCE_ID, _whole("Quantity", "How many there are.", required=True), SUPPLY_NAME),
    since=2,
)

ALL_MACHINES = ("All", "All machines", "*")
CALENDAR_MACHINES = Column(
    "Machine",
    "",
    Typed.texts,
    "Machines or stages with commas between, or All. Empty if the row is for a resource.",
    names="machine or stage",
    aliases=("Machines",),
)
CALENDAR_RESOURCES = Column(
    "Resource",
    "",
    Typed.texts,
    "Resources, or single supplies of one, with commas between.",
    names="resource or supply",
    aliases=("Resources",),
    since=2,
)
SHIFTS = Table(
    "Shifts",
    "Weekly working hours. Whatever has no row here or in Available is always open.",
    (
        CALENDAR_MACHINES,
        _column("Days", Typed.days, "When the shift begins: Mon-Fri, or Sat, Sun.", True),
        _column("Start", Typed.time_of_day, "Such as 06:00.", True),
        _column("End", Typed.time_of_day, "Up to 24:00. At or before the start: next day.", True),
        CALENDAR_RESOURCES,
    ),
)
WINDOW = (
    _column("Start", Typed.moment, "A date and time. Empty: the origin."),
    _column("End", Typed.end, "A date and time. A date alone means the end of that day."),
)
AVAILABLE = Table(
    "Available",
    "Open time besides the shifts, such as overtime.",
    (CALENDAR_MACHINES, *WINDOW, CALENDAR_RESOURCES),
)
CLOSED = Table(
    "Closed",
    "Holidays. Nothing starts, but a batch that runs unattended may go on.",
    AVAILABLE.columns,
    since=2,
)
DOWNTIME = Table(
    "Downtime", "When a machine cannot run, such as maintenance.", (CALENDAR_MACHINES, *WINDOW)
)
# Each with its field in a machine and, but for downtime, in a supply.
CALENDARS = {
    SHIFTS: "weekly_shifts",
    AVAILABLE: "available",
    CLOSED: "closed",
    DOWNTIME: "downtime",
}

TARIFF_NAME = Column("Tariff", "", Typed.text, "Any label. Rows with the same one share a price.")
PRICE = _amount("Price", "Such as 0.21 EUR/kWh. With no currency: for a tick.", 0, required=True)
TARIFF_SHIFT = (
    _column("Days", Typed.days, "For weekly hours, such as Mon-Fri."),
    Column("From", "start", Typed.time_of_day, "Such as 08:00."),
    Column("To", "end", Typed.time_of_day, "Up to 24:00. At or before From: next day."),
)
TARIFF_WINDOW = tuple(replace(column, help="For one period: a date and time.") for column in WINDOW)
TARIFF_CLOSED = Column("Except", "", Typed.flag, "Yes if the tariff does not hold in this period.")
TARIFFS = Table(
    "Tariffs",
    "The price of power is the sum of the tariffs that hold. One with no hours always does.",
    (TARIFF_NAME, PRICE, *TARIFF_SHIFT, *TARIFF_WINDOW, TARIFF_CLOSED),
    since=3,
)
PRICES = Table(
    "Prices",
    "A supplier's table, by the hour or less. It replaces Tariffs for the time that it covers.",
    (
        Column("Start", "", Typed.moment, "A date and time.", required=True),
        Column("End", "", Typed.moment, "Empty: the next row's start."),
        Column("Price", "", Typed.rate, "Add its unit to the header: Price (EUR/MWh).", True),
    ),
    since=3,
)

GROUP = Column("Group", "", Typed.text, "A name of your choice, such as Dark.", required=True)
GROUP_RECIPES = Column(
    "Recipes", "", Typed.texts, "With commas between, or one a row.", True, aliases=("Recipe",)
)
RECIPE_GROUPS = Table(
    "Recipe groups",
    "Names for several recipes, to use in Changeovers. A row there that names fewer groups wins.",
    (GROUP, GROUP_RECIPES),
    since=2,
)
CHANGEOVERS = Table(
    "Changeovers",
    "Setups that depend on the recipes before and after. They replace the machine's setup.",
    (
        STAGE,
        _column("From recipe", Typed.text, "The recipe of the batch before, or its group.", True),
        _column("To recipe", Typed.text, "The recipe of the batch after, or its group.", True),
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
        _amount("Size", "The capacity that one part takes, such as 2 or 2.4 lb. Empty: 1."),
        Column(
            "Holding cost",
            "holding_cost",
            Typed.rate,
            "The cost of one part in the shop for one tick. Empty: 1.",
            least=0,
        ),
        *_second(*_unit("quantity_unit.", "What orders count, such as kg. Empty: parts.")),
        _third(_duration("Start within", "The longest wait after its release. Empty: no limit.")),
    ),
    keyed=_keyed("Measure", "measures", "Add one a measure, as in Measure: weight. For one part."),
)

ITEM = _link("item")
DURATION = _duration("Duration", "How long a batch takes, however few parts it holds.")
ROUTES = Table(
    "Routes",
    "One row a step. List each item's steps in their order. It may return to a stage.",
    (
        ITEM,
        _link("stage", "stage"),
        DURATION,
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
        *_second(
            _needs("Needs", "Resources that the batch takes as it runs, such as 2 x Operator."),
            _amount("Size", "The capacity that one part takes here. Empty: the item's size."),
            _duration("Duration per part", "What each part adds to the batch. Empty: nothing."),
            _column("Keep whole", Typed.flag, "Yes if an order that fits one batch may not split."),
            _column("Alone", Typed.flag, "Yes if the batch may hold only one order."),
        ),
    ),
)

MACHINE = _link("machine")
OWN_DURATION = Column("Duration", "", Typed.duration, "It replaces the step's.", True, least=0)
VISIT = Column("Step", "", Typed.step, "From 1. Needed if the route returns to the stage.", since=2)
MACHINE_DURATIONS = Table(
    "Machine durations",
    "Steps that take another time on one machine.",
    (ITEM, STAGE, MACHINE, OWN_DURATION, VISIT),
)
TOOLS = Table(
    "Tools",
    "Resources that each part holds across steps, waits included: a mould, a basket.",
    (
        ITEM,
        _link("resource", "resource"),
        _whole("Quantity", "For each part. Empty: 1.", 1),
        _column("From step", Typed.step, "Held from the start of this one. Empty: 1, the first."),
        _column("To step", Typed.step, "Held to the end of this one. Empty: the last."),
    ),
    since=2,
)

ORDER_ID = _id("Order", "The order's number.")
DUE = replace(
    _column("Due", Typed.due, "When it ships; a date alone is that day's end. Inputs need none."),
    required=True,
    may_be_empty=True,
)
INPUTS = _third(
    _column("Inputs", Typed.inputs, "Orders that it needs: WO-7, WO-8 at step 2 after 30min.")
)
OWN_FIELD = Column(
    "Field",
    "custom_fields",
    Typed.remark,
    "Add your own, as in Field: Customer. They come back in the load list.",
    since=2,
)
ORDERS = Table(
    "Orders",
    "The work to plan. An order may split over batches and share them with others.",
    (
        ORDER_ID,
        _link("item", "item"),
        _amount("Quantity", "The number of parts, or an amount such as 112.5 kg.", required=True),
        DUE,
        _column("Release", Typed.moment, "When its material is there. Empty: the origin."),
        _column("Allow late", Typed.flag, "Yes if it may end after its due date."),
        _whole("Priority", "How much its lateness counts: the higher, the more. Empty: 1."),
        *_second(
            _duration("Margin", "Its own safety time. Empty: that in Settings."),
            _column("Waived waits", Typed.steps, "Steps, from 1, whose wait limit it may exceed."),
        ),
        _third(_amount("Booked", "Made already, and not in Quantity. Empty: not known.", 0)),
        INPUTS,
    ),
    keyed=OWN_FIELD,
)
ORDER = _link("order")
PROGRESS = Table(
    "Progress",
    "Parts that are under way or finished, with no batch to show for it.",
    (
        ORDER,
        Column("Steps done", "step", Typed.whole, "How many steps they are through.", True, 1),
        _amount("Quantity", "How many of the order's parts are that far.", required=True),
        _column("Since", Typed.moment, "When they left the last of them. Empty: now."),
    ),
    since=2,
)

BATCH = Column("Batch", "", Typed.text, "Any label. Rows with the same one run together.")
BATCH_MACHINE = replace(_link("machine", "machine"), required=False)
START = _column("Start", Typed.moment, "When processing starts, after any setup.")
END = _column("End", Typed.moment, "When processing ends. Empty: as the routes say.")
LOT_ORDER = _link("order", "order")
STEP = _column("Step", Typed.step, "1 for a route's first step. Empty: the one on this machine.")
LOT_QUANTITY = _amount("Quantity", "The order's parts in this batch.", required=True)
# A batch copied from an answer has its setup, and its times both as dates and as ticks.
SETUP = _duration("Setup", "Ignored; kept from an earlier plan.")
SLACK = replace(_duration("Slack", "Ignored; kept from an earlier plan."), since=2)
TICKS = (
    Column("Start tick", "start", Typed.whole, "The start again, kept from an earlier plan."),
    Column("End tick", "end", Typed.whole, "The end again, kept from an earlier plan."),
)
LOAD_ID = _third(Column("Load id", "load", Typed.text, "Ignored; kept from a plant's record."))
COPIED = (SETUP, *TICKS, SLACK, LOAD_ID)
FIXED_BATCHES = Table(
    "Fixed batches",
    "Batches that are done, running or pinned, one row for each order in them. They never move.",
    (BATCH, BATCH_MACHINE, START, END, LOT_ORDER, STEP, LOT_QUANTITY, *COPIED),
)

TABLES = (
    *(SETTINGS, ORDERS, ITEMS, ROUTES, STAGES, MACHINES, RESOURCES),
    *(SHIFTS, AVAILABLE, CLOSED, DOWNTIME, CHANGEOVERS, RECIPE_GROUPS),
    *(MACHINE_DURATIONS, TOOLS, MEASURES, TARIFFS, PRICES, PROGRESS, FIXED_BATCHES, OBJECTIVE),
)
NEEDED = (STAGES, MACHINES, ITEMS, ROUTES)
GUIDE = "Guide"  # a sheet that explains the others, and is never read
