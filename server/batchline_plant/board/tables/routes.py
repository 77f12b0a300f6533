"""The routes of the table editor. They change nothing in the record."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from google.protobuf.json_format import MessageToDict
from msgspec import Struct

from batchline.field_errors import FieldError, InvalidInputError, refusal
from batchline.strict_json import parse_message
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.instance_pb2 import Instance
from batchline_files import ReadOptions, layout, read_instance
from batchline_files.formats import instance_bytes
from batchline_files.sample import sample_plant
from batchline_plant.board.calls import Call, Data, Route, file_data, plant_and_orders, typed
from batchline_plant.board.imports.boxes import BOXES, Settings, cures_of, in_boxes, options_of
from batchline_plant.board.imports.uploads import Upload, for_page
from batchline_plant.board.tables import memory
from batchline_plant.board.tables.cells import Tables, model_tables
from batchline_plant.board.tables.draft import CellError, Draft, without_letters
from batchline_plant.board.tables.edits import OrderEdit
from batchline_plant.board.tables.forms import TableForm, table_forms
from batchline_plant.board.tables.orders import order_rows, terms_of
from batchline_plant.board.tables.versions import Change, changes, merged

_ORDERS = layout.ORDERS.name


class WriteRequest(Struct):
    """Asks for the tables of a plant in the record, or of a model with its own orders."""

    plant: str = ""
    plan: str = ""  # a what-if of that plant, whose tables are wanted too
    model: Data = {}


class Written(Struct, rename="camel"):
    """The tables, how to draw them, and for a plant in the record what they were made from."""

    tables: Tables
    forms: list[TableForm]
    boxes: Data
    model: Data | None = None
    etag: str = ""
    order_etags: list[tuple[str, str]] = []
    proposed: Tables | None = None


def write(request: WriteRequest, call: Call) -> Written:
    """Messages as cells."""
    if not request.plant:
        model = parse_message(request.model, Instance(), "model")
        if not {order.item for order in model.orders} <= {item.id for item in model.items}:
            raise refusal("model.orders", "name an item that the model lacks", "UNKNOWN_ID")
        return Written(_tables(model, terms_of(model)), table_forms(), BOXES)
    plant, orders = plant_and_orders(request.plant, call)
    book = {order.terms.order_id: order.terms for order in orders}
    written = Written(_tables(plant.model, book.values()), table_forms(), BOXES)
    written.model, written.etag = MessageToDict(plant.model), plant.etag
    written.order_etags = [(order.terms.order_id, order.etag) for order in orders]
    if request.plan:
        edits = call("GetPlan", rpc.GetPlanRequest(name=request.plan)).plan.what_if
        book |= {terms.order_id: terms for terms in edits.orders}
        model = edits.model if edits.HasField("model") else plant.model
        written.proposed = _tables(model, book.values())
    return written


def _tables(model: Instance, book: Iterable[pb.OrderTerms]) -> Tables:
    return model_tables(model) | {_ORDERS: order_rows(book, model)}


class ReadRequest(Struct):
    """Asks what saving these tables would send."""

    tables: Tables
    saved: Tables = {}
    model: Data | None = None  # as it is saved; none for a new plant
    settings: Settings = {}
    refusals: list[tuple[str, str]] = []  # the service's errors, by field, to put at their cells


class Read(Struct, rename="camel"):
    """With errors, there is nothing to send."""

    errors: list[CellError]
    cures: list[Data]
    notices: list[str]
    model: Data | None = None  # none if it is as it was
    orders: list[OrderEdit] = []
    changes: list[Change] = []
    is_partial: bool = False  # only the orders of removed items, which must be saved first


def read(request: ReadRequest, call: Call) -> Read:
    """Cells as messages."""
    notices: list[str] = []
    options = ReadOptions(**options_of(request.settings), notify=notices.append)
    earlier = None if request.model is None else parse_message(request.model, Instance(), "model")
    draft = Draft(request.tables, request.saved, options)
    model = draft.read(earlier)
    errors = draft.errors + draft.located(FieldError(*each) for each in request.refusals)
    worded = [without_letters(in_boxes(notice)) for notice in notices]
    answer = Read(errors, cures_of([*draft.problems, *notices]), worded)
    if model is not None and not errors:
        answer.orders, answer.changes = draft.edits, draft.changes
        answer.is_partial = draft.is_partial
        answer.model = MessageToDict(model) if draft.is_model_changed or not earlier else None
    return answer


class MergeRequest(Struct):
    """Asks for a draft's edits on top of what others have saved since."""

    base: Tables
    mine: Tables
    theirs: Tables


class Merged(Struct):
    """`stale` has those of the others' changes that the draft should have known of."""

    tables: Tables
    stale: list[Change]
    clashes: list[Change]


def merge(request: MergeRequest, call: Call) -> Merged:
    """The model is saved as a whole, and each order by itself."""

    def subject(change: Change) -> str | None:
        return change.subject if change.table == _ORDERS else None

    edited = set(map(subject, changes(request.base, request.mine)))
    stale = [each for each in changes(request.base, request.theirs) if subject(each) in edited]
    tables, clashes = merged(request.base, request.mine, request.theirs)
    return Merged(tables, stale, clashes)


class FileRequest(Struct):
    """Asks for the plant in a file, or for what has changed in it."""

    file: Upload
    settings: Settings = {}
    plant: str = ""  # none for a new one
    tables: Tables = {}  # the plant's, as the editor has them


class FromFile(Struct):
    """A new plant's model with its orders, or the tables of one that is there."""

    boxes: Data
    errors: list[str] = []
    cures: list[Data] = []
    notices: list[str] = []
    memory: str = ""
    model: Data | None = None
    tables: Tables | None = None


def read_file(request: FileRequest, call: Call) -> FromFile:
    """What is wrong with the file is part of the answer, beside the boxes that may mend it."""
    notices: list[str] = []
    options = ReadOptions(**options_of(request.settings), notify=notices.append)
    with request.file.on_disk() as path:
        try:
            instance = read_instance(path, options)
        except InvalidInputError as refused:
            errors = [for_page(path, error.field, error.description) for error in refused.errors]
            return FromFile(BOXES, errors, cures_of(text for e in refused.errors for text in e))
    answer = FromFile(BOXES, notices=[for_page(path, notice) for notice in notices])
    answer.memory = memory.of_file(instance)
    if not request.plant:
        answer.model = MessageToDict(instance)
        return answer
    source = rpc.GetSourceRequest(name=f"{request.plant}/sources/{memory.SOURCE}")
    own = _tables(instance, terms_of(instance))
    if earlier := memory.instance_in(call("GetSource", source).source.state):
        base = _tables(earlier, terms_of(earlier))
    else:
        base = request.tables | {layout.DOWNTIME.name: [], _ORDERS: own[_ORDERS]}
        text = "The file replaces the plant's tables, but their downtime is kept."
        orders = " Its orders are not taken; import it for those." if instance.orders else ""
        answer.notices.append(text + orders)
    if not instance.orders:  # a workbook of the model alone closes no order
        own[_ORDERS] = base[_ORDERS]
    answer.tables, clashes = merged(base, own, request.tables)
    answer.notices += [
        f"{clash.table}, {clash.subject} was changed here too, and the file replaces that."
        for clash in clashes
    ]
    if instance.fixed_batches or any(order.progress for order in instance.orders):
        answer.notices.append("Its progress and fixed batches are not taken; report those.")
    return answer


def sample(data: Data, call: Call) -> Data:
    """The sample plant, whose orders are due in the coming week."""
    return MessageToDict(sample_plant(datetime.now(UTC)))


def workbook(data: Data, call: Call) -> Data:
    """The sample plant, or a plant's model, as a workbook."""
    if isinstance(name := data.get("plant"), str):
        model = call("GetPlant", rpc.GetPlantRequest(name=name)).plant.model
    else:
        model = sample_plant(datetime.now(UTC))
    path = Path("plant.xlsx")
    return file_data(path.name, instance_bytes(model, path))


FOR_VIEWERS: dict[str, Route] = {
    "tables/write": typed(WriteRequest, write),
    "tables/workbook": workbook,
}
FOR_PLANNERS: dict[str, Route] = {
    "tables/read": typed(ReadRequest, read),
    "tables/merge": typed(MergeRequest, merge),
    "tables/file": typed(FileRequest, read_file),
    "tables/sample": sample,
}
