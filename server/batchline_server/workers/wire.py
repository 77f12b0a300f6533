"""What the server and a solver process say to each other: frames of protobuf or JSON."""

import struct
from enum import IntEnum, StrEnum

HEADER = struct.Struct("!BI")  # the kind, and the length of the body
DEADLINE = struct.Struct("!d")  # on the clock of time.monotonic, which all processes share


class Role(StrEnum):
    QUICK = "quick"  # small calls; never loads OR-Tools or Numba
    SOLVER = "solver"
    JOB = "job"
    COMPILER = "compiler"  # compiles the search, and exits


class Kind(IntEnum):
    # To the process. The body of a task is a deadline, then the request.
    SOLVE = 1
    COMPARE = 2
    EVALUATE = 3
    PROMISE = 4
    CANCEL = 5
    # From the process.
    READY = 6
    PROGRESS = 7  # a whole response
    ANSWER = 8  # the same, and the task is over
    INVALID = 9  # field errors as JSON, and the task is over
    FAULT = 10  # where an exception was raised; the process then exits


def frame(kind: Kind, body: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(body)) + body
