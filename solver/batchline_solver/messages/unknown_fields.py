"""A field from a newer schema is refused: ignoring it could ignore a rule."""

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from batchline_solver.messages.errors import Errors


def has_only(message: type[Message], names: str) -> bool:
    """Whether the schema gives the message no field but these, which spaces separate.

    A short cut in reading asks this, so that it turns itself off when a field is added.
    """
    return set(message.DESCRIPTOR.fields_by_name) <= set(names.split())


def refuse_unknown_fields(request: Message, errors: Errors) -> None:
    """Adds an error, with its path, for each field that this release's schema does not have."""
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
