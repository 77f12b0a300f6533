"""Keeps a workspace between runs, in an SQLite file away from the user's own."""

import json
import os
import sqlite3
from contextlib import closing
from dataclasses import asdict
from hashlib import blake2b
from pathlib import Path
from weakref import WeakKeyDictionary

from google.protobuf.message import DecodeError, Message
from platformdirs import user_state_path

from batchline.field_errors import refusal
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Update
from batchline.v1.schedule_pb2 import Schedule
from batchline_client.board.version import Version, digest
from batchline_client.board.workspace import Data, Habits, Proposal, Scenario, Workspace
from batchline_files.disk import reporting

_FORMAT = 1
_MESSAGES: dict[str, type[Message]] = {
    "instance": Instance,
    "plan": Schedule,
    "news": Update,
    "left_out": Instance,
}
_SCHEMA = """
    PRAGMA locking_mode = EXCLUSIVE;  -- held until the process ends, so two boards never share it
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = NORMAL;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS messages (digest TEXT PRIMARY KEY, content BLOB NOT NULL);
    CREATE TABLE IF NOT EXISTS workspace (id INTEGER PRIMARY KEY, outline TEXT NOT NULL);
    COMMIT;
"""


def store_path(plant: Path | None) -> Path:
    """A board without a file belongs to the folder in which it is started."""
    owner = os.path.realpath(plant or "(no file)")
    name = blake2b(os.fsencode(owner), digest_size=12).hexdigest()
    folder = os.environ.get("BATCHLINE_BOARD_DIR") or user_state_path("batchline") / "boards"
    return Path(folder, f"{name}.sqlite")


class Store:
    """Versions share most of their messages, so each message is kept once, under its digest."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._outlines = WeakKeyDictionary[Version, Data]()
        with reporting(path.parent, "made"):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            self._database = sqlite3.connect(path, timeout=0, check_same_thread=False)
            self._database.executescript(_SCHEMA)
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                problem = "another board is open on this plant; use that one, or end it first"
                raise refusal("", problem) from None
            raise refusal(path, f"cannot be opened: {error}; move it away to start anew") from None

    def close(self) -> None:
        self._database.close()

    def load(self) -> Workspace:
        try:
            row = self._database.execute("SELECT outline FROM workspace").fetchone()
            return self._workspace(json.loads(row[0])) if row else Workspace()
        except (sqlite3.Error, DecodeError, LookupError, TypeError, ValueError):
            problem = "holds work that this release cannot read; --fresh starts anew"
            raise refusal(self._path, problem) from None

    def set_aside(self) -> Path | None:
        """Copies the work that is kept here, if there is any, and says to where."""
        path = self._path.with_suffix(".before-fresh.sqlite")
        try:
            if not self._database.execute("SELECT 1 FROM workspace").fetchone():
                return None
            with closing(sqlite3.connect(path)) as copy:
                self._database.backup(copy)
        except sqlite3.Error as error:
            problem = f"cannot be set aside: {error}; move it away to start anew"
            raise refusal(self._path, problem) from None
        return path

    def keep(self, workspace: Workspace) -> None:
        try:
            with self._database:
                self._write(workspace)
        except sqlite3.Error as error:
            self._outlines.clear()
            problem = f"The change is on the board, but would not survive a restart: {error}."
            raise refusal("", f"{problem} Save your work.") from None

    def _write(self, workspace: Workspace) -> None:
        used: set[str] = set()

        def outline_of(version: Version) -> Data:
            if version not in self._outlines:
                self._outlines[version] = self._write_version(version)
            used.update(self._outlines[version][name] for name in _MESSAGES)
            return self._outlines[version]

        proposal = workspace.proposal
        outline = {
            "format": _FORMAT,
            "scenarios": [
                [each.name, list(map(outline_of, each.versions)), each.position]
                for each in workspace.scenarios
            ],
            "current": workspace.current,
            "proposal": proposal
            and [proposal.version and outline_of(proposal.version), proposal.account],
            "habits": asdict(workspace.habits),
        }
        run = self._database.execute
        run("REPLACE INTO workspace VALUES (1, ?)", [json.dumps(outline)])
        unused = [row for row in run("SELECT digest FROM messages") if row[0] not in used]
        self._database.executemany("DELETE FROM messages WHERE digest = ?", unused)

    def _write_version(self, version: Version) -> Data:
        outline = {name: getattr(version, name) for name in ("what", "pending", "effort", "notes")}
        for name in _MESSAGES:
            message = getattr(version, name)
            outline[name] = digest(message)
            row = outline[name], message.SerializeToString()
            self._database.execute("INSERT OR IGNORE INTO messages VALUES (?, ?)", row)
        return outline

    def _workspace(self, outline: Data) -> Workspace:
        if outline["format"] != _FORMAT:
            raise ValueError(outline["format"])
        contents = dict(self._database.execute("SELECT digest, content FROM messages"))
        parsed: Data = {}

        def version_of(kept: Data) -> Version:
            fields: Data = kept | {"pending": tuple(kept["pending"]), "notes": tuple(kept["notes"])}
            for name, kind in _MESSAGES.items():
                if (key := name + kept[name]) not in parsed:
                    parsed[key] = kind.FromString(contents[kept[name]])
                fields[name] = parsed[key]
            version = Version(**fields)
            self._outlines[version] = kept
            return version

        scenarios = [
            Scenario(name, list(map(version_of, versions)), position)
            for name, versions, position in outline["scenarios"]
        ]
        kept = outline["proposal"]
        proposal = kept and Proposal(kept[0] and version_of(kept[0]), kept[1])
        return Workspace(scenarios, outline["current"], proposal, Habits(**outline["habits"]))
