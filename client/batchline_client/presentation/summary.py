"""An answer's verdict and headline figures."""

from typing import NamedTuple, TypeAlias

from batchline.v1.scheduler_service_pb2 import (
    CompareResponse,
    EvaluateResponse,
    SolveResponse,
    Status,
)
from batchline_client.presentation.wording import counted, number
from batchline_client.ticks import Timeline

Outcome: TypeAlias = SolveResponse | EvaluateResponse  # about one plan
Answer: TypeAlias = Outcome | CompareResponse


class Verdict(NamedTuple):
    text: str
    good: bool


class Figure(NamedTuple):
    label: str
    value: str
    detail: str
    good: bool = True


_VERDICTS = {
    Status.STATUS_OPTIMAL: Verdict("Proven optimal", True),
    Status.STATUS_FEASIBLE: Verdict("Obeys every rule", True),
    Status.STATUS_INFEASIBLE: Verdict("No plan exists", False),
    Status.STATUS_NOT_FOUND: Verdict("No plan found", False),
}


def verdict(outcome: Outcome) -> Verdict:
    if isinstance(outcome, SolveResponse):
        return _VERDICTS.get(outcome.status, Verdict("Not solved", False))
    if outcome.feasible:
        return _VERDICTS[Status.STATUS_FEASIBLE]
    return Verdict(counted(len(outcome.violations), "violation"), False)


def figures(outcome: Outcome, timeline: Timeline) -> list[Figure]:
    """The headline figures of an outcome that has batches."""
    batches = outcome.schedule.batches
    first_start = min(batch.start for batch in batches)
    fill = sum(machine.fill * machine.batches for machine in outcome.machines) / len(batches)
    return [
        _punctuality(outcome, timeline),
        Figure("Objective", number(outcome.metrics.objective), _room_to_improve(outcome)),
        Figure(
            "Last batch ends",
            timeline.tick_text(max(batch.end for batch in batches)),
            f"first starts at {timeline.tick_text(first_start)}",
        ),
        Figure("Batches", number(len(batches)), f"{fill:.0%} full on average"),
        _bottleneck(outcome),
    ]


def _punctuality(outcome: Outcome, timeline: Timeline) -> Figure:
    delays = [order.lateness for order in outcome.orders if order.lateness]
    value = f"{number(len(outcome.orders) - len(delays))} of {number(len(outcome.orders))}"
    if not delays:
        return Figure("Orders on time", value, "none late")
    detail = f"{number(len(delays))} late, by up to {timeline.duration_text(max(delays))}"
    return Figure("Orders on time", value, detail, good=False)


def _room_to_improve(outcome: Outcome) -> str:
    if isinstance(outcome, EvaluateResponse):
        return "lower is better"
    if outcome.status == Status.STATUS_OPTIMAL:
        return "no plan is better"
    return f"the best is at least {number(outcome.lower_bound)}"


def _bottleneck(outcome: Outcome) -> Figure:
    uses = [each.utilisation for each in outcome.machines if each.stage == outcome.bottleneck]
    detail = f"in use {sum(uses) / len(uses):.0%} of open time" if uses else ""
    return Figure("Bottleneck", outcome.bottleneck or "none", detail)
