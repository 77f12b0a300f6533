"""The plant's file, which the planner may edit while the board is open or closed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path

from batchline_client.board.version import Version


@dataclass(frozen=True)
class Source:
    path: Path
    read: Callable[[], Version]
    others: Sequence[Path] = ()  # an export or a plan that is read with it

    @property
    def label(self) -> str:
        return " or ".join(path.resolve().name for path in (self.path, *self.others))

    def fingerprint(self) -> str:
        """Empty while a file cannot be seen, as when a spreadsheet is just saving it."""
        try:
            tables = sorted(self.path.glob("*.csv")) if self.path.is_dir() else [self.path]
            stats = [
                (p.name, (s := p.stat()).st_size, s.st_mtime_ns) for p in (*tables, *self.others)
            ]
        except OSError:
            return ""
        return blake2b(ascii(stats).encode(), digest_size=16).hexdigest()
