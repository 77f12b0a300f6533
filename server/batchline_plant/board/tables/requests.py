"""What the routes of the editor and of imports share: checked requests, and the order book."""

from collections.abc import Callable
from typing import TypeVar

import msgspec

from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_plant.board.calls import Call, Data, Route

_PAGE_SIZE = 5_000
_Request = TypeVar("_Request", bound=msgspec.Struct)


def typed(kind: type[_Request], answer: Callable[[_Request, Call], msgspec.Struct]) -> Route:
    """A route whose request and answer have declared types."""

    def route(data: Data, call: Call) -> Data:
        try:
            # Text that is not Unicode, such as half of a pasted emoji, fails to be encoded.
            request = msgspec.json.decode(msgspec.json.encode(data), type=kind)
        except (msgspec.ValidationError, UnicodeError) as error:
            raise refusal("", f"the request cannot be read: {error}", "WRONG_TYPE") from None
        result: Data = msgspec.to_builtins(answer(request, call))
        return result

    return route


def plant_and_orders(name: str, call: Call) -> tuple[pb.Plant, list[pb.PlantOrder]]:
    """With all the orders that are not closed."""
    plant = call("GetPlant", rpc.GetPlantRequest(name=name)).plant
    request, orders = rpc.ListOrdersRequest(parent=name, page_size=_PAGE_SIZE), []
    while True:
        page = call("ListOrders", request)
        orders += page.orders
        if not page.next_page_token:
            return plant, orders
        request.page_token = page.next_page_token
