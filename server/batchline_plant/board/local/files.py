"""The files that the board was started with, which the planner may change at any time."""

import json
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import blake2b
from pathlib import Path
from typing import Literal

from msgspec import Struct

from batchline.field_errors import refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.instance_pb2 import Instance
from batchline_files import ReadOptions, disk
from batchline_files.json_files import json_bytes
from batchline_plant.board.calls import Call, Data, Route, file_data, typed
from batchline_plant.errors import RefusedError

SOURCE = "board-files"  # has each file's fingerprint when it was last read, and the usual effort
Kind = Literal["plant", "orders"]


class FileRequest(Struct):
    """Names one of the files."""

    kind: Kind


@dataclass(frozen=True)
class Start:
    """What the command was given."""

    record: Path
    plant: str = ""  # the name of the plant that the files belong to
    files: dict[Kind, Path] = field(default_factory=dict)
    read_plant: Callable[[], Instance] = Instance
    budget: Data = field(default_factory=dict)

    def routes(self) -> dict[str, Route]:
        """Those that only this host has."""
        return {
            "host": self._describe,
            "host/file": typed(FileRequest, self._file),
            "host/seen": typed(FileRequest, lambda asked, call: self.note([asked.kind], call)),
        }

    def note(self, kinds: Iterable[Kind], call: Call) -> Data:
        """Remembers that these files have been read as they are now."""
        seen = {kind: fingerprint([self.files[kind]]) for kind in kinds if kind in self.files}
        state = json.dumps(self._kept(call) | seen)
        source = pb.Source(name=f"{self.plant}/sources/{SOURCE}", state=state, etag="*")
        call("UpdateSource", rpc.UpdateSourceRequest(source=source, request_id=uuid.uuid4().hex))
        return {}

    def _kept(self, call: Call) -> Data:
        with suppress(RefusedError, ValueError):
            asked = rpc.GetSourceRequest(name=f"{self.plant}/sources/{SOURCE}")
            return dict(json.loads(call("GetSource", asked).source.state))
        return {}

    def _describe(self, data: Data, call: Call) -> Data:
        kept = self._kept(call) if self.plant else {}
        changed = [
            {"kind": kind, "name": path.resolve().name}
            for kind, path in self.files.items()
            if fingerprint([path]) not in ("", kept.get(kind))
        ]
        return {
            "isLocal": True,
            "record": str(self.record),
            "plant": self.plant,
            "changedFiles": changed,
            "solver": kept.get("solver", "SOLVER_AUTO"),
            "budget": kept.get("budget", {}) | self.budget,
        }

    def _file(self, request: FileRequest, call: Call) -> Data:
        if (path := self.files.get(request.kind)) is None:
            raise refusal("", "The board was started without such a file.")
        if request.kind == "orders":
            return file_data(path.name, disk.read_bytes(path, ReadOptions.max_file_mb))
        return file_data(f"{path.stem}.json", json_bytes(self.read_plant()))


def fingerprint(paths: Iterable[Path]) -> str:
    """Empty while a file cannot be seen, as when a spreadsheet is just saving it."""
    try:
        tables = (t for p in paths for t in (sorted(p.glob("*.csv")) if p.is_dir() else [p]))
        stats = [(each.name, (s := each.stat()).st_size, s.st_mtime_ns) for each in tables]
    except OSError:
        return ""
    return blake2b(ascii(stats).encode(), digest_size=16).hexdigest()


def of_habits(habits: Data) -> str:
    """The source's first state, from what release 2 kept. That made its fingerprints alike."""
    solver = f"SOLVER_{habits['solver'].upper().replace('-', '_')}"
    budget = {"timeLimit": f"{habits['seconds']:.3f}s"}
    return json.dumps({"plant": habits["source"], "solver": solver, "budget": budget})
