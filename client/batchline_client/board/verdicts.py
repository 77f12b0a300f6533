"""What Evaluate says of a version, and how that differs from the version before."""

import threading
from dataclasses import dataclass
from functools import cached_property

from batchline.field_errors import InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import EvaluateResponse
from batchline_client.board.calls import Calls
from batchline_client.board.version import Version
from batchline_client.board.workspace import MOST_SCENARIOS, Data
from batchline_client.errors import ServerError
from batchline_files.presentation.summary import Outcome, figures, verdict
from batchline_files.presentation.wording import counted, some_of

_MOST_KEPT = MOST_SCENARIOS + 4
_MOST_VIOLATIONS = 50


@dataclass(frozen=True, eq=False)
class Judgement:
    revision: str
    instance: Instance
    outcome: Outcome | None = None  # None without a plan, or if it could not be checked
    problems: tuple[str, ...] = ()  # why it could not

    @cached_property
    def summary(self) -> Data:
        outcome = self.outcome
        broken = outcome.violations if isinstance(outcome, EvaluateResponse) else []
        said = outcome and verdict(outcome)._asdict()
        if said and broken:
            said["text"] = f"Breaks {counted(len(broken), 'rule')}"
        return {
            "verdict": said,
            "figures": [f._asdict() for f in figures(self.instance, outcome)] if outcome else [],
            "violations": [
                {
                    "message": each.message,
                    "load": each.batch if each.HasField("batch") else None,
                    "order": each.order,
                }
                for each in broken[:_MOST_VIOLATIONS]
            ],
            "violationCount": len(broken),
            "broken": sorted({each.batch for each in broken if each.HasField("batch")}),
            "problems": self.problems,
        }


class Judge:
    """Remembers its last few judgements, so that undo and a change of scenario are instant."""

    def __init__(self, calls: Calls) -> None:
        self._calls = calls
        self._kept: dict[str, Judgement] = {}
        self._lock = threading.Lock()

    def __call__(self, version: Version) -> Judgement:
        with self._lock:
            try:
                judgement = self._kept.pop(version.revision, None) or self._judge(version)
            except ServerError as error:
                problem = f"The server did not answer: {error}"
                return Judgement(f"{version.revision}?", version.instance, None, (problem,))
            self._kept[version.revision] = judgement
            if len(self._kept) > _MOST_KEPT:
                del self._kept[next(iter(self._kept))]
            return judgement

    def _judge(self, version: Version) -> Judgement:
        instance, plan = version.as_shown()
        try:
            outcome = self._calls.evaluate(instance, plan) if plan.batches else None
        except InvalidInputError as refused:
            return Judgement(version.revision, instance, None, tuple(map(str, refused.errors)))
        return Judgement(version.revision, instance, outcome)


def effects(before: Judgement, after: Judgement) -> list[Data]:
    """The change in late orders and flow time. `good` is None where there is none."""
    old, new = before.outcome, after.outcome
    if old is None or new is None or before.revision == after.revision:
        return []
    was, now = ([each.order for each in side.orders if each.lateness] for side in (old, new))
    newly = sorted(set(now) - set(was))
    late = f"Late orders: {len(was)} \N{RIGHTWARDS ARROW} {len(now)}"
    if len(now) == len(was):
        late = f"Late orders: still {len(now) or 'none'}"
    found = [
        {
            "text": f"{late} (now late: {some_of(newly)})" if newly else late,
            "good": False if newly else len(now) < len(was) or None,
        }
    ]
    # Flow time adds up over the work that is planned, so it only compares for the same work.
    if _work(before) == _work(after):
        found.append(_flow_effect(old.metrics.actual_flow_time, new.metrics.actual_flow_time))
    return found


def _flow_effect(old: int, new: int) -> Data:
    if new == old:
        return {"text": "Flow time: the same", "good": None}
    share = abs(new - old) / max(1, abs(old))
    amount = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    return {"text": f"Flow time: {amount} {'less' if new < old else 'more'}", "good": new < old}


def _work(judgement: Judgement) -> tuple[list[str], int]:
    outcome = judgement.outcome or EvaluateResponse()
    begun = sum(entry.quantity for order in judgement.instance.orders for entry in order.progress)
    return [each.order for each in outcome.orders], begun
