"""What the server and a solver process say to each other: frames of protobuf or JSON."""

import struct
from collections.abc import Iterator
from enum import IntEnum, StrEnum, auto
from typing import NamedTuple

from batchline_server.spools import Spool, Spooler

HEADER = struct.Struct("!BI")  # the kind, and the length of the body
DEADLINE = struct.Struct("!d")  # on the clock of time.monotonic, which all processes share


class Role(StrEnum):
    QUICK = "quick"  # small calls; never loads OR-Tools or Numba
    SOLVER = "solver"
    JOB = "job"
    REPORT = "report"  # takes reports from the floor
    PLANT = "plant"  # serves all other calls on plants
    CONVERTER = "converter"  # reads, checks and writes large messages, and draws documents
    COMPILER = "compiler"  # compiles the search, and exits


class Kind(IntEnum):
    # To the process. The body of a task is a deadline and a detail, and DATA follows it.
    SOLVE = auto()
    COMPARE = auto()
    EVALUATE = auto()
    PROMISE = auto()
    REPLAN = auto()
    VALIDATE = auto()  # the detail names the request's type
    DECODE = auto()  # the detail is an Encoding
    ENCODE = auto()  # to JSON; the detail names the type
    RENDER_PLAN = auto()
    RENDER_JOB = auto()  # the detail is the format's number
    PLANT_CALL = auto()  # the detail is the way to the database, the RPC and the key's name
    BOARD_ROUTE = auto()  # the same, with the route for the RPC; DATA and the answer are JSON
    PROPOSAL = auto()  # the detail is the way to the database, and the proposal to solve
    DATA = auto()
    LOAD = auto()  # the search, which has now been compiled
    CANCEL = auto()
    # From the process.
    READY = auto()
    OUTLINE = auto()  # of the progress or the answer that follows, if that is a large message
    PROGRESS = auto()  # a whole response
    ANSWER = auto()  # the same, and the task is over
    INVALID = auto()  # field errors as JSON, and the task is over
    REFUSED = auto()  # a reason and a message as JSON, and the task is over
    DATABASE_DOWN = auto()  # its condition and the cause as JSON, and the task is over
    TOO_SLOW = auto()  # a quick process gave the task up
    FAULT = auto()  # where something went wrong; an answer or an exit follows
    DISK_FAULT = auto()  # a sentence, if the exit that follows is a disk's or a folder's fault
    NO_SEARCH = auto()  # the compiled search is not in its cache


class Failure(NamedTuple):
    """Ends a task that has no answer: the frame's kind, and what it holds."""

    kind: Kind
    fields: tuple[str, ...]


def frame(kind: Kind, body: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(body)) + body


class FrameReader:
    """Spools each body as it arrives."""

    def __init__(self) -> None:
        self._header = b""
        self._body, self._received = Spooler(), 0

    def feed(self, data: bytes) -> Iterator[tuple[int, Spool]]:
        rest = memoryview(data)
        while rest:
            missing = HEADER.size - len(self._header)
            self._header, rest = self._header + rest[:missing], rest[missing:]
            if len(self._header) < HEADER.size:
                return
            kind, length = HEADER.unpack(self._header)
            piece, rest = rest[: length - self._received], rest[length - self._received :]
            self._body.write(piece)
            self._received += len(piece)
            if self._received == length:
                body = self._body.finish()
                self._header, self._body, self._received = b"", Spooler(), 0
                yield kind, body
