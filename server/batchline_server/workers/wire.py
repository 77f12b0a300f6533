"""What the server and a solver process say to each other: frames of protobuf or JSON."""

import struct
from enum import IntEnum, StrEnum, auto

HEADER = struct.Struct("!BI")  # the kind, and the length of the body
DEADLINE = struct.Struct("!d")  # on the clock of time.monotonic, which all processes share


class Role(StrEnum):
    QUICK = "quick"  # small calls; never loads OR-Tools or Numba
    SOLVER = "solver"
    JOB = "job"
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
    DATA = auto()
    LOAD = auto()  # the search, which has now been compiled
    CANCEL = auto()
    # From the process.
    READY = auto()
    PROGRESS = auto()  # a whole response
    ANSWER = auto()  # the same, and the task is over
    INVALID = auto()  # field errors as JSON, and the task is over
    TOO_SLOW = auto()  # a quick process gave the task up
    FAULT = auto()  # where something went wrong; an answer or an exit follows


def frame(kind: Kind, body: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(body)) + body
