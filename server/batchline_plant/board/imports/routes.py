"""The routes of the import dialog and of the waiting rows. They change nothing in the record."""

from dataclasses import replace

from google.protobuf.json_format import MessageToDict
from msgspec import Struct

from batchline.field_errors import InvalidInputError
from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_files.exports.book import ExportSheet, OrderBook
from batchline_files.exports.reader import read_order_book
from batchline_files.exports.terms import last_imported
from batchline_files.options import ReadOptions
from batchline_plant.board.calls import Call, Data, Route, plant_and_orders, typed
from batchline_plant.board.imports.account import Account, Entry, Question
from batchline_plant.board.imports.answers import Answers
from batchline_plant.board.imports.boxes import BOXES, cures_of
from batchline_plant.board.imports.memory import Memory, WaitingRow, digest
from batchline_plant.board.imports.uploads import Upload, for_page


class WaitingRequest(Struct, rename="camel"):
    """Asks which waiting rows can go in, with the answers and the items that there are now."""

    plant: str
    memory: Memory  # with what the planner has just chosen or answered
    refused: list[tuple[str, str]] = []  # by order, why a trial of the import was refused


class ExportRequest(WaitingRequest, kw_only=True):
    """Asks what importing a file would send."""

    file: Upload
    changes_only: bool = False


class Reading(Struct, rename="camel"):
    """With errors, there is no request."""

    request: Data | None = None  # an ImportOrdersRequest, without its plant
    trial_orders: list[Data] | None = None  # stand in for its orders until that is set
    finer_plant: Data | None = None  # to be set first, if the orders need finer units
    entries: list[Entry] = []
    questions: list[Question] = []
    waiting: list[WaitingRow] = []  # all that wait once the request is taken
    errors: list[str] = []
    warnings: list[Data] = []
    notices: list[str] = []
    cures: list[Data] = []
    sheet: ExportSheet | None = None
    sheet_names: list[str] = []
    boxes: Data = {}


def read_export(request: ExportRequest, call: Call) -> Reading:
    """What is wrong with the file is part of the answer, beside the boxes that may mend it."""
    plant, known, answers, options = _context(request, call)
    notices: list[str] = []
    options = replace(options, notify=notices.append)
    with request.file.on_disk() as path:
        book = read_order_book(path, answers.model_for_reader(), options)
    book.is_partial = request.changes_only
    try:
        account = Account(book, plant.model, known, answers, options, dict(request.refused))
    except InvalidInputError as refused:
        errors = list(refused.errors)
        reading = Reading(errors=[for_page(path, e.field, e.description) for e in errors])
    else:
        errors = account.terms.errors
        is_whole = account.terms.is_whole and not request.changes_only
        reading = _reading(account, plant, is_whole)
        listed = {row.id for row in book.rows}
        earlier = [row for row in request.memory.waiting if row.order not in listed]
        reading.waiting = [*([] if is_whole else earlier), *account.waiting()]
    reading.cures = cures_of(text for error in errors for text in error)
    reading.warnings = [
        {"text": for_page(path, text).removeprefix("warning: "), "offers": cures_of([text])}
        for text in book.warnings
    ]
    reading.notices = [for_page(path, text) for text in notices if text not in book.warnings]
    reading.sheet, reading.sheet_names = next(iter(book.sheets), None), book.sheet_names
    reading.boxes = BOXES
    return reading


def read_waiting(request: WaitingRequest, call: Call) -> Reading:
    """A row stays in the list until it is taken, is left out, or a later import has its order."""
    plant, known, answers, options = _context(request, call)
    rows = [row for row in request.memory.waiting if row.replaces == digest(known.get(row.order))]
    book = OrderBook("", [row.row() for row in rows], is_partial=True)
    options = replace(options, most_urgent="highest")  # the rows hold weights by now
    account = Account(book, plant.model, known, answers, options, dict(request.refused))
    reading = _reading(account, plant, is_whole=False)
    unread = {each.row.id for each in account.terms.unread}
    reading.waiting = [row for row in rows if row.order in unread]
    reading.entries += [
        Entry(str(row.row().place), "leftOut", "a later import has had it", row.order, row.item)
        for row in request.memory.waiting
        if row not in rows
    ]
    return reading


def _context(
    request: WaitingRequest, call: Call
) -> tuple[pb.Plant, dict[str, pb.OrderTerms], Answers, ReadOptions]:
    plant, orders = plant_and_orders(request.plant, call)
    answers = Answers(request.memory, plant.model)
    now = Timeline.of(plant.model).tick(plant.now_time, "up")
    return plant, last_imported(orders), answers, ReadOptions(**answers.options(), now=now)


def _reading(account: Account, plant: pb.Plant, is_whole: bool) -> Reading:
    terms = account.terms
    request = rpc.ImportOrdersRequest(orders=terms.orders, splits=terms.splits, whole_book=is_whole)
    reading = Reading(MessageToDict(request), entries=account.entries())
    reading.questions = account.questions()
    if terms.model is not None:
        finer = pb.Plant(name=plant.name, etag=plant.etag, model=terms.model)
        reading.finer_plant = MessageToDict(finer)
        reading.trial_orders = [MessageToDict(each) for each in terms.trial_orders(plant.model)]
    return reading


FOR_PLANNERS: dict[str, Route] = {
    "imports/export": typed(ExportRequest, read_export),
    "imports/waiting": typed(WaitingRequest, read_waiting),
}
