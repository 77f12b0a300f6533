"""A small kiln shop with a plan, and a short way to replan it."""

from google.protobuf.json_format import MessageToDict, ParseDict

from batchline.v1 import replan_pb2 as pb
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver import api
from tests.support.builders import batch, changed, item, machine, order, shop, step
from tests.support.solving import evaluate, faults

KILNS = shop(
    [[machine("K1", 50, setup=5), machine("K2", 50, setup=5)], [machine("G", 50, setup=10)]],
    [
        item("jug", step(40), step(20, "s2", maxWait=30)),
        item("tile", step(30), step(25, "s2")),
    ],
    [order("J", "jug", 50, 160, allowLate=True), order("T", "tile", 20, 400, allowLate=True)],
)
FIRE_JUGS, GLAZE_JUGS, FIRE_TILES, GLAZE_TILES = range(4)
BATCHES = [
    batch("K1", 100, 140, ("J", 0, 50)),
    batch("G", 140, 160, ("J", 1, 50)),
    batch("K2", 345, 375, ("T", 0, 20)),
    batch("G", 375, 400, ("T", 1, 20)),
]


def kilns(changes):
    return changed(KILNS, changes)


def plan_of(instance=KILNS, batches=BATCHES):
    """With its basis, as an answer has it."""
    verdict = evaluate(instance, batches)
    assert verdict.feasible
    return MessageToDict(verdict.schedule)


def replan_request(instance, now, plan=None, best_effort=False, solver="HEURISTIC", **news):
    update = {"plan": plan_of() if plan is None else plan, "now": now, **news}
    request = {"instance": instance, "update": update, "bestEffort": best_effort}
    request |= {"solver": f"SOLVER_{solver}", "budget": {"timeLimit": "600s", "workers": 1}}
    return ParseDict(request, service.ReplanRequest())


def replan(*arguments, **options):
    return checked(api.replan(replan_request(*arguments, **options)).response)


def checked(answer):
    """Any plan obeys the answer's own instance."""
    assert faults(answer) == []
    if answer.HasField("schedule"):
        request = service.EvaluateRequest(instance=answer.instance, schedule=answer.schedule)
        verdict = api.evaluate(request)
        assert list(verdict.violations) == []
        assert verdict.metrics == answer.metrics
    return answer


def next_day(answer):
    """The answer's instance and plan, to send again."""
    return MessageToDict(answer.instance), MessageToDict(answer.schedule)


def runs(answer, name):
    """Each of the order's lots as (step, machine, start, quantity)."""
    batches = answer.schedule.batches
    lots = ((b, lot) for b in batches for lot in b.lots if lot.order == name)
    return sorted((lot.step, b.machine, b.start, lot.quantity) for b, lot in lots)


def progress(answer, name):
    [subject] = [each for each in answer.instance.orders if each.id == name]
    return [(entry.step, entry.quantity, entry.since) for entry in subject.progress]


def told(answer, kind):
    """The sentences of the notices of one kind, as one text."""
    number = pb.NoticeKind.Value(f"NOTICE_KIND_{kind}")
    return " ".join(n.message for n in answer.revision.notices if n.kind == number)


def conceded(answer):
    names = (pb.ConcessionKind.Name(each.kind) for each in answer.concessions)
    return [name.removeprefix("CONCESSION_KIND_") for name in names]


def actual(index, state=None, **fields):
    return {"batch": index, **({"state": f"BATCH_STATE_{state}"} if state else {}), **fields}
