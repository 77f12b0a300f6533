"""Numbers, names and short phrases."""

from collections.abc import Sequence

from google.protobuf.duration_pb2 import Duration

from batchline.amount_text import amount_text
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Unit
from batchline.v1.report_pb2 import ResourceReport, StorageReport

_MOST_NAMES = 5
_STOPS = {
    pb.STOP_REASON_TIME_LIMIT: "the time limit ran out",
    pb.STOP_REASON_WORK_LIMIT: "the work limit ran out",
    pb.STOP_REASON_DEADLINE: "the call's timeout came first",
    pb.STOP_REASON_CANCELLED: "stopped on request",
    pb.STOP_REASON_SHUTDOWN: "the server was shutting down",
    pb.STOP_REASON_MEMORY_LIMIT: "the solver ran out of memory",
    pb.STOP_REASON_CRASHED: "the solver was lost",
}


def contender_name(contender: pb.Contender) -> str:
    name = enum_words(pb.Solver.Name(contender.solver or pb.SOLVER_AUTO), "SOLVER_")
    return name.replace(" ", "-") + (" (cold start)" if contender.cold_start else "")


def number(value: int) -> str:
    """Such as 5390 and 52,800."""
    return f"{value:,}" if abs(value) >= 10_000 else str(value)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{number(count)} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: Sequence[str]) -> str:
    """Such as "a, b, c, d, e and 12 more"."""
    others = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {others:,} more" if others > 0 else "")


def listed(names: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def enum_words(name: str, prefix: str = "") -> str:
    return name.removeprefix(prefix).lower().replace("_", " ")


def status_words(answer: pb.SolveResponse) -> str:
    return enum_words(pb.Status.Name(answer.status), "STATUS_") if answer.status else ""


def seconds(duration: Duration) -> str:
    value = duration.ToNanoseconds() / 1e9
    return f"{1000 * value:.{1 if value < 0.01 else 0}f} ms" if value < 1 else f"{value:.1f} s"


def why_stopped(answer: pb.SolveResponse) -> str:
    """Empty if the solver ended by itself."""
    return _STOPS.get(answer.stop_reason, "")


def most_supply(report: ResourceReport | StorageReport) -> int:
    return max((level.supply for level in report.levels), default=0)


def room_text(taken: int, most: int, unit: Unit) -> str:
    """Such as "412.5 of 500 kg"."""
    return f"{amount_text(taken, Unit(decimals=unit.decimals))} of {amount_text(most, unit)}"
