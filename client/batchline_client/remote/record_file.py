"""A plant's whole record as one file.

After the magic number comes each part that ExportPlant gave, behind its length and its CRC-32 as
two big-endian 32-bit numbers. A part of length 0 ends the file, so one that was cut short shows.
"""

import os
import struct
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from batchline import platforms
from batchline.field_errors import refusal

MAGIC = b"\x89Batchline record\r\n\x1a\n"

_HEAD = struct.Struct("!II")


def is_record(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(MAGIC)) == MAGIC
    return False


@contextmanager
def writing(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Yields a function that adds a part. The file appears once the block has ended well."""
    if os.path.lexists(path) and not is_record(path):
        raise refusal(path, "exists, and is no exported record; choose another name")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")

    def add(part: bytes) -> None:
        file.write(_HEAD.pack(len(part), zlib.crc32(part)) + part)

    try:
        with draft.open("xb") as file:
            file.write(MAGIC)
            yield add
            add(b"")
            file.flush()
            os.fsync(file.fileno())
        platforms.replace_file(draft, path)
    except OSError as error:
        raise refusal(path, f"cannot be written: {platforms.explain(error)}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def parts_of(path: Path) -> Iterator[bytes]:
    damaged = refusal(path, "is damaged or cut short", "INVALID_FILE")
    try:
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise refusal(path, "is no exported record of a plant", "INVALID_FILE")
            size = path.stat().st_size
            while (head := file.read(_HEAD.size)) != bytes(_HEAD.size):
                if len(head) < _HEAD.size:
                    raise damaged
                length, checksum = _HEAD.unpack(head)
                part = file.read(min(length, size))
                if len(part) != length or zlib.crc32(part) != checksum:
                    raise damaged
                yield part
    except OSError as error:
        raise refusal(path, f"cannot be read: {platforms.explain(error)}") from None
