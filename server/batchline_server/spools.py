"""Large messages pass through the server process in temporary files, a piece at a time."""

import hashlib
import io
import os
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass

from batchline_server import logs

PIECE_BYTES = 1 << 18  # and less than this stays in memory


class _File:
    """It has no name, so it goes with its last reader, or with a server that is killed."""

    def __init__(self) -> None:
        with tempfile.TemporaryFile(prefix="batchline-") as file:
            self.descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self.descriptor)


@dataclass(frozen=True)
class _Span:
    file: _File
    places: range

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, cut: slice) -> "_Span":
        return _Span(self.file, self.places[cut])

    def __bytes__(self) -> bytes:
        return os.pread(self.file.descriptor, len(self), self.places.start)


class Spool:
    """Bytes that can be joined, cut and passed on without being in memory."""

    def __init__(self, *parts: bytes | bytearray | _Span) -> None:
        self._parts = parts

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def __add__(self, other: "Spool") -> "Spool":
        return Spool(*self._parts, *other._parts)

    def __bytes__(self) -> bytes:
        if len(self._parts) == 1:
            return bytes(self._parts[0])
        joined = io.BytesIO()  # unlike join, it never holds the bytes twice
        joined.writelines(self.pieces())
        return joined.getvalue()

    def cut(self, start: int, stop: int) -> "Spool":
        parts, at = [], 0
        for part in self._parts:
            parts.append(part[max(0, start - at) : max(0, stop - at)])
            at += len(part)
        return Spool(*parts)

    def pieces(self) -> Iterator[bytes]:
        for part in self._parts:
            for at in range(0, len(part), PIECE_BYTES):
                yield bytes(part[at : at + PIECE_BYTES])

    def digest(self) -> bytes:
        digest = hashlib.sha256()
        for piece in self.pieces():
            digest.update(piece)
        return digest.digest()

    def discard(self) -> None:
        """Frees the bytes, though a library may hold on to the spool until its call ends."""
        self._parts = ()


class Spooler:
    """Collects a spool. What the temporary folder does not take stays in memory."""

    def __init__(self) -> None:
        self._file: _File | None = None
        self._written = 0
        self._rest = bytearray()
        self._has_failed = False

    def write(self, data: bytes | memoryview) -> None:
        self._rest += data
        if len(self._rest) < PIECE_BYTES or self._has_failed:
            return
        try:
            self._file = self._file or _File()
            written = os.write(self._file.descriptor, self._rest)
        except OSError as error:
            self._has_failed = True
            logs.warning("large message kept in memory", cause=error.strerror)
        else:
            self._written += written
            del self._rest[:written]

    def finish(self) -> Spool:
        filed = [_Span(self._file, range(self._written))] if self._file else []
        return Spool(*filed, self._rest)


def spooled(data: bytes) -> Spool:
    spooler = Spooler()
    for piece in Spool(data).pieces():
        spooler.write(piece)
    return spooler.finish()
