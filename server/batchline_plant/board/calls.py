"""What the board's own routes are given, and how they reach the plant."""

from base64 import b64encode
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
from google.protobuf.message import Message

from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc

Data = dict[str, Any]  # ready for JSON
# Makes a call of PlantService, by its method's name, with the key of whoever asked. It raises
# InvalidInputError or RefusedError.
Call = Callable[[str, Message], Any]
# Converts what a page sends. It keeps nothing, and changes nothing.
Route = Callable[[Data, Call], Data]

_PAGE_SIZE = 5_000
_Request = TypeVar("_Request", bound=msgspec.Struct)


def typed(kind: type[_Request], answer: Callable[[_Request, Call], msgspec.Struct | Data]) -> Route:
    """A route whose request has a declared type."""

    def route(data: Data, call: Call) -> Data:
        try:
            # Text that is not Unicode, such as half of a pasted emoji, fails to be encoded.
            request = msgspec.json.decode(msgspec.json.encode(data), type=kind)
        except (msgspec.ValidationError, UnicodeError) as error:
            raise refusal("", f"the request cannot be read: {error}", "WRONG_TYPE") from None
        result = answer(request, call)
        return result if isinstance(result, dict) else dict(msgspec.to_builtins(result))

    return route


def listed(method: str, request: Any, name: str, call: Call) -> list[Any]:
    """The list of this name, from all the pages of a List method."""
    request.page_size, entries = _PAGE_SIZE, list[Any]()
    while True:
        page = call(method, request)
        entries += getattr(page, name)
        if not page.next_page_token:
            return entries
        request.page_token = page.next_page_token


def plant_and_orders(name: str, call: Call) -> tuple[pb.Plant, list[pb.PlantOrder]]:
    """With all the orders that are not closed."""
    plant = call("GetPlant", rpc.GetPlantRequest(name=name)).plant
    return plant, listed("ListOrders", rpc.ListOrdersRequest(parent=name), "orders", call)


def file_data(name: str, content: bytes) -> Data:
    """A file as the page's `saveFile` takes it."""
    return {"name": name, "content": b64encode(content).decode()}
