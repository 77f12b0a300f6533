"""A field from a newer schema is refused: ignoring it could ignore a rule."""

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from batchline_solver.messages.errors import Errors


def refuse_unknown_fields(request: Message, errors: Errors) -> None:
    # Comparing sizes runs in C. The walk, in Python, is only for finding the paths.
    known = type(request)()
    known.CopyFrom(request)
    known.DiscardUnknownFields()
    if known.ByteSize() != request.ByteSize():
        _walk(request, "", errors)


def _walk(message: Message, path: str, errors: Errors) -> None:
    unknown = UnknownFieldSet(message)
    for number in sorted({unknown[index].field_number for index in range(len(unknown))}):
        description = (
            f"{message.DESCRIPTOR.name} has no field number {number} of that type; "
            "is the client's schema newer than the server's?"
        )
        errors.add(path, description, "UNKNOWN_FIELD")
    for field, value in message.ListFields():
        field_path = f"{path}.{field.json_name}" if path else field.json_name
        if isinstance(value, Message):
            _walk(value, field_path, errors)
        elif field.message_type is not None and not field.message_type.GetOptions().map_entry:
            for index, entry in enumerate(value):
                _walk(entry, f"{field_path}[{index}]", errors)
