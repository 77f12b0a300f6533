"""Reading and writing bytes, with failures as field errors and no half-written files."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from batchline import field_errors
from batchline.field_errors import InvalidInputError

MEGABYTE = 1_000_000


def refusal(place: object, description: str, reason: str = "INVALID_FILE") -> InvalidInputError:
    return field_errors.refusal(place, description, reason)


def too_large(place: object, what: str, limit_mb: int) -> InvalidInputError:
    description = f"{what} more than the limit of {limit_mb} MB; --max-file-mb raises it"
    return refusal(place, description, "LIMIT_EXCEEDED")


def plan_for_instance(path: Path) -> InvalidInputError:
    return refusal(path, "is a plan, not an instance; name the plant's file first")


@contextmanager
def reporting(path: Path, action: str) -> Iterator[None]:
    """Turns the system's complaint into one about the file."""
    try:
        yield
    except OSError as error:
        raise refusal(path, f"cannot be {action}: {error.strerror or error}") from None


def is_folder(path: Path) -> bool:
    with reporting(path, "opened"):
        return path.is_dir()


def read_bytes(path: Path, limit_mb: int) -> bytes:
    # Reading in pieces, rather than asking for the size, also bounds a pipe.
    data = bytearray()
    with reporting(path, "read"), path.open("rb") as file:
        while piece := file.read(MEGABYTE):
            data += piece
            if len(data) > limit_mb * MEGABYTE:
                raise too_large(path, "holds", limit_mb)
    return bytes(data)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Replaces the files only once all are written in full beside them."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            with reporting(path, "written"):
                target = Path(os.path.realpath(path))  # a link keeps pointing at the file
                if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                    raise refusal(path, "cannot be written: it is read-only, or no ordinary file")
                drafts[target] = target.with_name(f".batchline-{secrets.token_hex(8)}.tmp")
                _write_draft(drafts[target], data, target)
        for target, draft in drafts.items():
            with reporting(target, "written"):
                draft.replace(target)
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()


def _write_draft(draft: Path, data: bytes, target: Path) -> None:
    with draft.open("xb") as file:
        if target.exists():
            shutil.copymode(target, draft)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
