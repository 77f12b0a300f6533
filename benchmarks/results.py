"""The results file of the quality benchmark: one line of JSON for each solve."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Solved:
    """What a solver reached."""

    status: str
    seconds: float
    objective: int | None = None
    bound: int | None = None
    tardiness: int = 0
    shortfall: int = 0
    progress: list[tuple[float, int]] = field(default_factory=list)  # seconds, objective


@dataclass(frozen=True, kw_only=True)
class Result(Solved):
    folder: str
    instance: str
    orders: int
    solver: str
    time_limit: float
    workers: int
    seed: int
    peak_memory_mb: int
    reference: int | None
    gap: float | None


def gap(objective: int | None, reference: int | None) -> float | None:
    """How far the objective is above the reference, in percent of the reference."""
    if objective is None or reference is None:
        return None
    return 100 * (objective - reference) / max(abs(reference), 1)


def append(path: Path, result: Result) -> None:
    with path.open("a", encoding="utf-8") as file:
        print(json.dumps(asdict(result)), file=file)


def read(path: Path) -> list[Result]:
    """A run that was repeated with the same settings counts once, by its last result."""
    lines = path.read_text(encoding="utf-8").splitlines()
    latest = {
        (each.folder, each.instance, each.solver, each.time_limit, each.workers, each.seed): each
        for each in (Result(**json.loads(line)) for line in lines if line)
    }
    return list(latest.values())
