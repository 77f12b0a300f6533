"""The plant as it was last read from a file, which the page keeps in the record as a source.

With it, reading the file again changes only what has changed in the file.
"""

from base64 import b64decode, b64encode

from google.protobuf.message import DecodeError

from batchline.v1.instance_pb2 import Instance

SOURCE = "board-workbook"


def of_file(instance: Instance) -> str:
    """The source's state."""
    return b64encode(instance.SerializeToString()).decode()


def instance_in(state: str) -> Instance | None:
    """None if no file has been read, or if another program has overwritten the source."""
    try:
        return Instance.FromString(b64decode(state, validate=True)) if state else None
    except (ValueError, DecodeError):
        return None
