"""What the board's own routes are given, and how they reach the plant."""

from base64 import b64encode
from collections.abc import Callable
from typing import Any

from google.protobuf.message import Message

Data = dict[str, Any]  # ready for JSON
# Makes a call of PlantService, by its method's name, with the key of whoever asked. It raises
# InvalidInputError or RefusedError.
Call = Callable[[str, Message], Any]
# Converts what a page sends. It keeps nothing, and changes nothing.
Route = Callable[[Data, Call], Data]


def file_data(name: str, content: bytes) -> Data:
    """A file as the page's `saveFile` takes it."""
    return {"name": name, "content": b64encode(content).decode()}
