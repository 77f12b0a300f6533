"""Reading and writing bytes, with failures as field errors and no half-written files."""

import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from batchline import field_errors, platforms
from batchline.field_errors import InvalidInputError
from batchline_files.cures import Cure, Sentence

MEGABYTE = 1_000_000

# It lies in a folder while its tables are replaced, so that a crash cannot leave a mix unnoticed.
_UNFINISHED = ".batchline-unfinished"


def refusal(place: object, description: str, reason: str = "INVALID_FILE") -> InvalidInputError:
    return field_errors.refusal(place, description, reason)


def too_large(place: object, what: str, limit_mb: int) -> InvalidInputError:
    problem = f"{what} more than the limit of {limit_mb} MB; "
    return refusal(place, Sentence(problem, Cure("max_file_mb"), " raises it"), "LIMIT_EXCEEDED")


def plan_for_instance(path: Path) -> InvalidInputError:
    return refusal(path, "is a plan, not an instance; name the plant's file first")


@contextmanager
def reporting(path: Path, action: str) -> Iterator[None]:
    """Turns the system's complaint into one about the file."""
    try:
        yield
    except OSError as error:
        raise refusal(path, f"cannot be {action}: {platforms.explain(error)}") from None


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


def check_whole(folder: Path) -> None:
    if os.path.lexists(folder / _UNFINISHED):
        problem = "is being written, or its writing was cut short, so it may mix old and new tables"
        raise refusal(folder, f"{problem}; write it again, or check them and delete {_UNFINISHED}")


def check_writable(path: Path) -> None:
    """Refuses a file that `write_files` could not replace or make."""
    with reporting(path, "written"):
        target = _resolved(path)
        if problem := platforms.problem_with_name(target.name):
            raise refusal(path, f"cannot be written: {problem}")
        if not target.exists():
            return
        if not (target.is_file() and os.access(target, os.W_OK)):
            raise refusal(path, "cannot be written: it is read-only, or no ordinary file")
        target.open("r+b").close()  # on Windows it fails while a spreadsheet has the file open


def write_files(contents: Mapping[Path, bytes | Path], folders: Collection[Path] = ()) -> None:
    """Writes all of the files or none, whatever fails and also under Ctrl-C.

    A path in place of the bytes asks for a copy of that file as it is now. The files in each of
    the `folders` belong together, and a folder is made if it is missing.
    """
    with platforms.stops_deferred():
        write = _Write()
        try:
            write.prepare(contents, folders)
            write.commit()
        except BaseException:
            write.roll_back()
            raise
        _remove_all([*write.temporary, *(folder / _UNFINISHED for folder in folders)])


class _Write:
    """Puts drafts beside the files, and only then renames one after another."""

    def __init__(self) -> None:
        self.temporary: list[Path] = []
        self._made: list[Path] = []  # folders and their marks
        self._drafts: dict[Path, Path] = {}
        self._old: dict[Path, Path] = {}  # copies, to put back if a later file fails
        self._replaced: list[Path] = []

    def prepare(self, contents: Mapping[Path, bytes | Path], folders: Collection[Path]) -> None:
        for folder in folders:
            self._make(folder, Path.mkdir)
        for number, (path, content) in enumerate(contents.items(), 1):
            check_writable(path)
            with reporting(path, "written"):
                self._drafts[path] = self._draft(path, content)
                if number < len(contents) and path.exists():
                    self._old[path] = self._draft(path, path)
        for folder in folders:
            self._make(folder / _UNFINISHED, Path.touch)

    def commit(self) -> None:
        for path, draft in self._drafts.items():
            with reporting(path, "written"):
                platforms.replace_file(draft, _resolved(path))
            self._replaced.append(path)

    def roll_back(self) -> None:
        """Goes backward, so that a copy that was asked for outlasts the file that it protects."""
        for path in reversed(self._replaced):
            old = self._old.get(path)
            try:
                if old:
                    platforms.replace_file(old, _resolved(path))
                else:
                    _resolved(path).unlink()
            except OSError as error:
                where = f"; its old contents are in {old}" if old else ""
                problem = f"was written, and cannot be taken back: {platforms.explain(error)}"
                raise refusal(path, problem + where) from None
        _remove_all([*self.temporary, *reversed(self._made)])

    def _make(self, path: Path, make: Callable[[Path], None]) -> None:
        if not os.path.lexists(path):
            with reporting(path, "written"):
                make(path)
            self._made.append(path)

    def _draft(self, path: Path, content: bytes | Path) -> Path:
        """It has the permissions of the file that it copies or replaces."""
        draft = _resolved(path).with_name(f".batchline-{secrets.token_hex(8)}.tmp")
        self.temporary.append(draft)
        model = content if isinstance(content, Path) else path
        with draft.open("xb") as file:
            if model.exists():
                shutil.copymode(model, draft)
            file.write(content.read_bytes() if isinstance(content, Path) else content)
            file.flush()
            os.fsync(file.fileno())
        if isinstance(content, Path):
            with suppress(OSError):  # some network drives do not let times be set
                shutil.copystat(content, draft)
        return draft


def _resolved(path: Path) -> Path:
    """Replacing this, and not a link to it, keeps the link pointing at the file."""
    return Path(os.path.realpath(path))


def _remove_all(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.rmdir() if path.is_dir() else path.unlink()
