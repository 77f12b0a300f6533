"""A plant's record on a page: its orders, loads, journal and notices, in the plant's time zone."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.ticks import Timeline, date_text
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline.v1 import replan_pb2 as replan
from batchline.v1.instance_pb2 import Instance, Item, Variation
from batchline_client.terminal.page import Page
from batchline_files.presentation.wording import counted, enum_words, some_of

PRESSING = (
    *(replan.NOTICE_KIND_CONTRADICTION, replan.NOTICE_KIND_LOAD_LOST),
    *(replan.NOTICE_KIND_LIKELY_SPLIT, replan.NOTICE_KIND_WAITED_TOO_LONG),
)
# By field of an order's terms, what the command line calls it.
FIELD_WORDS = {
    "state": "state",
    "item": "item",
    "quantity": "quantity",
    "due_time": "due",
    "release_time": "release",
    "priority": "priority",
    "margin": "margin",
    "allow_late": "late",
    "inputs": "inputs",
}
_PINS = {replan.PIN_KIND_MACHINE: "machine pinned", replan.PIN_KIND_TIME: "time pinned"}


def last_part(name: str) -> str:
    """The id of a plant, or the number of a plan or an event."""
    return name.rpartition("/")[2]


def short_end(start: str, end: str) -> str:
    """An end without its date, if that is the start's."""
    return end.removeprefix(f"{start.partition(' ')[0]} ")


class Wording:
    """Times and amounts in one plant's terms. `item_of` finds an order's item."""

    def __init__(self, model: Instance, item_of: Callable[[str], Item]) -> None:
        self.timeline, self._item_of = Timeline.of(model), item_of
        self._items = {item.id: item for item in model.items}

    def time(self, moment: Timestamp | datetime) -> str:
        """To the minute, unless ticks are shorter."""
        timeline = self.timeline
        if not timeline.has_clock:
            return f"tick {timeline.tick(moment, 'down')}"
        date = moment if isinstance(moment, datetime) else moment.ToDatetime(UTC)
        if timeline.unit >= timedelta(minutes=1):
            date = date.replace(second=0)
        return date_text(date.replace(microsecond=0).astimezone(timeline.zone))

    def field_time(self, message: Message, name: str) -> str:
        """Empty if the field is not set."""
        set_fields = {field.name: value for field, value in message.ListFields()}
        return self.time(set_fields[name]) if name in set_fields else ""

    def length(self, duration: Duration) -> str:
        return self.timeline.duration_text(duration.ToTimedelta() // self.timeline.unit)

    def gap(self, later: Timestamp, earlier: Timestamp) -> int:
        return self.timeline.tick(later, "down") - self.timeline.tick(earlier, "down")

    def amount(self, quantity: str, item: str) -> str:
        return f"{quantity} {self._items.get(item, Item()).quantity_unit.symbol}".rstrip()

    def order_amount(self, quantity: str, order: str) -> str:
        return self.amount(quantity, self._item_of(order).id)

    def lots(self, lots: Sequence[pb.LoadLot]) -> str:
        return some_of([self._lot(lot) for lot in lots])

    def _lot(self, lot: pb.LoadLot) -> str:
        """With its step, where the stage alone does not tell that."""
        stages = [step.stage for step in self._item_of(lot.order).route]
        returns = lot.step < len(stages) and stages.count(stages[lot.step]) > 1
        step = f" (step {lot.step + 1})" if returns else ""
        return f"{self.order_amount(lot.quantity, lot.order)} x {lot.order}{step}"

    def whereabouts(self, order: pb.PlantOrder) -> list[str]:
        """Such as "10 in L7 (assumed)" and "15 before step 2, Harden"."""
        item, found = order.terms.item, defaultdict[str, Decimal](Decimal)
        route = self._items.get(item, Item()).route
        for parts in order.parts:
            if parts.load:
                where = f"in {parts.load}"
            elif parts.steps_done >= len(route):
                where = "finished"
            elif parts.steps_done:
                where = f"before step {parts.steps_done + 1}, {route[parts.steps_done].stage}"
            else:
                where = "not begun"
            found[where + " (assumed)" * parts.assumed] += Decimal(parts.quantity)
        return [f"{self.amount(f'{amount:f}', item)} {where}" for where, amount in found.items()]

    def event_cells(self, event: pb.Event) -> list[str]:
        who = f"{event.person} ({event.key})" if event.person and event.key else ""
        remarks = [event.message]
        if self.time(event.time) != self.time(event.create_time):
            remarks.append(f"Told at {self.time(event.create_time)}.")
        if event.retracted_by:
            remarks.append(f"Retracted by event {last_part(event.retracted_by)}.")
        who = who or event.person or event.key
        return [last_part(event.name), self.time(event.time), who, " ".join(remarks)]


def settings(words: Wording, plant: pb.Plant) -> list[tuple[str, str]]:
    clock = "held; only --now moves it on" if plant.HasField("held_time") else "runs"
    assumed = "nothing" if plant.assume_nothing else "a load with no report ran as planned"
    members = [f"{m.key} ({enum_words(pb.Role.Name(m.role), 'ROLE_')})" for m in plant.members]
    model = plant.model
    fuller, chance = model.fuller_loads_percent, model.on_time_percent
    facts = [
        ("Clock", clock),
        ("Times are in", str(words.timeline.zone) if words.timeline.has_clock else ""),
        ("Frozen", words.length(plant.frozen_period) if plant.frozen_period.seconds else "nothing"),
        ("Assumed", assumed),
        ("Fuller loads", f"for at most {fuller:g}% of the objective" if fuller else ""),
        ("On time", f"margins for a chance of {chance:g}%" if chance else ""),
        *(variation(words, model.variation) if model.HasField("variation") else ()),
        ("Creator", plant.creator),
        ("Members", ", ".join(members)),
        ("Your role", enum_words(pb.Role.Name(plant.role), "ROLE_") if plant.creator else ""),
    ]
    return [fact for fact in facts if fact[1]]


def variation(words: Wording, figures: Variation) -> list[tuple[str, str]]:
    length = words.timeline.duration_text
    overruns = f"{figures.overrun_percent:g}% of loads, by {figures.mean_overrun_percent:g}%"
    between, repair = figures.time_between_breakdowns, figures.repair_time
    breakdowns = f"one in {length(between)} of running, for {length(repair)}"
    return [
        ("Overruns", overruns if figures.overrun_percent else "none"),
        ("Breakdowns", breakdowns if between else "none"),
        ("Scrap", f"in {figures.scrap_percent:g}% of lots" if figures.scrap_percent else "none"),
    ]


def add_plant(
    page: Page,
    words: Wording,
    plant: pb.Plant,
    orders: Sequence[pb.PlantOrder],
    proposals: Sequence[pb.PlantPlan],
) -> None:
    model, states = plant.model, Counter(map(_order_state, orders))
    machines = sum(len(stage.machines) for stage in model.stages)
    numbers = sorted((last_part(plan.name) for plan in proposals), key=int, reverse=True)
    page.heading(model.name or last_part(plant.name))
    facts = [
        ("Model", f"{counted(machines, 'machine')}, {counted(len(model.items), 'item')}"),
        ("Orders", ", ".join(f"{count:,} {state}" for state, count in states.items()) or "none"),
        ("Plan in force", last_part(plant.released_plan) or "none"),
        ("Proposals", some_of(numbers) or "none"),
    ]
    page.facts([*facts, *settings(words, plant)])


def add_import(page: Page, answer: service.ImportOrdersResponse, *, is_trial: bool) -> None:
    page.heading("Nothing is changed yet. The import would give:" if is_trial else "Imported")
    groups = ("New", answer.added), ("Changed", answer.changed), ("Closed", answer.closed)
    facts = [(title, f"{len(ids):,}: {_ids(page, ids)}" if ids else "0") for title, ids in groups]
    page.facts([*facts, ("As before", f"{answer.unchanged_count:,}")])
    add_notices(page, answer.notices)


def _ids(page: Page, ids: Sequence[str]) -> str:
    shown = page.first(ids, 20)
    return ", ".join(shown) + (" and more; --all shows them" if len(shown) < len(ids) else "")


def add_orders(page: Page, words: Wording, orders: Sequence[pb.PlantOrder]) -> None:
    def cells(order: pb.PlantOrder) -> list[str]:
        terms = order.terms
        state = "" if order.state == pb.ORDER_STATE_OPEN else _order_state(order)
        remarks = [state, _lateness(words, order), *words.whereabouts(order), _edited(order)]
        return [
            terms.order_id,
            terms.item,
            words.amount(terms.quantity, terms.item),
            words.field_time(terms, "due_time"),
            words.field_time(order, "completion_time"),
            "; ".join(filter(None, remarks)),
        ]

    if orders:
        by_date = sorted(
            orders, key=lambda o: o.terms.due_time.seconds or o.completion_time.seconds
        )
        page.table(["Order", "Item", ">Quantity", "Due", "Ends", "Stands"], by_date, cells, 50)
    else:
        page.line("No orders.")


def add_order(
    page: Page, words: Wording, order: pb.PlantOrder, way: Sequence[pb.PlantLoad]
) -> None:
    terms, imported = order.terms, _terms_facts(words, order.imported_terms)
    page.heading(f"Order {terms.order_id}: {_order_state(order)}")
    facts = []
    for field, (title, value) in _terms_facts(words, terms).items():
        if field in order.edited_fields and order.HasField("imported_terms"):
            facts.append((title, f"{value} (edited; the ERP has {imported[field][1] or 'none'})"))
        elif field != "state":
            facts.append((title, value))
    ends = words.field_time(order, "completion_time")
    facts += [
        *sorted(terms.custom_fields.items()),
        ("Parts", "; ".join(words.whereabouts(order))),
        ("Ends", ", ".join(filter(None, [ends, _lateness(words, order)]))),
    ]
    page.facts(fact for fact in facts if fact[1])
    if way:
        add_loads(page, words, "Its way through the shop", way)


def _terms_facts(words: Wording, terms: pb.OrderTerms) -> dict[str, tuple[str, str]]:
    booked = terms.booked_quantity if float(terms.booked_quantity or 0) else ""
    state = enum_words(pb.OrderState.Name(terms.state or pb.ORDER_STATE_OPEN), "ORDER_STATE_")
    return {
        "state": ("State", state),
        "item": ("Item", terms.item),
        "quantity": ("Quantity", words.amount(terms.quantity, terms.item)),
        "booked_quantity": ("Booked", booked and words.amount(booked, terms.item)),
        "due_time": ("Due", words.field_time(terms, "due_time")),
        "release_time": ("Release", words.field_time(terms, "release_time")),
        "priority": ("Priority", str(terms.priority if terms.HasField("priority") else 1)),
        "margin": ("Margin", words.length(terms.margin) if terms.HasField("margin") else ""),
        "allow_late": ("Late", "allowed" if terms.allow_late else "forbidden"),
        "inputs": ("Inputs", ", ".join(_input(words, each) for each in terms.inputs)),
    }


def _input(words: Wording, needed: pb.OrderInput) -> str:
    step = f" at step {needed.step + 1}" if needed.step else ""
    wait = f" after {words.length(needed.min_wait)}" if needed.min_wait.ToNanoseconds() else ""
    return needed.order + step + wait


def _order_state(order: pb.PlantOrder) -> str:
    return enum_words(pb.OrderState.Name(order.state), "ORDER_STATE_")


def _lateness(words: Wording, order: pb.PlantOrder) -> str:
    if not (order.HasField("completion_time") and order.terms.HasField("due_time")):
        return ""
    late = words.gap(order.completion_time, order.terms.due_time)
    return f"{words.timeline.duration_text(late)} LATE" if late > 0 else ""


def _edited(order: pb.PlantOrder) -> str:
    fields = [FIELD_WORDS.get(field, field) for field in order.edited_fields]
    return f"edited: {', '.join(fields)}" if fields and order.HasField("imported_terms") else ""


def add_loads(page: Page, words: Wording, title: str, loads: Sequence[pb.PlantLoad]) -> None:
    def cells(load: pb.PlantLoad) -> list[str]:
        state = enum_words(pb.LoadState.Name(load.state), "LOAD_STATE_")
        is_assumed = load.assumed and load.state != pb.LOAD_STATE_WAITING
        start, end = words.time(load.start_time), words.time(load.end_time)
        remarks = [words.lots(load.lots), *_against_plan(words, load), load.message]
        return [
            load.load_id,
            load.machine,
            start,
            short_end(start, end),
            state + ("?" if is_assumed else ""),
            "; ".join(filter(None, remarks)),
        ]

    page.heading(title if loads else f"{title}: none")
    if loads:
        page.table(["Load", "Machine", "Start", ">End", "State", "Holds"], loads, cells, 50)
    if any(load.assumed and load.state != pb.LOAD_STATE_WAITING for load in loads):
        page.line("  ? is assumed: nobody has reported it", "dim")


def _against_plan(words: Wording, load: pb.PlantLoad) -> Iterator[str]:
    planned = load.planned
    if load.HasField("pin"):
        yield _PINS.get(load.pin, "pinned")
    if not load.HasField("planned"):
        yield "never planned"
        return
    if planned.machine != load.machine:
        yield f"planned on {planned.machine}"
    times = ("start", load.start_time, planned.start_time), ("end", load.end_time, planned.end_time)
    for name, actual, expected in times:
        if gap := words.gap(actual, expected):
            length = words.timeline.duration_text(abs(gap))
            yield f"{name} {length} {'late' if gap > 0 else 'early'}"
    if planned.lots != load.lots:
        yield f"planned with {words.lots(planned.lots)}"


def add_breakdowns(page: Page, words: Wording, breakdowns: Sequence[pb.Breakdown]) -> None:
    def cells(down: pb.Breakdown) -> list[str]:
        until = words.time(down.end_time) if down.HasField("end_time") else "further notice"
        return [down.machine, words.time(down.start_time), until]

    if breakdowns:
        page.heading("Down")
        page.table(["Machine", "From", "Until"], breakdowns, cells, 20)


def add_events(page: Page, words: Wording, events: Sequence[pb.Event]) -> None:
    if events:
        page.table([">Event", "When", "Who", "What"], events, words.event_cells, len(events))
    else:
        page.line("No events.")


def add_receipts(
    page: Page,
    words: Wording,
    reports: Sequence[pb.FloorReport],
    receipts: Sequence[service.Receipt],
) -> None:
    def cells(entry: tuple[pb.FloorReport, service.Receipt]) -> list[str]:
        report, receipt = entry
        kind = enum_words(pb.ReportKind.Name(report.kind), "REPORT_KIND_")
        amount = report.quantity
        if report.order and amount:
            amount = f"{words.order_amount(amount, report.order)} x {report.order}"
        when = f"at {words.time(report.time)}" if report.HasField("time") else ""
        what = " ".join(filter(None, [kind, amount, when]))
        return [last_part(receipt.event), receipt.load or report.machine or report.order, what]

    taken = [entry for entry in zip(reports, receipts, strict=True) if not entry[1].duplicate]
    repeats = len(receipts) - len(taken)
    page.heading(
        f"Took {counted(len(taken), 'report')}"
        + (f"; {repeats:,} had come before, and count only once" if repeats else "")
    )
    if taken:
        page.table([">Event", "About", "What"], taken, cells, 30)


def add_notices(page: Page, notices: Sequence[replan.Notice], limit: int = 15) -> None:
    if others := [notice for notice in notices if notice.kind not in PRESSING]:
        page.heading("Noted")
        page.bullets(others, _notice_text, limit)
    if pressing := [notice for notice in notices if notice.kind in PRESSING]:
        page.heading("Check this", "bold red")
        page.bullets(pressing, _notice_text, limit)


def _notice_text(notice: replan.Notice) -> str:
    if notice.kind == replan.NOTICE_KIND_LIKELY_SPLIT:
        return (
            f"{notice.message} If so, for each old one: batchline plant order OLD --into NEW[,NEW]"
        )
    return notice.message
