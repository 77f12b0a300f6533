"""Where the board keeps its record, and how that is set aside."""

import os
import sqlite3
from contextlib import closing
from datetime import datetime
from hashlib import blake2b
from itertools import count
from pathlib import Path

from platformdirs import user_state_path

from batchline.field_errors import refusal
from batchline_files.disk import reporting


def own_record(file: Path | None) -> Path:
    """That of a plant's file, or with none that of the current folder. It may not exist yet."""
    owner = os.path.realpath(file or "(no file)")
    name = blake2b(os.fsencode(owner), digest_size=12).hexdigest()
    folder = Path(os.environ.get("BATCHLINE_BOARD_DIR") or user_state_path("batchline") / "boards")
    with reporting(folder, "made"):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder / f"{name}.db"


def archive(record: Path) -> Path:
    """Copies it, under a name that no earlier copy has, and says to where."""
    stem = f"{record.stem}-archived-{datetime.now():%Y-%m-%d-%H%M}"
    names = (f"{stem}.db" if number == 1 else f"{stem}-{number}.db" for number in count(1))
    path = next(path for name in names if not os.path.lexists(path := record.with_name(name)))
    try:
        with closing(sqlite3.connect(record)) as source, closing(sqlite3.connect(path)) as copy:
            source.backup(copy)
    except sqlite3.Error as error:
        raise refusal(record, f"cannot be archived: {error}") from None
    return path
