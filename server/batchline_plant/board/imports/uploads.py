"""A file that the planner chose or dropped on the page."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec import Struct

from batchline_plant.board.imports.boxes import in_boxes


class Upload(Struct):
    """Its name is only a label and an extension, and never chooses a folder."""

    name: str
    content: bytes

    @contextmanager
    def on_disk(self) -> Iterator[Path]:
        """The readers take paths."""
        name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", self.name)[-60:].strip(". ")
        with tempfile.TemporaryDirectory(prefix="batchline-") as folder:
            path = Path(folder, name or "file")
            path.write_bytes(self.content)
            yield path


def for_page(path: Path, *parts: str) -> str:
    """A place and what is said of it, with boxes for flags and the file's name for its path."""
    return ": ".join(map(in_boxes, filter(None, parts))).replace(str(path), path.name)
