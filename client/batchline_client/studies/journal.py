"""The runs that a study has made, in a file with one line of JSON for each step."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import msgspec

from batchline_files import disk
from batchline_files.studies.runs import FAILED, Result

# A run that takes the whole process with it would otherwise stop the study at every try.
_MOST_DEATHS = 3


class _Line(msgspec.Struct, omit_defaults=True):
    key: str  # a digest of all that the result depends on
    result: Result | None = None
    begins: bool = False


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._results: dict[str, Result] = {}
        self._unended = Counter[str]()
        with disk.reporting(path, "read"):
            lines = path.read_bytes().splitlines() if path.exists() else []
        for text in lines:
            with suppress(msgspec.DecodeError):  # a kill may leave half a line
                self._take(msgspec.json.decode(text, type=_Line))

    def result(self, key: str) -> Result | None:
        """None if the run has yet to be made. One that failed is tried again."""
        if self._unended[key] >= _MOST_DEATHS:
            error = f"the process ended during this run, {_MOST_DEATHS} times"
            return Result(status=FAILED, error=error)
        return self._results.get(key)

    def begin(self, key: str) -> None:
        self._append(_Line(key, begins=True))

    def end(self, key: str, result: Result | None) -> None:
        """None says that the run was called off."""
        self._append(_Line(key, result))

    def _append(self, line: _Line) -> None:
        with disk.reporting(self.path, "written"), self.path.open("ab") as file:
            file.write(b"\n" + msgspec.json.encode(line))
        self._take(line)

    def _take(self, line: _Line) -> None:
        self._unended[line.key] = self._unended[line.key] + 1 if line.begins else 0
        if line.result and line.result.status != FAILED:
            self._results[line.key] = line.result
