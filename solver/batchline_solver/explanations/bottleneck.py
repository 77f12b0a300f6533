"""What is busiest in a plan: a stage, one machine of it, or a resource."""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from batchline_solver.explanations.parameters import REPORT
from batchline_solver.explanations.resource_usage import ResourceUsage
from batchline_solver.explanations.usage import Usage
from batchline_solver.model import Problem, Stage

_UTILISATION = attrgetter("utilisation")


class Bottleneck(NamedTuple):
    """The share of its time that is taken, and its id. A machine comes with its stage."""

    utilisation: float
    stage: str = ""
    machine: str = ""
    resource: str = ""


def busiest_stage(problem: Problem, usages: list[Usage]) -> str:
    """The id of the stage whose machines are busiest; none if all are idle."""
    stages = (Bottleneck(_share(usages, stage.machines), stage.id) for stage in problem.stages)
    busiest = max(stages, key=_UTILISATION)
    return busiest.stage if busiest.utilisation else ""


def bottleneck(
    problem: Problem, usages: list[Usage], resources: list[ResourceUsage]
) -> Bottleneck | None:
    """None if all is idle. In a tie, machines come before resources."""
    candidates = [_within(problem, stage, usages) for stage in problem.stages]
    for resource, usage in zip(problem.resources, resources, strict=True):
        candidates.append(Bottleneck(usage.utilisation, resource=resource.id))
    busiest = max(candidates, key=_UTILISATION)
    return busiest if busiest.utilisation else None


def _within(problem: Problem, stage: Stage, usages: list[Usage]) -> Bottleneck:
    busiest, *others = sorted(stage.machines, key=lambda m: -_share(usages, [m]))
    share = _share(usages, [busiest])
    if others and _share(usages, others) <= REPORT.lone_machine_share * share:
        return Bottleneck(share, stage.id, problem.machines[busiest].id)
    return Bottleneck(_share(usages, stage.machines), stage.id)


def _share(usages: list[Usage], machines: Iterable[int]) -> float:
    chosen = [usages[machine] for machine in machines]
    busy = sum([usage.busy for usage in chosen])
    return busy and busy / sum([usage.available for usage in chosen])
