"""What a study consists of: one record for each run of a solver."""

from typing import NamedTuple

from msgspec import Struct

from batchline.v1 import scheduler_service_pb2 as pb
from batchline_files.presentation.provenance import bounds_of, value_of

FAILED = "FAILED"
OBJECTIVE = "objective"


class Result(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What a solver reached."""

    status: str  # as in the schema but without its prefix, or FAILED
    seconds: float | None = None
    # By criterion, the most important first. Without a plan there are no values.
    values: dict[str, int] = {}
    bounds: dict[str, int] = {}
    batches: int | None = None
    progress: list[tuple[float, int]] = []  # seconds, and each new objective
    method: str = ""
    stop_reason: str = ""
    error: str = ""

    @property
    def is_proven(self) -> bool:
        return self.status in ("OPTIMAL", "INFEASIBLE")

    @property
    def milestones(self) -> tuple[float | None, float | None, float | None]:
        """The seconds until its first plan, its best plan and its proof."""
        first, best = (self.progress[at][0] if self.progress else None for at in (0, -1))
        return first, best, self.seconds if self.is_proven else None


class Run(Struct, frozen=True):
    instance: str
    solver: str
    seed: int
    result: Result


class Subject(NamedTuple):
    """One instance of a study."""

    name: str
    group: str
    reference: dict[str, int]  # by criterion; empty if it has none


class Study(NamedTuple):
    subjects: list[Subject]
    solvers: list[str]
    seeds: range
    setting: dict[str, str]  # the budget, the versions and the machine, in words
    runs: list[Run]  # so far

    @property
    def size(self) -> int:
        return len(self.subjects) * len(self.solvers) * len(self.seeds)


def result_of(comparison: pb.Comparison) -> Result:
    """A solver that crashed has failed, even if it had a plan by then."""
    answer, progress = comparison.response, list[tuple[float, int]]()
    seconds = answer.solve_time.ToMicroseconds() / 1e6
    reason = pb.StopReason.Name(answer.stop_reason).removeprefix("STOP_REASON_")
    if reason in ("CRASHED", "MEMORY_LIMIT", "SHUTDOWN", "CANCELLED"):
        error = " ".join(answer.notes) or "the solve was cut short"
        return Result(status=FAILED, seconds=seconds, stop_reason=reason, error=error)
    for point in (point for point in comparison.progress if point.HasField("objective")):
        if not progress or point.objective != progress[-1][1]:
            progress.append((point.elapsed.ToMicroseconds() / 1e6, point.objective))
    has_plan = answer.HasField("schedule")
    bounds = {_name(bound.criterion): bound for bound in bounds_of(answer) if has_plan}
    return Result(
        status=pb.Status.Name(answer.status).removeprefix("STATUS_"),
        seconds=seconds,
        values={name: value_of(answer.metrics, bound.criterion) for name, bound in bounds.items()},
        bounds={name: bound.value for name, bound in bounds.items()},
        batches=len(answer.schedule.batches) if has_plan else None,
        progress=progress,
        method=answer.method,
        stop_reason=reason,
    )


def _name(criterion: "pb.Criterion.ValueType") -> str:
    return pb.Criterion.Name(criterion).removeprefix("CRITERION_").lower()
